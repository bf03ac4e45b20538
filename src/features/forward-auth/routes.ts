import { pageUrl } from "../../core/notices/links.ts";
import { mustEnrol } from "../../core/users/roles.ts";
import { acceptsHtml, wantsPage } from "../../http/accept.ts";
import { ownToken } from "../../http/authorization.ts";
import { anyone, maybeSignedIn, signedInOrKey } from "../../http/guards.ts";
import type { RequestContext } from "../../http/request-context.ts";
import { found, problem } from "../../http/responses.ts";
import { type Route, route } from "../../http/route.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import { addAppCredentials, asksForFilter } from "./app-credentials.ts";
import { hint } from "./hints.ts";
import { groupsOf, identityHeaders } from "./identity.ts";
import { namesUrlInHeader, originalUrl } from "./original-url.ts";
import { answerPreflight } from "./preflight.ts";
import { withQuery } from "./return-to.ts";

// Refusals are routine here, so they are made once and returned: a throw would cost more than the check.
const NOT_SIGNED_IN = new Refusal("not_authenticated");
const MUST_ENROL = new Refusal("mfa_enrolment_required");
const LACKS_ROLE = new Refusal("forbidden");

type TurnAway = (refusal: Refusal, context: RequestContext) => Response;

/** A page in place of the app's. `asked` is the URL that was wanted. `home` is Postern's origin, if that may be another. */
export type ShowRefusal = (
  refusal: Refusal,
  context: RequestContext,
  where?: { asked?: string; home?: string },
) => Promise<Response>;

function answer(context: RequestContext, role: string | undefined, turnAway: TurnAway): Response {
  const session = context.session ?? context.key;
  if (!session) return turnAway(NOT_SIGNED_IN, context);
  if (mustEnrol(context.services.config, session.user)) return turnAway(MUST_ENROL, context);
  if (role !== undefined && !groupsOf(session.user).includes(role)) return turnAway(LACKS_ROLE, context);
  session.identityHeaders ??= identityHeaders(context.services.config, session.user);
  return new Response(null, { headers: session.identityHeaders });
}

const helpBrowsers: TurnAway = (refusal, context) => {
  const { services, request } = context;
  // Signing in on a page would not mend a token.
  if (ownToken(services.config, request)) return problem(refusal);
  // A check cannot wait for a page, so that is left to `refuseBrowser`.
  if (refusal === LACKS_ROLE && wantsPage(request)) throw refusal;
  if (refusal === LACKS_ROLE || !acceptsHtml(request) || !services.config.PUBLIC_URL) return problem(refusal);
  if (services.config.SIGNUP_OPEN && services.config.SIGNUP_DOMAINS.length === 0 && !context.params.role)
    hint(
      services,
      "Anyone can sign up and reach the app behind the proxy; set SIGNUP_OPEN=false or SIGNUP_DOMAINS",
    );
  return found(withQuery(services, pageUrl(services, "login"), { return_to: originalUrl(context) }));
};

type Question = Pick<Route, "path" | "summary" | "answers" | "errors" | "refuseBrowser">;

/** A route for any user, and its twin for those with a role. */
function questions(question: Question, turnAway: TurnAway): Route[] {
  const guard = { ...signedInOrKey, admit: maybeSignedIn.admit };
  const shared = { ...question, method: "ANY", guard, quiet: true } as const;
  return [
    route({ ...shared, handle: (context) => answer(context, undefined, turnAway) }),
    route({
      ...shared,
      path: `${question.path}/role/:role`,
      summary: `Same as ${question.path}, but require a role`,
      errors: ["forbidden"],
      handle: (context) => answer(context, context.params.role ?? "", turnAway),
    }),
  ];
}

/** For Traefik. It is left off /auth/check, which need not spend time on it. */
const withFilter = (question: Route): Route => ({
  ...question,
  handle(call) {
    const response = question.handle(call) as Response;
    if (asksForFilter(call.request) && response.ok)
      addAppCredentials(call.services.config, call.request, response);
    return response;
  },
});

/** For Envoy. A misspelt `/role/…` in a proxy's file must not pass for an appended path, and let every user in. */
const withAppendedPath = (question: Route): Route => ({
  ...question,
  path: `${question.path}/*`,
  summary: `Same as ${question.path}, with the original request's path appended`,
  errors: [...(question.errors ?? []), "not_found"],
  handle(call) {
    const mayMeanRole = !call.params.role && /^\/*roles?\b/i.test(call.params["*"] ?? "");
    if (mayMeanRole || namesUrlInHeader(call.request)) throw new Refusal("not_found");
    return question.handle(call);
  },
});

const preflight = route({
  method: "OPTIONS",
  path: "/auth/preflight",
  guard: anyone,
  summary: "Respond to a CORS preflight for the protected app, allowing ALLOWED_ORIGINS",
  answers: { 204: null },
  quiet: true,
  handle: ({ services, request }) => answerPreflight(services.config, request),
});

export function proxyRoutes(showRefusal: ShowRefusal): Route[] {
  const check = questions(
    {
      path: "/auth/check",
      summary:
        "Check the session for a reverse proxy, and return the user in Remote-User, Remote-Email, Remote-Name and Remote-Groups",
      answers: { 200: null },
    },
    problem,
  );
  const forward = questions(
    {
      path: "/auth/forward",
      summary:
        "Same as /auth/check, but redirect a browser to the sign-in page or show it why access is denied",
      answers: { 200: null, 302: null },
      refuseBrowser: (refusal, context) =>
        showRefusal(refusal, context, {
          asked: originalUrl(context),
          home: context.services.config.PUBLIC_URL,
        }),
    },
    helpBrowsers,
  ).map(withFilter);
  return [...check, ...forward, ...forward.map(withAppendedPath), preflight];
}
