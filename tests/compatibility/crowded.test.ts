// Upgrades a database that the 0.1.0 executable has filled. For a million users, with the times that it takes:
//
//     UPGRADE_USERS=1000000 TEST_DATABASES=/var/tmp bun test tests/compatibility/crowded.test.ts

import { expect, test } from "bun:test";
import { MIGRATIONS } from "../../src/platform/db/migrations/index.ts";
import { softAssertion } from "../assurance/soft-key.ts";
import { auditVerify } from "../audit/verify.ts";
import { outcome, verify } from "../factors/support.ts";
import { HOME } from "../risk/support.ts";
import { PASSWORD, totpCode } from "../support/app.ts";
import { Client } from "../support/client.ts";
import { runSql } from "../support/database.ts";
import { executable, runPostern, spawnPostern } from "../support/executable.ts";
import { GIT_HISTORY, onEachDatabase } from "../support/needs.ts";
import { eventually, freePort, isAnswering } from "../support/net.ts";
import { contentsOf } from "./contents.ts";
import { CROWD, crowdedFirstRelease, member } from "./crowd.ts";
import { stop } from "./first-release.ts";
import { holdAfter, holdEveryone } from "./hold-migration.ts";

const PATIENCE = 60_000 + CROWD;

/** The migration adds to these. */
const MIGRATED = ["postern_migrations", "hourly_stats"];
/** Any running server prunes or renews these. */
const TENDED = [...MIGRATED, "job_leases", "revocations", "gauges"];

const without = (tables, contents) =>
  Object.fromEntries(Object.entries(contents).filter(([table]) => !tables.includes(table)));

async function timed(what, work) {
  await executable();
  const startedAt = performance.now();
  const result = await work();
  const seconds = ((performance.now() - startedAt) / 1000).toFixed(1);
  if (process.env.UPGRADE_USERS) console.log(`${what}, ${CROWD} users: ${seconds} s`);
  return result;
}

/** Today's executable as a server, without waiting for it to be `ready`. */
async function launch({ env }) {
  const port = freePort();
  const url = `http://127.0.0.1:${port}`;
  const server = await spawnPostern([], { env: { ...env, PORT: String(port) } });
  const isReady = () => {
    if (server.child.exitCode !== null) throw new Error(`Postern exited: ${server.stderr}`);
    return isAnswering(`${url}/readyz`);
  };
  return Object.assign(server, {
    client: (options) => new Client(url, options),
    ready: () => eventually(isReady, "the upgrade", PATIENCE).then(() => server),
  });
}

async function expectSameRows({ url, contents }, except) {
  // A server adds these notes of its own settings.
  await runSql(url, "delete from properties where name in ('oauth_offers', 'served_settings')");
  expect(without(except, await contentsOf(url, contents))).toEqual(without(except, contents));
  const [users] = await runSql(
    url,
    "select count(*) as total, count(distinct uid) as uids, min(length(uid)) as shortest from users",
  );
  expect(Object.values(users).map(Number)).toEqual([contents.users.rows, contents.users.rows, 36]);
}

async function expectCredentialsToWork(server, { env, people, auditHead }) {
  const as = ({ cookies }) => server.client({ ...HOME, cookies });
  const logIn = (client, { email, password }) => client.post("/auth/login", { email, password });

  for (const user of [member(1), member(CROWD - 1), people.plain]) {
    expect((await as(user).get("/auth/me")).body.id).toBe(user.id);
    expect(outcome(await logIn(as(user), user))).toBe("200");
  }
  for (const user of [people.disabled, people.erased, { cookies: people.resetting.endedCookies }])
    expect(await as(user).check()).toBe(401);
  for (const user of [member(10), people.totp]) {
    const client = server.client(HOME);
    expect(outcome(await logIn(client, user))).toBe("401 mfa_required");
    expect(outcome(await verify(client, "totp", totpCode(user.secret, Date.now() + 30_000)))).toBe("200");
  }
  const client = server.client(HOME);
  const assertion = await softAssertion(client, people.passkey.key, env.PUBLIC_URL);
  expect((await client.post("/auth/passkeys/login", assertion)).body.id).toBe(people.passkey.id);
  expect(await auditVerify({ settings: env }, "--head", auditHead)).toMatchObject({ code: 0 });
}

