import type { Services } from "../../core/services.ts";
import type { Session } from "../../core/sessions/session.ts";
import { mustEnrol } from "../../core/users/roles.ts";
import type { User } from "../../core/users/user.ts";
import { identify } from "../../http/identify.ts";
import { refuseCrossOrigin } from "../../http/origins.ts";
import type { RequestContext } from "../../http/request-context.ts";
import { inspectSession } from "../../http/respond.ts";
import type { Config } from "../../platform/config/config.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import { groupsOf } from "../forward-auth/identity.ts";
import type { Requirement } from "./paths.ts";
import type { ProtectedResource } from "./protected-resource.ts";
import { byAccessToken } from "./protected-resource.ts";
import type { Target } from "./target.ts";
import type { Visitor } from "./visitor.ts";

/** Who is this? Throws unless they may pass. On a public path anyone may, if need be without a name. */
export async function admit(
  context: RequestContext,
  target: Target,
  { isPublic, roles }: Requirement,
  resource: ProtectedResource | undefined,
): Promise<Visitor | undefined> {
  try {
    const visitor = resource
      ? await byAccessToken(context, resource, target.path)
      : bySession(await identify(context), target);
    demand(context.services.config, visitor.user, roles);
    return visitor;
  } catch (error) {
    if (isPublic) return undefined;
    throw error;
  }
}

/** Are they still allowed? The app was told their roles and may rely on any of them, so all must still be held. */
export async function confirm({ config }: Services, visitor: Visitor, wasActive: boolean): Promise<void> {
  const user = await visitor.refresh(wasActive);
  if (!user) throw NOT_SIGNED_IN;
  if (user !== visitor.user) demand(config, user, groupsOf(visitor.user));
}

// Made once, as they are routine, and a stack trace costs more than the check.
const NOT_SIGNED_IN = new Refusal("not_authenticated");
const MUST_ENROL = new Refusal("mfa_enrolment_required");
const LACKS_ROLE = new Refusal("forbidden");

function demand(config: Config, user: User, roles: string[]): void {
  if (mustEnrol(config, user)) throw MUST_ENROL;
  if (!roles.every((role) => groupsOf(user).includes(role))) throw LACKS_ROLE;
}

function bySession(context: RequestContext, target: Target): Visitor {
  inspectSession(context);
  const { services, request } = context;
  const session = context.session ?? context.key;
  if (!session) throw NOT_SIGNED_IN;
  if (mayBeForged(request, target)) refuseCrossOrigin(services.config, request);
  return visitorOf(services, session);
}

export const visitorOf = (services: Services, session: Session): Visitor => ({
  user: session.user,
  refresh: (wasActive) => refreshSession(services, session, wasActive),
});

/** A write, or a WebSocket, which any site can open and read. It is not known to come from the app's own pages. */
function mayBeForged({ method, headers }: Request, { scheme, host }: Target): boolean {
  const isRead = (method === "GET" || method === "HEAD" || method === "OPTIONS") && !headers.has("upgrade");
  // Over plain HTTP browsers send no Sec-Fetch-Site, and the app may go by more names than PUBLIC_URL.
  return !isRead && (headers.has("sec-fetch-site") || headers.get("origin") !== `${scheme}://${host}`);
}

async function refreshSession(
  { checker, clock }: Services,
  admitted: Session,
  wasActive: boolean,
): Promise<User | undefined> {
  const session = await checker.peek(admitted);
  if (session && wasActive) checker.activity.note(session, clock());
  return session?.user;
}
