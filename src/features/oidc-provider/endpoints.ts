import type { Services } from "../../core/services.ts";
import { readFormEntries, readJson } from "../../http/body.ts";
import type { RequestContext } from "../../http/request-context.ts";
import { asRefusal, headersWith, passedHeaders, statusOf } from "../../http/responses.ts";
import { PAGES } from "../../http/route.ts";
import type { GrantType } from "../../platform/db/schema/oauth-shapes.ts";
import { DEVICE_GRANT, GRANT_TYPES } from "../../platform/db/schema/oauth-shapes.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import { authorize } from "./authorize/authorize.ts";
import { userClaims } from "./claims.ts";
import { authenticateClient } from "./clients/authenticate.ts";
import { isPublicClient, requireGrantType } from "./clients/client.ts";
import { registerClient } from "./clients/self-registration.ts";
import type { OAuthClient } from "./clients/store.ts";
import { redeemDeviceCode, startDeviceFlow } from "./device/flow.ts";
import { discoveryDocument } from "./discovery.ts";
import type { OAuthErrorCode } from "./errors.ts";
import { OAuthError } from "./errors.ts";
import type { ActiveToken } from "./grants/check.ts";
import { checkAccessToken } from "./grants/check.ts";
import { grantClientCredentials } from "./grants/client-credentials.ts";
import { introspect, revokeToken } from "./grants/inspect.ts";
import { redeemAuthorizationCode, redeemRefreshToken } from "./grants/redeem.ts";
import { publicKeySet } from "./keys/signing.ts";
import { endSession } from "./logout/end-session.ts";
import type { OAuthParameters } from "./parameters.ts";
import { bearerTokenOf, readParameters, required } from "./parameters.ts";
import { hasScope } from "./scopes.ts";

// The protocol's endpoints. Nothing loads this until one of them is called.

const JSON_FOR_ANY_ORIGIN = {
  "Content-Type": "application/json",
  "Access-Control-Allow-Origin": "*",
  Pragma: "no-cache",
};
const HEADERS = headersWith(JSON_FOR_ANY_ORIGIN);

const send = (body: object, status = 200): Response =>
  new Response(JSON.stringify(body), { status, headers: HEADERS });

const SECURE_HEADERS = passedHeaders(true, JSON_FOR_ANY_ORIGIN);

/** The 200 of a token check, which `finish` adds nothing to. */
const passed = ({ config }: Services, json: string): Response =>
  new Response(json, { headers: config.COOKIE_SECURE ? SECURE_HEADERS : HEADERS });

const STATUSES: Partial<Record<OAuthErrorCode, number>> = {
  invalid_client: 401,
  invalid_token: 401,
  insufficient_scope: 403,
};

/** Any error, in OAuth's format. */
export function failure(context: RequestContext, error: unknown): Response {
  if (error instanceof OAuthError) {
    const { code, message } = error;
    const response = send({ error: code, error_description: message }, STATUSES[code] ?? 400);
    if (code in STATUSES)
      response.headers.set(
        "WWW-Authenticate",
        code === "invalid_client" ? 'Basic realm="postern"' : `Bearer error="${code}"`,
      );
    return response;
  }
  const refusal = asRefusal(error, context.services.log, () => context.id);
  const status = statusOf(refusal);
  const code =
    status === 500
      ? "server_error"
      : status === 429 || status === 503
        ? "temporarily_unavailable"
        : "invalid_request";
  const response = send({ error: code, error_description: refusal.message }, status === 415 ? 400 : status);
  if (code === "temporarily_unavailable")
    response.headers.set("Retry-After", String(refusal.particulars.retryAfterSeconds ?? 1));
  return response;
}

const formOf = async ({ request }: RequestContext): Promise<OAuthParameters> =>
  readParameters(await readFormEntries(request));

type Redeem = (
  services: Services,
  requester: Requester,
  client: OAuthClient,
  parameters: OAuthParameters,
) => Promise<object>;

const GRANTS: Record<GrantType, Redeem> = {
  authorization_code: redeemAuthorizationCode,
  refresh_token: redeemRefreshToken,
  client_credentials: grantClientCredentials,
  [DEVICE_GRANT]: redeemDeviceCode,
};

