import type { Services } from "../../../core/services.ts";
import { asCaller } from "../../../core/sessions/as-caller.ts";
import type { Caller, Session } from "../../../core/sessions/session.ts";
import { isRecent } from "../../../core/sessions/session.ts";
import { offersSignUp } from "../../../core/users/admission.ts";
import type { RequestContext } from "../../../http/request-context.ts";
import { PAGES } from "../../../http/route.ts";
import { hashToken, newToken } from "../../../platform/crypto/tokens.ts";
import type { Db } from "../../../platform/db/types.ts";
import { minutes } from "../../../platform/lib/time.ts";
import { withQuery } from "../../forward-auth/return-to.ts";
import { issuerOf } from "../claims.ts";
import { holdsRole, isPublicClient, isSelfRegistered } from "../clients/client.ts";
import { isLoopback } from "../clients/redirect-uris.ts";
import { allowedTo } from "../consents/standing.ts";
import { OAuthError } from "../errors.ts";
import { allowancesOf, approve, stepBeforeApproval } from "../grants/approve.ts";
import type { OAuthParameters } from "../parameters.ts";
import { withParameters, wordsOf } from "../parameters.ts";
import type { AuthorizationRequest, Callback } from "./request.ts";
import { readCallback, readRequest } from "./request.ts";

// Nothing is stored while the user signs in: the request travels as the pages' `return_to`, and is judged again each
// time that it comes back.

export const AUTHORIZE_PATH = "/auth/oauth/authorize";
const CODE_LIFETIME = minutes(1);
/** Added on the way to a sign-in, to tell on the way back that it happened. */
const SINCE = "postern_since";

export type Decision = "allow" | "deny";

/** Where the browser goes next, or else the request that the user is to be asked about. */
export type AuthorizationStep =
  { location: string; question?: never } | { question: AuthorizationRequest; location?: never };

/** Throws an OAuthError that is for the user's eyes where it cannot be sent to the client. */
export async function authorize(context: RequestContext, decision?: Decision): Promise<AuthorizationStep> {
  const { services, requester, target } = context;
  // Only a browser's session approves anything, so that a bearer token cannot be exchanged for others.
  const session = context.isBearer ? undefined : context.session;
  const callback = await readCallback(services, requester, target.searchParams);
  const answer = (parameters: OAuthParameters): AuthorizationStep => ({
    location: withParameters(callback.redirectUri, {
      ...parameters,
      state: callback.state,
      iss: issuerOf(services.config),
    }),
  });
  try {
    const request = withinReach(
      services,
      await readRequest(services, callback, target.searchParams),
      session,
    );
    if (decision === "deny") throw new OAuthError("access_denied", "The user denied the request.");
    const page = await pageBeforeConsent(services, request, session);
    if (page || !session) return { location: detour(services, request, page ?? "login") };
    const isPermitted = async (db: Db): Promise<boolean> =>
      decision === "allow" || !(await needsConsent(db, request, session));
    const code =
      (await isPermitted(services.db)) &&
      (await issueCode(services, { requester, session }, request, isPermitted));
    if (code) return answer({ code });
    if (request.prompts.includes("none"))
      throw new OAuthError("consent_required", "The user has not given consent yet.");
    return { question: request };
  } catch (error) {
    if (!(error instanceof OAuthError) || !(await maySendError(services, callback, session, decision)))
      throw error;
    return answer({ error: error.code, error_description: error.message });
  }
}

/** Offline access needs a recent sign-in. Where no page may ask for one, the client gets the rest of its scope. */
function withinReach(
  { config, clock }: Services,
  request: AuthorizationRequest,
  session: Session | undefined,
): AuthorizationRequest {
  if (!session || !request.prompts.includes("none") || isRecent(config, session, clock())) return request;
  return {
    ...request,
    scope: wordsOf(request.scope)
      .filter((name) => name !== "offline_access")
      .join(" "),
  };
}

/** Anyone can register a client, and must not get a link of ours that sends visitors on to their site unasked. */
async function maySendError(
  { db }: Services,
  { client, redirectUri }: Callback,
  session: Session | undefined,
  decision: Decision | undefined,
): Promise<boolean> {
  if (!isSelfRegistered(client)) return true;
  if (!session) return false;
  if (decision || isLoopback(redirectUri)) return true;
  return (await allowedTo(db, session.user.id, client)) !== undefined;
}

type StepPage = "login" | "signup" | "reauth" | "enrol";

async function pageBeforeConsent(
  services: Services,
  request: AuthorizationRequest,
  session: Session | undefined,
): Promise<StepPage | undefined> {
  const { client, prompts, hint } = request;
  if (session && hint && hint.sub !== session.user.uid)
    throw new OAuthError("login_required", "Another user is signed in.");
  if (session && !holdsRole(client, session.user))
    throw new OAuthError("access_denied", "The user lacks the role that this app requires.");
  let page: StepPage | undefined =
    prompts.includes("create") && offersSignUp(services.config) ? "signup" : "login";
  if (session)
    page = isFreshEnough(services, request, session)
      ? await stepBeforeApproval(services, request, session)
      : "reauth";
  if (page && prompts.includes("none"))
    throw new OAuthError(
      page === "enrol" ? "interaction_required" : "login_required",
      "The user must sign in first.",
    );
  return page;
}

// A user can edit `SINCE`, as they can the prompt itself. The client's assurance is `auth_time`, which is always true.
function isFreshEnough(
  { clock }: Services,
  { prompts, maxAge, parameters }: AuthorizationRequest,
  { authenticatedAt }: Session,
): boolean {
  if (authenticatedAt >= Number(parameters[SINCE])) return true;
  return !prompts.includes("login") && (maxAge === undefined || clock() - authenticatedAt < maxAge);
}

function detour(services: Services, { parameters }: AuthorizationRequest, page: StepPage): string {
  const return_to = withParameters(AUTHORIZE_PATH, { [SINCE]: String(services.clock()), ...parameters });
  return withQuery(services, `${PAGES}/${page}`, { return_to, email: parameters.login_hint?.slice(0, 254) });
}

async function needsConsent(db: Db, request: AuthorizationRequest, { user }: Session): Promise<boolean> {
  const { client, prompts } = request;
  if (client.settings.trusted) return false;
  if (isSelfRegistered(client) || prompts.includes("consent") || prompts.includes("select_account"))
    return true;
  // Any program on the device can use a public client's id, and listen on its port or claim its scheme (RFC 8252, 8.6).
  if (isPublicClient(client) && !/^https:/i.test(request.redirectUri)) return true;
  const allowed = await allowedTo(db, user.id, client);
  return !allowed || !allowancesOf(request).every((each) => allowed.includes(each));
}

/** Consent is looked up again under the account's lock, or a code would restore one that had just been withdrawn. */
function issueCode(
  services: Services,
  caller: Caller,
  request: AuthorizationRequest,
  isPermitted: (db: Db) => Promise<boolean>,
): Promise<string | undefined> {
  const { redirectUri, parameters } = request;
  const code = newToken();
  const codeTerms = { redirectUri, codeChallenge: parameters.code_challenge, nonce: parameters.nonce };
  return asCaller(services, caller, async (tx, account) => {
    if (!(await isPermitted(tx))) return undefined;
    await approve(services, tx, caller, account, request, {
      codeHash: hashToken(code),
      codeTerms,
      expiresAt: services.clock() + CODE_LIFETIME,
    });
    return code;
  });
}
