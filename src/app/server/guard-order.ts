import { type AnyElysia, Elysia } from "elysia";

// Elysia drops all of a route's hooks if its first option is falsy, and skips the macros after one that is `false` or
// gives nothing. Either would leave a guarded route open, and no hook of a plugin runs early enough to prevent it.

type RouteOptions = Record<string, unknown>;

const isGuarded = (options: RouteOptions): boolean => "requireRole" in options || Boolean(options.signedIn);

let isPatched = false;
let pluginsStarting = 0;

/** Until the plugin is ready there is no guard, and Elysia ignores an option that it does not know. */
export function whileStarting<T>(start: () => Promise<T>): Promise<T> {
  protectGuards();
  pluginsStarting++;
  return start().finally(() => pluginsStarting--);
}

/** Moves a guarded route's falsy options to the end before Elysia reads them. Other routes are left alone. */
function protectGuards(): void {
  if (isPatched) return;
  isPatched = true;
  const elysia = Elysia.prototype as unknown as {
    promisedModules: { size: number };
    applyMacro(options: RouteOptions, ...rest: unknown[]): void;
  };
  const { applyMacro } = elysia;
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

function moveFalsyLast(options: RouteOptions): void {
  for (const [name, value] of Object.entries(options)) {
    if (value) continue;
    delete options[name];
    options[name] = value;
  }
}

/** A guard that Elysia applied is gone from the route's options. */
export function refuseSkippedGuards(host: AnyElysia): void {
  const open = host.routes.find(({ hooks }) => isGuarded(hooks));
  if (!open) return;
  void host.stop(true);
  throw new Error(
    `Elysia skipped the guard of ${open.method} ${open.path}. Write it first among the route's options.`,
  );
}