export async function token(context: RequestContext): Promise<Response> {
  const { services, requester } = context;
  const parameters = await formOf(context);
  const type = required(parameters, "grant_type") as GrantType;
  if (!GRANT_TYPES.includes(type))
    throw new OAuthError("unsupported_grant_type", "That grant type is not supported.");
  const client = await authenticateClient(context, parameters);
  requireGrantType(client, type);
  const tokens = await GRANTS[type](services, requester, client, parameters);
  services.metrics.oauth_tokens_total.add(type === DEVICE_GRANT ? "device_code" : type);
  return send(tokens);
}

export function userinfo(context: RequestContext): Response | Promise<Response> {
  const secret = bearerTokenOf(context.request);
  if (secret !== undefined) return claimsFor(context, secret);
  return context.request.method === "POST"
    ? formOf(context).then(({ access_token }) => claimsFor(context, access_token))
    : claimsFor(context, undefined);
}

function claimsFor({ services }: RequestContext, secret: string | undefined): Response | Promise<Response> {
  if (secret === undefined) throw new OAuthError("invalid_token", "Send an access token.");
  const active = checkAccessToken(services, secret);
  return active instanceof Promise
    ? active.then((found) => sendClaims(services, found))
    : sendClaims(services, active);
}

function sendClaims(services: Services, active: ActiveToken | undefined): Response {
  if (!active) throw new OAuthError("invalid_token", "The access token is invalid, expired or revoked.");
  const { token, client } = active;
  if (token.userinfoJson === undefined) {
    if (!token.user || !hasScope(token.scope, "openid"))
      throw new OAuthError("insufficient_scope", "Userinfo needs the scope openid.");
    token.userinfoJson = JSON.stringify(
      userClaims(services.config, client, token.grant, token.user, token.scope),
    );
  }
  return passed(services, token.userinfoJson);
}

export async function introspection(context: RequestContext): Promise<Response> {
  const parameters = await formOf(context);
  const client = await authenticateClient(context, parameters);
  if (isPublicClient(client))
    throw new OAuthError("invalid_client", "Introspection needs a client with a secret.");
  return passed(context.services, await introspect(context.services, client, required(parameters, "token")));
}

export async function revocation(context: RequestContext): Promise<Response> {
  const parameters = await formOf(context);
  const client = await authenticateClient(context, parameters);
  await revokeToken(context.services, context.requester, client, required(parameters, "token"));
  return send({});
}

export async function device(context: RequestContext): Promise<Response> {
  const parameters = await formOf(context);
  return send(
    await startDeviceFlow(
      context.services,
      context.requester,
      await authenticateClient(context, parameters),
      parameters,
    ),
  );
}

export async function registration({ services, requester, request }: RequestContext): Promise<Response> {
  if (services.config.OAUTH_REGISTRATION !== "open")
    throw new Refusal("not_found", { detail: "Dynamic client registration is turned off on this server." });
  return send(await registerClient(services, requester, await readJson(request, false)), 201);
}

export const discovery = ({ services }: RequestContext): Response => send(discoveryDocument(services.config));

export const jwks = async ({ services }: RequestContext): Promise<Response> =>
  send(await publicKeySet(services));

export const seeOther = (location: string): Response =>
  new Response(null, { status: 303, headers: headersWith({ Location: location }) });

/** A cross-site POST comes without the session's cookie. The GET that it is turned into has it. */
export async function againAsGet({ request, target }: RequestContext): Promise<Response> {
  return seeOther(`${target.pathname}?${await readFormEntries(request)}`);
}

/** For an error that the user is to see, as there is nowhere to send it. */
export function forTheUser(error: unknown): never {
  throw error instanceof OAuthError
    ? new Refusal("invalid_oauth_request", {
        detail: error.message,
        members: { error: error.code, error_description: error.message },
      })
    : error;
}

export async function authorization(context: RequestContext): Promise<Response> {
  const { location } = await authorize(context).catch(forTheUser);
  return seeOther(location ?? `${PAGES}/consent${context.target.search}`);
}

export async function logout(context: RequestContext): Promise<Response> {
  try {
    return seeOther(await endSession(context, readParameters(context.target.searchParams)));
  } catch (error) {
    return forTheUser(error);
  }
}
