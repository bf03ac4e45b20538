import { type AnyElysia, Elysia } from "elysia";

// Elysia drops all of a route's hooks if its first option is falsy, and skips the macros after one that is `false` or
// gives nothing. Either would leave a guarded route open, and no hook of a plugin runs early enough to prevent it.

type RouteOptions = Record<string, unknown>;

const isGuarded = (options: RouteOptions): boolean => "requireRole" in options || Boolean(options.signedIn);

const guardHooks = new WeakSet<object>();

/** Marks the hook that a guard becomes, by which its routes are known from then on. */
export function asGuardHook<Hook extends object>(hook: Hook): Hook {
  guardHooks.add(hook);
  return hook;
}

const hasGuardHook = ({ resolve, beforeHandle }: RouteOptions): boolean =>
  ([resolve, beforeHandle].flat() as Array<{ fn?: object } | undefined>).some(
    (hook) => hook && guardHooks.has(hook.fn ?? hook),
  );

interface Internals {
  promisedModules: { size: number };
  event: RouteOptions;
  "~adapter": { handler: { mapResponse(value: unknown, set: object): Response | Promise<Response> } };
  applyMacro(options: RouteOptions, ...rest: unknown[]): void;
  add(method: string, path: string, handler: unknown, options?: RouteOptions, ...rest: unknown[]): unknown;
}

let isPatched = false;
let pluginsStarting = 0;

/** Until the plugin is ready there is no guard, and Elysia ignores an option that it does not know. */
export function whileStarting<T>(start: () => Promise<T>): Promise<T> {
  protectGuards();
  pluginsStarting++;
  return start().finally(() => pluginsStarting--);
}

/** Keeps Elysia from skipping a guard. Other routes are left alone. */
function protectGuards(): void {
  if (isPatched) return;
  isPatched = true;
  const elysia = Elysia.prototype as unknown as Internals;
  const { add, applyMacro } = elysia;
  elysia.add = function (method, path, handler, options, ...rest) {
    const hasGuard = (options && (isGuarded(options) || hasGuardHook(options))) || hasGuardHook(this.event);
    // Elysia takes the guard out of the options that it is given, which the app may go on to use for other routes.
    return hasGuard
      ? add.call(this, method, path, asFunction(this, handler), { ...options }, ...rest)
      : add.call(this, method, path, handler, options, ...rest);
  };
  elysia.applyMacro = function (options, ...rest): void {
    const hasGuard = isGuarded(options);
    if (hasGuard) moveFalsyLast(options);
    applyMacro.call(this, options, ...rest);
    if (pluginsStarting > 0 && this.promisedModules.size > 0 && isGuarded(options))
      throw new Error("A route has a guard, but Postern is not ready. Write `.use(await postern())`.");
    // The guard has just been replaced by a hook at the end.
    if (hasGuard) moveFalsyLast(options);
  };
}

/** Elysia runs no hook at all for a constant whose route has hooks to parse, to transform, and before and after. */
function asFunction(app: Internals, handler: unknown): unknown {
  if (typeof handler === "function") return handler;
  const response = app["~adapter"].handler.mapResponse(handler, { headers: {} });
  return async () => (await response).clone();
}

function moveFalsyLast(options: RouteOptions): void {
  for (const [name, value] of Object.entries(options)) {
    if (value) continue;
    delete options[name];
    options[name] = value;
  }
}

export function refuseSkippedGuards(host: AnyElysia): void {
  const fault = faultOfGuards(host);
  if (!fault) return;
  void host.stop(true);
  throw new Error(fault);
}

function faultOfGuards(host: AnyElysia): string | undefined {
  const { routes } = host;
  // A guard that Elysia applied is gone from the route's options.
  const open = routes.find(({ hooks }) => isGuarded(hooks));
  if (open)
    return `Elysia skipped the guard of ${open.method} ${open.path}. Write it first among the route's options.`;
  if (!(host instanceof Elysia) && routes.some(({ hooks }) => hasGuardHook(hooks)))
    return "The app and Postern use different copies of Elysia, so guards may be skipped. Install one version, and load it with `import`.";
  return undefined;
}
