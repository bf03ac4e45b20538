import { expect, test } from "bun:test";
import { chmodSync, readdirSync, readFileSync, statSync } from "node:fs";
import { COMMAND_ACCESS } from "../../src/app/cli/access.ts";
import { COMMANDS } from "../../src/app/cli/commands/index.ts";
import { CHEAP_HASHES, PASSWORD, SECRET_KEY } from "../support/app.ts";
import { tempFolder } from "../support/cleanup.ts";
import { dumpDatabase, emptyDatabase } from "../support/database.ts";
import { executable, runPostern } from "../support/executable.ts";
import { GIT_HISTORY, onEachDatabase } from "../support/needs.ts";
import { freePort } from "../support/net.ts";
import { releasedExecutable } from "../support/release.ts";

const ADA = "ada@example.com";

/** For each command that may be called to read: its operands, and its exit code if that is not 0. */
async function readingCalls() {
  const folder = tempFolder();
  await Bun.write(`${folder}/users.csv`, "email,password_hash\nbob@example.com,\n");
  return {
    "config check": [[]],
    doctor: [[]],
    healthcheck: [[], 1],
    secret: [[]],
    "secret webhook": [[]],
    "user list": [[]],
    "user show": [[ADA]],
    "user export": [[ADA]],
    "user erase": [[ADA], 2],
    "key list": [[ADA]],
    "client list": [[]],
    "client show": [["unknown"], 1],
    import: [[`${folder}/users.csv`, "--dry-run"]],
    export: [[]],
    backup: [[`${folder}/backup.db`]],
    "audit verify": [[]],
  };
}

/** A directory of a development server, and a way to see all that is stored in it or in its database. */
async function installation(dialect) {
  const cwd = tempFolder();
  const DATABASE_URL = dialect === "sqlite" ? `${cwd}/auth.db` : await emptyDatabase(dialect);
  const env = { DATABASE_URL, PORT: String(freePort()), ...CHEAP_HASHES };
  const run = (args, options) => runPostern(args, { cwd, ...options, env: { ...env, ...options?.env } });
  const describeFile = (name) => [
    name,
    statSync(`${cwd}/${name}`).mode,
    Bun.hash(readFileSync(`${cwd}/${name}`)),
  ];
  return {
    cwd,
    DATABASE_URL,
    run,
    async setUp(program) {
      const command = [await program];
      expect(await run(["user", "create", ADA], { command, stdin: PASSWORD })).toMatchObject({ code: 0 });
      if (dialect === "sqlite") chmodSync(DATABASE_URL, 0o640);
    },
    everything: async () => [
      readdirSync(cwd).map(describeFile),
      dialect === "postgres" && (await dumpDatabase(DATABASE_URL)),
    ],
    allButAudit: async () => [
      readdirSync(cwd),
      (await dumpDatabase(DATABASE_URL)).split("\n").filter((row) => !row.startsWith("audit_")),
    ],
  };
}

/** Runs each with a key that the database was not set up with, which a server would take over. */
async function expectNoChange(dialect, { run }, stateAround) {
  for (const [name, [operands, code = 0]] of Object.entries(await readingCalls())) {
    if (name === "backup" && dialect === "postgres") continue;
    const before = await stateAround(name)();
    const result = await run([...name.split(" "), ...operands], { env: { SESSION_SECRET_KEY: SECRET_KEY } });
    expect(result, name).toMatchObject({ code });
    expect(await stateAround(name)(), name).toEqual(before);
  }
}

test("every command declares its access, and each that reads is tried here", async () => {
  expect(Object.keys(COMMAND_ACCESS).sort()).toEqual(COMMANDS.map(({ name }) => name).sort());
  const readers = Object.keys(COMMAND_ACCESS).filter((name) => COMMAND_ACCESS[name] !== "write");
  expect(Object.keys(await readingCalls()).sort()).toEqual(readers.sort());
});

onEachDatabase("a command that reads", (dialect) => {
  test("changes nothing, except to record who read a user's data", async () => {
    const place = await installation(dialect);
    await place.setUp(executable());
    await expectNoChange(dialect, place, (name) =>
      COMMAND_ACCESS[name] === "record" ? place.allButAudit : place.everything,
    );
    const verdict = JSON.parse((await place.run(["audit", "verify", "--json"])).stdout);
    expect(verdict).toMatchObject({ intact: true, events: dialect === "sqlite" ? 5 : 4 });
  });

  test("creates no database and no key", async () => {
    const [source, place] = [await installation("sqlite"), await installation(dialect)];
    await source.setUp(executable());
    const env = { SESSION_SECRET_KEY_PREVIOUS: readFileSync(`${source.cwd}/.postern-secret`, "utf8").trim() };
    const before = [await source.everything(), await place.everything()];
    for (const args of [(await readingCalls()).import[0], [source.DATABASE_URL, "--dry-run"]]) {
      const { stdout } = await place.run(["import", ...args, "--json"], { env });
      expect(JSON.parse(stdout)).toMatchObject({ imported: 1 });
    }
    for (const args of [["user", "list"], ["export"], ["audit", "verify"], ["doctor"]]) await place.run(args);
    expect([await source.everything(), await place.everything()]).toEqual(before);
  });

  test("prints the lasting webhook secret before the first start too", async () => {
    const { run } = await installation(dialect);
    await run(["migrate"]);
    const first = await run(["secret", "webhook"]);
    expect(first.stdout).toStartWith("whsec_");
    expect(await run(["secret", "webhook"])).toEqual(first);
  });
});

onEachDatabase(
  "a command that reads an earlier release's database",
  (dialect) => {
    test("answers, and changes nothing", async () => {
      const place = await installation(dialect);
      await place.setUp(releasedExecutable("0.1.0"));
      await expectNoChange(dialect, place, () => place.everything);
    }, 120_000);
  },
  [GIT_HISTORY],
);
