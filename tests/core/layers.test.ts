import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "../support/executable.ts";

/** Each group and each of its parts may import only from those before it. Parts in one string are equals. */
const ORDER = {
  platform: ["lib", "config", "telemetry", "db", "crypto", "redis.ts geography", "jobs"],
  core: [
    "metrics lifecycle.ts revocation.ts services.ts",
    "users",
    "tokens audit delivery",
    "throttling",
    "devices",
    "notices",
    "alerts",
    "sessions",
  ],
  http: [],
  features: [
    "risk",
    "passwords",
    "factors",
    "sign-in",
    "email-code",
    "social",
    "account",
    "admin",
    "webhooks",
    "api-keys",
    "monitoring",
    "forward-auth",
    "oidc-provider",
    "reverse-proxy",
    "importing",
  ],
  ui: ["pages", "console reference"],
  app: ["wiring", "backup", "server", "workers", "cli"],
};

/** `Services`, the features' lifecycle and their policies name the types of what they hold, wherever in `core` those are. */
const NAMES_TYPES_OF_CORE = ["core/services.ts", "core/lifecycle.ts", "core/revocation.ts"];

// Read as text, as the linter and the bundler both leave out imports of types.
const IMPORT = /^(?:import|export)( type)?\b[^;"]*"(\.[^"]+\.ts)"|\b(?:import|require)\(\s*"(\.[^"]+\.ts)"/gm;
const files = [...new Bun.Glob("**/*.ts").scanSync(`${ROOT}/src`)];
const imports = files.flatMap((from) =>
  [...readFileSync(`${ROOT}/src/${from}`, "utf8").matchAll(IMPORT)].map(([, type, path, loaded]) => ({
    from,
    to: join(dirname(from), path ?? loaded),
    isType: type !== undefined,
  })),
);

/** The entry points stand above every group. A part that has no place gives NaN. */
function rank(file) {
  const [group, part] = file.split("/");
  if (part === undefined) return Number.POSITIVE_INFINITY;
  const place =
    ORDER[group]?.length === 0 ? 0 : ORDER[group]?.findIndex((parts) => parts.split(" ").includes(part));
  return place >= 0 ? Object.keys(ORDER).indexOf(group) * 100 + place : Number.NaN;
}

test("every file has a place in the order", () => {
  expect(files.filter((file) => Number.isNaN(rank(file)))).toEqual([]);
});

test("imports run one way, those of types too", () => {
  expect(imports.length).toBeGreaterThan(2000);
  const upward = imports
    .filter(({ from, to }) => rank(to) > rank(from))
    .filter(
      ({ from, to, isType }) => !(isType && NAMES_TYPES_OF_CORE.includes(from) && to.startsWith("core/")),
    );
  expect(upward).toEqual([]);
});

test("no files import each other in a circle", () => {
  const byImporter = Map.groupBy(imports, ({ from }) => from);
  const done = new Set();
  const circles = [];
  function visit(file, path) {
    if (path.includes(file)) return circles.push([...path.slice(path.indexOf(file)), file].join(" → "));
    if (done.has(file)) return;
    for (const { to } of byImporter.get(file) ?? []) visit(to, [...path, file]);
    done.add(file);
  }
  for (const file of files) visit(file, []);
  expect(circles).toEqual([]);
});
