import { describe } from "bun:test";
import { existsSync, readdirSync } from "node:fs";

const DEBIAN_POSTGRES = "/usr/lib/postgresql";

function searchPath() {
  const versions = existsSync(DEBIAN_POSTGRES) ? readdirSync(DEBIAN_POSTGRES).sort((a, b) => b - a) : [];
  return [
    ...versions.map((version) => `${DEBIAN_POSTGRES}/${version}/bin`),
    process.env.PATH,
    "/usr/sbin",
  ].join(":");
}

export const PYTHON_REQUESTS = "Python with requests";
export const PYTHON_FASTAPI = "Python with FastAPI";
export const EXPRESS = "the Express example's packages";
export const NEXT = "the Next.js example's packages";
export const MOD_AUTH_OPENIDC = "mod_auth_openidc";
export const ARM64_LIBRARIES = "the C library for arm64";
export const GIT_HISTORY = "the project's git history";

export const RELEASE_COMMITS = { "0.1.0": "366158f", "0.2.0": "60db70b" };

// The first python3 on the PATH need not be the one that Debian's package serves.
const pythonWith = (modules) =>
  [program("/usr/bin/python3"), program("python3")].find(
    (python) => python && Bun.spawnSync([python, "-c", `import ${modules}`]).success,
  );

const inExamples = (path) => [`${import.meta.dir}/../../examples/${path}`].find(existsSync);

const hasCommit = (commit) =>
  program("git") && Bun.spawnSync(["git", "cat-file", "-e", commit], { cwd: import.meta.dir }).success;

const NOT_ON_THE_PATH = {
  [ARM64_LIBRARIES]: () => ["/usr/aarch64-linux-gnu"].find(existsSync),
  [GIT_HISTORY]: () => Object.values(RELEASE_COMMITS).every(hasCommit),
  [PYTHON_REQUESTS]: () => pythonWith("requests"),
  [PYTHON_FASTAPI]: () => pythonWith("fastapi, httpx, uvicorn"),
  [EXPRESS]: () => inExamples("express/node_modules/express"),
  [NEXT]: () => inExamples("nextjs/node_modules/next/dist/bin/next"),
  [MOD_AUTH_OPENIDC]: () => ["/usr/lib/apache2/modules/mod_auth_openidc.so"].find(existsSync),
};

export const program = (name) =>
  name in NOT_ON_THE_PATH ? NOT_ON_THE_PATH[name]() : Bun.which(name, { PATH: searchPath() });

/** What `.ci/run` cannot always install. */
const NOT_IN_DEBIAN = [GIT_HISTORY, "traefik"];

export const leftOut = [];

/** A suite that needs other programs. Without them it is left out and reported, or fails under REQUIRE_ALL_SUITES. */
export function describeWith(programs, title, suite) {
  const missing = programs.filter((name) => !program(name));
  if (missing.length === 0) return describe(title, suite);
  if (process.env.REQUIRE_ALL_SUITES && !missing.some((name) => NOT_IN_DEBIAN.includes(name)))
    throw new Error(`"${title}" needs ${missing.join(", ")}`);
  leftOut.push({ reason: missing.join(" and "), title });
  return describe.skip(title, suite);
}

/** The same suite on SQLite and on a real Postgres. */
export function onEachDatabase(title, suite, programs = []) {
  describeWith(programs, `${title} (SQLite)`, () => suite("sqlite"));
  describeWith(["postgres", ...programs], `${title} (Postgres)`, () => suite("postgres"));
}

export function reportLeftOut(suites) {
  for (const [reason, group] of Map.groupBy(suites, ({ reason }) => reason)) {
    const titles = group.map(({ title }) => `  ${title}`).sort();
    console.log(`\nLeft out, for lack of ${reason}:\n${titles.join("\n")}`);
  }
}