/** Signs users up and out until the server has stopped doing either, and notes what it has confirmed. */
async function keepBusy(server, isUpgraded, seen) {
  for (let n = 1, isLast = false; !isLast; n++) {
    isLast = isUpgraded();
    const [newcomer, leaver] = [server.client(), server.client(member(100 + (n % (CROWD - 100))))];
    const answers = await Promise.all([
      newcomer.post("/auth/signup", { email: `newcomer${n}@example.org`, password: PASSWORD }),
      leaver.copy().post("/auth/logout"),
    ]);
    if (answers[0].status === 201) seen.signedUp.push(newcomer);
    if (answers[1].status === 200) seen.signedOut.push(leaver);
    seen.statuses.push(...answers.map(({ status }) => status));
    await Bun.sleep(20);
  }
}

onEachDatabase(
  `a database of 0.1.0 with ${CROWD} users`,
  (dialect) => {
    const scenario = (title, run) =>
      test(title, async () => run(await crowdedFirstRelease(dialect)), PATIENCE);
    const names = Object.keys(MIGRATIONS[dialect]);

    scenario("is upgraded row for row", async (first) => {
      const { env, contents, url } = first;
      for (const table of ["users", "sessions"]) expect(contents[table].rows).toBeGreaterThan(CROWD);
      expect(contents.totp_factors.rows).toBeGreaterThan(CROWD / 10);
      expect(contents.audit_events.rows).toBeGreaterThan(CROWD / 100);

      const migration = await timed(`${dialect}, migrate`, () => runPostern(["migrate"], { env }));
      expect(migration).toMatchObject({ code: 0 });
      await expectSameRows(first, MIGRATED);
      if (dialect === "postgres")
        expect(await runSql(url, "select 1 from pg_stats where attname = 'token_hash'")).not.toBeEmpty();

      await runSql(url, "update users set credential_version = 7 where id = 2");
      expect((await contentsOf(url, { users: contents.users })).users).not.toEqual(contents.users);
      await expectCredentialsToWork(await (await launch(first)).ready(), first);
    });

    scenario("is left as it was by a kill in the middle, and by one before the commit", async (first) => {
      for (const name of ["0004_people", names.at(-1)]) {
        const hold = await holdAfter[dialect](first.url, name);
        const server = await launch(first);
        await eventually(hold.isReached, `the end of ${name}`, PATIENCE);
        await stop(server, "SIGKILL");
        await hold.release();
        expect(await contentsOf(first.url)).toEqual(first.contents);
      }
      const old = await first.serve();
      expect(await old.client(member(1)).check()).toBe(200);
      await stop(old);

      // The session that was just checked may have been marked as seen.
      const restarted = { ...first, contents: await contentsOf(first.url) };
      const server = await timed(`${dialect}, start after a kill`, async () => (await launch(first)).ready());
      await expectSameRows(restarted, TENDED);
      await expectCredentialsToWork(server, first);
    });

    scenario("is upgraded once by two instances that start together", async (first) => {
      const hold = await holdEveryone[dialect](first.url);
      const servers = [await launch(first), await launch(first)];
      await eventually(() => hold.areWaiting(servers), "both to be migrating");
      await hold.release();
      await timed(`${dialect}, two at once`, () => Promise.all(servers.map(({ ready }) => ready())));

      await expectSameRows(first, TENDED);
      expect(await runSql(first.url, "select name from postern_migrations order by name")).toEqual(
        names.map((name) => ({ name })),
      );
      await expectCredentialsToWork(servers[0], first);
      const user = servers[1].client(member(5));
      expect(await user.check()).toBe(200);
      await servers[0].client(member(5)).post("/auth/logout");
      expect(await user.check()).toBe(401);
    });

    scenario("keeps all that a busy 0.1.0 instance confirms until the upgrade stops it", async (first) => {
      const old = await first.serve({ ABUSE_PROTECTION: "off" });
      const seen = { signedUp: [], signedOut: [], statuses: [] };
      let server;
      const busy = keepBusy(old, () => server !== undefined, seen);
      await eventually(() => seen.signedUp.length > 0 && seen.signedOut.length > 0);
      server = await timed(`${dialect}, beside a busy 0.1.0`, async () => (await launch(first)).ready());
      await busy;

      expect(new Set(seen.statuses)).toEqual(new Set([200, 201, 503]));
      expect(seen.statuses.slice(-2)).toEqual([503, 503]);
      for (const { cookies } of seen.signedUp)
        expect((await server.client({ cookies }).get("/auth/me")).body.uid).toHaveLength(36);
      for (const { cookies } of seen.signedOut) expect(await server.client({ cookies }).check()).toBe(401);
      await expectCredentialsToWork(server, first);
    });
  },
  [GIT_HISTORY],
);
