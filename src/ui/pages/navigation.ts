import type { IssuedSession } from "../../core/sessions/session.ts";
import { mustEnrol } from "../../core/users/roles.ts";
import type { User } from "../../core/users/user.ts";
import { allowedReturn, checkedReturn, withQuery } from "../../features/forward-auth/return-to.ts";
import type { SignIn } from "../../features/sign-in/complete.ts";
import { cookieName, cookieValues } from "../../http/cookies.ts";
import type { RequestContext } from "../../http/request-context.ts";
import { headersWith } from "../../http/responses.ts";
import { PAGES } from "../../http/route.ts";
import { hours } from "../../platform/lib/time.ts";
import { suspendedOf } from "./account/suspended.ts";
import type { Notice } from "./notices.ts";

const RETURN_COOKIE = "postern_return";
const LONGEST_COOKIE = 4000;

type Query = { notice?: Notice } & Record<string, string | undefined>;

export function param({ target }: RequestContext, name: string): string | undefined {
  return target.searchParams.get(name) ?? undefined;
}

/** ingress-nginx calls it `rd`. */
const askedReturn = (context: RequestContext): string | undefined =>
  param(context, "return_to") ?? param(context, "rd");

/** Where the visitor asked to end up, if that is allowed. */
export const returnTo = (context: RequestContext): string | undefined =>
  context.requester.returnTo ?? allowedReturn(context.services.config, askedReturn(context));

/** For a page that is reached from outside, as by a mailed link: where the visitor was going when they left. */
export type Recall = (context: RequestContext) => Promise<string | undefined>;

/** Settles `return_to` before a page runs, so that its links, its redirects and the mail that it sends all keep it. */
export async function findDestination(context: RequestContext, recall?: Recall): Promise<void> {
  const { services, requester } = context;
  requester.returnTo = checkedReturn(services, askedReturn(context));
  if (recall)
    requester.returnTo ??= allowedReturn(services.config, (await recall(context)) ?? keptReturn(context));
}

/** A page's address. `return_to` comes along unless `query` says otherwise. */
export const href = (context: RequestContext, page: string, query: Query = {}): string =>
  withQuery(context.services, `${PAGES}/${page}`, { return_to: returnTo(context), ...query });

export const redirect = (location: string): Response =>
  new Response(null, { status: 303, headers: headersWith({ Location: location }) });

export const goTo = (context: RequestContext, page: string, query?: Query): Response =>
  redirect(href(context, page, query));

/** Where a signed-in user goes next. A notice is seen only on Postern's own pages. */
export function onward(context: RequestContext, user: User, notice?: Notice): Response {
  if (keptReturn(context)) context.cookies.clear(RETURN_COOKIE);
  if (mustEnrol(context.services.config, user)) return goTo(context, "enrol", { notice });
  return redirect(
    returnTo(context) ?? context.services.config.APP_URL ?? href(context, "account", { notice }),
  );
}

export async function welcome(
  context: RequestContext,
  issued: IssuedSession,
  notice?: Notice,
): Promise<Response> {
  context.cookies.session(issued);
  if (context.requester.challengeToken) context.cookies.clear("mfa_challenge");
  const { services } = context;
  const owesReview =
    !mustEnrol(services.config, issued.user) && (await suspendedOf(services, issued.user)).count > 0;
  return owesReview ? goTo(context, "account/review") : onward(context, issued.user, notice);
}

/** Goes on from the first step of a sign-in, to the second if one is owed. */
export async function proceed(
  context: RequestContext,
  { issued, challenge }: SignIn,
  notice?: Notice,
): Promise<Response> {
  if (issued) return welcome(context, issued, notice);
  context.cookies.challenge(challenge.token);
  return goTo(context, "mfa");
}

/** For when the mail's link has expired, or is not one that remembers. Only this browser then knows the way. */
export function keepReturn(context: RequestContext): void {
  const value = Buffer.from(returnTo(context) ?? "").toString("base64url");
  if (value && value.length <= LONGEST_COOKIE) context.cookies.set(RETURN_COOKIE, value, hours(1));
}

function keptReturn(context: RequestContext): string | undefined {
  const value = ownCookie(context, RETURN_COOKIE);
  return value && Buffer.from(value, "base64url").toString();
}

export function ownCookie(
  { request, services }: RequestContext,
  name: `postern_${string}`,
): string | undefined {
  return cookieValues(request.headers.get("cookie"), cookieName(services.config, name))[0];
}
