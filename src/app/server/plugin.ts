import { type Context, Elysia } from "elysia";
import type { Session } from "../../core/sessions/session.ts";
import { ROLE_PATTERN } from "../../core/users/roles.ts";
import { publicUser } from "../../core/users/user.ts";
import { allowedReturn, withQuery } from "../../features/forward-auth/return-to.ts";
import { OpenRelays } from "../../features/reverse-proxy/relay.ts";
import { wantsPage } from "../../http/accept.ts";
import { ownToken } from "../../http/authorization.ts";
import { signedInOrKey } from "../../http/guards.ts";
import { identify } from "../../http/identify.ts";
import { refuseCrossOrigin } from "../../http/origins.ts";
import { type ListenerState, RequestContext } from "../../http/request-context.ts";
import { inspectSession } from "../../http/respond.ts";
import { asRefusal, found, problem } from "../../http/responses.ts";
import { PAGES } from "../../http/route.ts";
import { embeddedConfig } from "../../platform/config/embedded.ts";
import type { Settings } from "../../platform/config/settings/index.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import { beginServing, startApp, stopApp, warnOfSettings } from "../wiring/app.ts";
import { refusalPage } from "../wiring/refusal-page.ts";
import { loadApiRoutes } from "../wiring/routes.ts";
import { keepOutOfGit } from "./gitignore.ts";
import { asGuardHook, refuseSkippedGuards, whileStarting } from "./guard-order.ts";
import { GuardedRequest } from "./guarded-request.ts";
import { guardHost, mountEmbedded } from "./mount.ts";
import { type HostContext, keepAnswerPrivate } from "./private-answers.ts";

/** Settings by their variables' names. They win over the environment and `.env`. */
export type PosternOptions = { [Name in keyof Settings | `PROVIDER_${string}`]?: string | number | boolean };

/**
 * Postern inside an Elysia app. It serves everything under `/auth/`, and a route of the app that says
 * `{ signedIn: true }` or `{ requireRole: "admin" }` gets a `user`, or is refused as Postern's own would be.
 * A browser is sent to sign in.
 */
export function postern(options: PosternOptions = {}): ReturnType<typeof createPlugin> {
  return whileStarting(() => createPlugin(options));
}

async function createPlugin(options: PosternOptions) {
  const { config, warnings } = embeddedConfig(options, process.cwd());
  const services = await startApp(config);
  await beginServing(services);
  warnOfSettings(services);
  for (const warning of warnings) services.log.warn(warning);
  const ignoreFile = keepOutOfGit(config, process.cwd());
  if (ignoreFile) services.log.info(`Added Postern's database and secret to ${ignoreFile}`);
  const authRoutes = (await loadApiRoutes()).filter(({ path }) => /^\/(auth|\.well-known)\//.test(path));
  const plugin = new Elysia({ name: "postern" });
  const listenerState = listenerStateOfHost(plugin);

  const open = new OpenRelays(services);

  const guard = (role?: string) => ({
    // With the `status` of another copy of Elysia than the app's, a refusal would pass for a result.
    resolve: asGuardHook(async ({ request, set, status }: HostContext & Pick<Context, "status">) => {
      const context = new RequestContext(services, request, listenerState);
      const outcome = await authenticate(context, role);
      if (outcome instanceof Response) return status(outcome.status as 401, outcome);
      GuardedRequest.follow(context, outcome, open);
      // A handler that throws never reaches the hook below.
      keepAnswerPrivate({ request, set }, role !== undefined);
      return { user: publicUser(outcome.user) };
    }),
    afterHandle({ request, set, responseValue }: HostContext): undefined {
      keepAnswerPrivate({ request, set, responseValue }, role !== undefined);
      // Its type is left out, or Elysia would add it to those of the route's answers.
      return GuardedRequest.gate(request, responseValue) as undefined;
    },
  });
  // Were this a plain object, Elysia would skip every macro after a `signedIn: false`, and so `requireRole`.
  const signedIn = (isOn: boolean): object => (isOn === false ? {} : guard());

  return plugin
    .use((await mountEmbedded(services, authRoutes, listenerState)) as Elysia)
    .macro({
      signedIn: signedIn as unknown as ReturnType<typeof guard>,
      requireRole(role: string) {
        // An unset variable must not leave the route open.
        if (typeof role !== "string" || !ROLE_PATTERN.test(role))
          throw new TypeError('requireRole takes the name of a role, such as "admin".');
        return guard(role);
      },
    })
    .onStart(refuseSkippedGuards)
    .onStart((host) => guardHost(host, services, authRoutes, listenerState))
    .onStop(() => {
      open.close();
      return stopApp(services);
    });
}

/**
 * Asks for the host's server as Elysia's own `server` in a context does. A start hook would never run in a host that
 * listens before the plugin is ready, and all clients would then share one address, and its limits.
 */
function listenerStateOfHost(plugin: object): ListenerState {
  return {
    isClosing: false,
    get sockets(): ListenerState["sockets"] {
      return (plugin as { getServer(): ListenerState["sockets"] }).getServer();
    },
  };
}

async function authenticate(context: RequestContext, role?: string): Promise<Session | Response> {
  const { config, log } = context.services;
  const { request } = context;
  try {
    // A WebSocket starts as a GET, but any origin can open one and read from it.
    const isRead = ["GET", "HEAD", "OPTIONS"].includes(request.method) && !request.headers.has("upgrade");
    if (!isRead) refuseCrossOrigin(config, request);
    inspectSession(await identify(context));
    const session = await signedInOrKey.admit(context);
    if (role !== undefined && !session.user.roles.includes(role)) throw new Refusal("forbidden");
    return session;
  } catch (error) {
    const refusal = asRefusal(error, log, () => context.id);
    return wantsPage(request) && !ownToken(config, request)
      ? helpBrowser(refusal, context)
      : problem(refusal);
  }
}

/** Sends it to sign in or enrol, and then back. A form cannot be sent again, so its way back is the page that had it. */
function helpBrowser(refusal: Refusal, context: RequestContext): Response | Promise<Response> {
  const { services, request, target } = context;
  const wanted = request.method === "GET" ? target.pathname + target.search : request.headers.get("referer");
  const asked = allowedReturn(services.config, wanted ?? undefined);
  if (!["not_authenticated", "mfa_enrolment_required"].includes(refusal.code))
    return refusalPage(refusal, context, { asked });
  return found(withQuery(services, `${PAGES}/login`, { return_to: asked }));
}
