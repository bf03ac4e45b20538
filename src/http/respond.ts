import type { Metrics } from "../core/metrics/metrics.ts";
import type { Caller } from "../core/sessions/session.ts";
import { Refusal } from "../platform/lib/errors.ts";
import type { Histogram } from "../platform/telemetry/instruments.ts";
import { wantsPage } from "./accept.ts";
import { takeBearerFields } from "./bearer.ts";
import { readForm, readJson } from "./body.ts";
import { seeThrough } from "./large-answers.ts";
import { allowListedOrigin, checksOrigin, refuseCrossOrigin } from "./origins.ts";
import type { RequestContext } from "./request-context.ts";
import { asRefusal, HSTS, problem } from "./responses.ts";
import { type Call, isSessionCheck, type Route } from "./route.ts";
import { validated, validatedQuery } from "./validate.ts";

type Traits = Partial<Pick<Route, "guard" | "page" | "protocol" | "quiet" | "sameOriginOnly">>;

const PLAIN_PARAMETER = /^[\w.:-]{1,100}$/;

/** The way of every request: origin, guard, input, handler. */
export async function respond(route: Route, context: RequestContext): Promise<Response> {
  const { services, request } = context;
  const call = context as Call<unknown, Record<string, unknown>, Record<string, unknown>>;
  try {
    inspectSession(context);
    if (checksOrigin(route)) refuseCrossOrigin(services.config, request, route.sameOriginOnly);
    if (route.page && context.isBearer)
      throw new Refusal("forbidden", {
        detail: "Pages need a session cookie. They do not accept a bearer token.",
      });
    // The guard may need a token from the body. A body that cannot be read is refused in its turn, below.
    const readEarly = route.bearerFields && readBody(route, request);
    if (readEarly) takeBearerFields(context, route, await readEarly.catch(() => undefined));
    call.who = await route.guard.admit(context);
    for (const name in context.params) {
      if (route.method !== "ANY" && !PLAIN_PARAMETER.test(context.params[name] ?? ""))
        throw new Refusal("not_found");
    }
    if (route.query) call.query = validatedQuery(route.query, context.target.href);
    if (route.body) call.body = validated(route.body, await (readEarly ?? readBody(route, request)));
    return finish(route, context, seeThrough(route, context, await route.handle(call)));
  } catch (error) {
    return refuse(route, context, error);
  }
}

const readBody = ({ page, body }: Route, request: Request): Promise<unknown> =>
  page ? readForm(request) : readJson(request, !body?.required?.length);

/** The same way for a session check, without the steps that it has no use for. */
export function answerCheck(route: Route, context: RequestContext): Response | Promise<Response> {
  try {
    inspectSession(context);
    const who = route.guard.admit(context);
    if (!(who instanceof Promise)) return passCheck(route, context, who);
    // Waiting is slow, but a guard that was not waited for would let everyone in.
    return who
      .then((admitted) => passCheck(route, context, admitted))
      .catch((error) => refuse(route, context, error));
  } catch (error) {
    return refuse(route, context, error);
  }
}

/** For a route that does everything itself. It waits only if the handler does. */
export function answerDirectly(route: Route, context: RequestContext): Response | Promise<Response> {
  const answer = route.handle(context as Call<unknown, never, never>);
  return answer instanceof Promise
    ? answer.then((response) => finish(route, context, response))
    : finish(route, context, answer);
}

function passCheck(route: Route, context: RequestContext, who: unknown): Response {
  const call = context as Call<unknown, never, never>;
  call.who = who;
  return finish(route, context, route.handle(call) as Response);
}

export function inspectSession(context: RequestContext): void {
  if (context.failedCheck) throw context.failedCheck;
  if (context.session)
    context.services.onSessionUse(
      context.services,
      context as Caller,
      context.request.headers.get("user-agent"),
    );
}

async function refuse(route: Route, context: RequestContext, error: unknown): Promise<Response> {
  const refusal = asRefusal(error, context.services.log, () => context.id);
  const show =
    route.page?.refuse ?? (route.refuseBrowser && wantsPage(context.request) && route.refuseBrowser);
  return finish(route, context, show ? await show(refusal, context) : problem(refusal));
}

/** What every answer gets: its cookies, transport security, CORS, its place in the metrics, and its line in the log. */
export function finish(route: Traits, context: RequestContext, response: Response): Response {
  const { config, log, metrics } = context.services;
  const { status } = response;
  const isLogged = !route.quiet || status >= 500 || config.LOG_LEVEL === "debug";
  const elapsed = performance.now() - context.startedAt;
  timerFor(route, metrics).observe(elapsed / 1000);
  metrics.responses.add(status);

  context.writeCookiesTo(response);
  if (context.listenerState.isClosing) response.headers.set("Connection", "close");
  if (!route.sameOriginOnly) allowListedOrigin(config, context.request, response);
  // Even reaching for the headers is costly, so a passed check brings all that it needs.
  const isCheck = isSessionCheck(route) || (route.quiet && route.protocol === "direct");
  if (config.COOKIE_SECURE && !(status === 200 && isCheck)) response.headers.set(...HSTS);
  // Assets may be loaded by way of a CDN.
  if (!route.quiet) isolate(response.headers);
  if (!isLogged) return response;

  response.headers.set("X-Request-Id", context.id);
  log.info("request", {
    method: context.request.method,
    path: context.pathForLog,
    status,
    ms: Math.round(elapsed * 10) / 10,
    ip: context.requester.ip,
    user_id: (context.session ?? context.key)?.user.id,
    request_id: context.id,
  });
  return response;
}

/** Another origin can neither embed the answer nor keep a handle on its window. CORS is not affected. */
function isolate(headers: Headers): void {
  headers.set("Cross-Origin-Opener-Policy", "same-origin");
  headers.set("Cross-Origin-Resource-Policy", "same-origin");
}

function timerFor({ quiet, guard, page }: Traits, { responseTimes }: Metrics): Histogram {
  if (quiet) return guard?.usesSession ? responseTimes.session_check : responseTimes.other;
  if (page) return responseTimes.page;
  return guard ? responseTimes.api : responseTimes.other;
}
