import { Database } from "bun:sqlite";
import { expect, test } from "bun:test";
import { closeSync, copyFileSync, openSync, rmSync, writeSync } from "node:fs";
import { decodeJwt } from "jose";
import { CREDENTIAL_RULES } from "../../src/app/backup/carry-over/credentials.ts";
import { REVOCATION_POLICIES } from "../../src/app/wiring/revocation-policies.ts";
import { TABLE_FATES } from "../../src/platform/db/schema/fates.ts";
import { ADMIN_TOKEN, bearer } from "../admin/staff.ts";
import { outcome, signInWith, withPasskey } from "../factors/support.ts";
import { postern } from "../importing/support.ts";
import { API, addApp, CLIENTS, OTHER_API, startLogoutReceiver } from "../oidc-provider/support.ts";
import { PASSWORD, PRODUCTION, startPostern, totpCode } from "../support/app.ts";
import { endOfTest, tempFolder } from "../support/cleanup.ts";
import { describeWith, onEachDatabase } from "../support/needs.ts";
import { newPostgresDatabase } from "../support/postgres.ts";
import { startWithReceiver } from "../webhooks/support.ts";

const NEW_PASSWORD = `new ${PASSWORD}`;

/** Takes a backup, and gives the function that restores it: on Postgres, into another database as the manual says. */
async function backUp(app) {
  const url = app.settings.DATABASE_URL;
  const isSqlite = !url.startsWith("postgres");
  let copy = `${tempFolder()}/backup.db`;
  if (isSqlite) expect((await postern(app, ["backup", copy])).code).toBe(0);
  else {
    await app.stop();
    copy = await newPostgresDatabase(endOfTest, url);
    await app.start();
  }
  return async (flags = [], meanwhile = () => {}) => {
    await app.stop();
    await meanwhile(url);
    if (!isSqlite) app.settings.DATABASE_URL = copy;
    const source = isSqlite ? [copy] : ["--finish", "--replaced", url];
    const { code, data, stderr } = await postern(app, ["restore", ...source, "--json", ...flags]);
    expect(code, stderr).toBe(0);
    // The command reads the real clock.
    app.clock.now = Math.max(app.clock.now, Date.now());
    await app.start();
    return { named: data.carried_over, stderr };
  };
}

const logIn = async (app, user, changes) => outcome((await app.logIn({ ...user, ...changes })).answer);
const naming = (...users) => users.map(({ id, email }) => ({ id, name: email }));
const change = (app, { id }, fields) => bearer(app).patch(`/auth/admin/users/${id}`, fields);
const rolesOf = async (app, { id }) => (await bearer(app).get(`/auth/admin/users/${id}`)).body.roles;

/** Users who each lose something different after the backup, and one who loses nothing. */
async function afterLosses(dialect) {
  const app = await startPostern(dialect, { ADMIN_TOKEN });
  const users = {};
  for (const name of ["untouched", "banned", "deleted", "moved", "repassworded", "demoted"])
    users[name] = await app.signUpVerified({ email: `${name}@example.com` });
  await change(app, users.demoted, { roles: ["editor", "staff"] });
  const restore = await backUp(app);
  await change(app, users.banned, { disabled: true });
  await users.deleted.delete("/auth/me");
  await change(app, users.moved, { email: "vandal@example.com" });
  await users.repassworded.post("/auth/password/change", {
    current_password: PASSWORD,
    new_password: NEW_PASSWORD,
  });
  await change(app, users.demoted, { roles: ["staff", "admin"] });
  return { app, restore, ...users };
}

onEachDatabase("a restore that can read the replaced database", (dialect) => {
  test("keeps ended access ended, takes over nothing that was gained, and names the accounts", async () => {
    const { app, restore, untouched, banned, deleted, moved, repassworded, demoted } =
      await afterLosses(dialect);
    const { named, stderr } = await restore();
    expect(named).toEqual({
      disabled: naming(banned),
      deleted: naming(deleted),
      address: naming(moved),
      password: naming(repassworded),
      roles: naming(demoted),
    });
    expect(stderr).toContain(`stay so: ${banned.email} (${banned.id}).`);
    expect(await logIn(app, untouched)).toBe("200");
    for (const user of [banned, deleted, moved]) expect(await logIn(app, user)).toBe("403 account_disabled");
    for (const password of [PASSWORD, NEW_PASSWORD])
      expect(await logIn(app, repassworded, { password })).toBe("401 invalid_credentials");
    expect(await rolesOf(app, demoted)).toEqual(["staff"]);

    // Nothing is lost for good.
    await change(app, deleted, { disabled: false });
    const token = await app.resetToken(repassworded.email);
    await app.client().post("/auth/password/reset", { token, new_password: `third ${PASSWORD}` });
    expect([
      await logIn(app, deleted),
      await logIn(app, repassworded, { password: `third ${PASSWORD}` }),
    ]).toEqual(["200", "200"]);
    expect((await postern(app, ["audit", "verify"])).code).toBe(0);
  });

  test("undoes those losses too with --as-it-was, and says so", async () => {
    const { app, restore, ...users } = await afterLosses(dialect);
    expect(await restore(["--as-it-was"])).toEqual({
      named: null,
      stderr: expect.stringContaining("are back"),
    });
    for (const user of Object.values(users)) expect(await logIn(app, user)).toBe("200");
    expect(await rolesOf(app, users.demoted)).toEqual(["editor", "staff"]);
  });

  test("revives no used code, removed factor or sign-in by password alone", async () => {
    const app = await startPostern(dialect);
    const [spender, remover] = [
      await app.enrolTotp(await app.signUpVerified()),
      await app.enrolTotp(await app.signUpVerified()),
    ];
    const enroller = await app.signUpVerified();
    const restore = await backUp(app);
    expect((await postern(app, ["user", "remove-factor", remover.email, "all"])).code).toBe(0);
    await app.enrolTotp(enroller);
    // Far enough ahead for the code to be in date after the restore.
    app.clock.advance({ minutes: 5 });
    const usedCode = spender.nextCode();
    await signInWith(app, spender, "totp", usedCode);
    await signInWith(app, spender, "recovery_code", spender.recoveryCodes[0]);

    expect((await restore()).named).toEqual({ factors: naming(spender), last_factor: naming(remover) });
    expect(usedCode).toBe(totpCode(spender.totpSecret, app.clock.now));
    expect(await signInWith(app, spender, "totp", usedCode)).toStartWith("401");
    expect(await signInWith(app, spender, "recovery_code", spender.recoveryCodes[0])).toStartWith("401");
    expect(await signInWith(app, spender, "recovery_code", spender.recoveryCodes[1])).toBe("200");
    expect(await signInWith(app, remover, "totp", remover.nextCode())).not.toBe("200");
    for (const user of [remover, enroller]) expect(await (await app.logIn(user)).check()).toBe(401);
    expect(await signInWith(app, enroller, "totp", enroller.nextCode())).toBe("200");
  });

  test("revives no client, secret, audience or signing key", async () => {
    const app = await startPostern(dialect, { ADMIN_TOKEN, OAUTH_RESOURCES: `${API},${OTHER_API}` });
    const add = (name) => addApp(app, { name, audiences: [API, OTHER_API] });
    const [untouched, deleted, rotated, narrowed] = [
      await add("a"),
      await add("b"),
      await add("c"),
      await add("d"),
    ];
    const keyIds = async () => (await app.client().get("/auth/oauth/jwks")).body.keys.map(({ kid }) => kid);
    const oldKeys = await keyIds();
    const restore = await backUp(app);
    await bearer(app).delete(`${CLIENTS}/${deleted.client_id}`);
    await bearer(app).post(`${CLIENTS}/${rotated.client_id}/secret`, {});
    await narrowed.change({ audiences: [API], scopes: ["gained"] });
    expect((await postern(app, ["client", "rotate-keys", "--overlap-hours", "0"])).code).toBe(0);

    expect((await restore()).named).toEqual({
      client_deleted: [{ id: deleted.client_id, name: "b" }],
      client_secret: [{ id: rotated.client_id, name: "c" }],
      client_settings: [{ id: narrowed.client_id, name: "d" }],
    });
    const errors = [untouched, deleted, rotated, narrowed].map(
      async (client) => (await client.ownToken(OTHER_API)).error,
    );
    expect(await Promise.all(errors)).toEqual([
      undefined,
      "invalid_client",
      "invalid_client",
      "invalid_target",
    ]);
    expect((await bearer(app).get(`${CLIENTS}/${narrowed.client_id}`)).body.scopes).toEqual([]);
    expect((await keyIds()).filter((id) => oldKeys.includes(id))).toEqual([]);

    await deleted.change({ grant_types: ["client_credentials"] });
    Object.assign(deleted, (await bearer(app).post(`${CLIENTS}/${deleted.client_id}/secret`, {})).body);
    expect((await deleted.ownToken(API)).error).toBeUndefined();
  });

  test("tells apps of the end of every sign-in, those of later users and clients included", async () => {
    const { app, events } = await startWithReceiver(dialect, { WEBHOOK_EVENTS: "session.ended" });
    let isUp = false;
    const receiver = startLogoutReceiver(() => (isUp ? 200 : 503));
    const register = () => addApp(app, { backchannel_logout_uri: receiver.uri });
    const [wiki, early] = [await register(), await app.signUpVerified()];
    const signIns = [await wiki.signIn(early)];
    const restore = await backUp(app);
    const [late, leaver] = [await app.signUpVerified(), await app.logIn(early)];
    signIns.push(await wiki.signIn(late), await (await register()).signIn(late), await wiki.signIn(leaver));
    await leaver.post("/auth/logout");
    // Its token is still owed when the server stops.
    await receiver.next(app);
    await events();

    await restore([], () => {
      isUp = true;
      receiver.tokens.length = 0;
    });
    app.clock.advance({ minutes: 1 });
    const told = [];
    while (told.length < signIns.length) told.push(decodeJwt(await receiver.next(app)));
    const summary = (claims) => claims.map(({ aud, sub, sid }) => `${aud} ${sub} ${sid}`).sort();
    expect(summary(told)).toEqual(summary(signIns.map(({ claims }) => claims)));
    expect((await events()).map(({ data }) => data.user.id).sort()).toEqual([early.id, late.id]);
    expect((await bearer(app).get(CLIENTS)).body.clients).toHaveLength(1);
  });
});

test("every kind of credential is either cleared by a restore or has a rule for it", () => {
  const overlooked = Object.keys(REVOCATION_POLICIES).filter(
    (table) =>
      REVOCATION_POLICIES[table] !== "not a credential" &&
      TABLE_FATES[table].restore === "kept" &&
      !CREDENTIAL_RULES[table],
  );
  // Only the history that risk is judged by, which lets no one in.
  expect(overlooked).toEqual(["signIns"]);
});

test("a production server says that it has found no database", async () => {
  const app = await startPostern("sqlite", { ...PRODUCTION, DATABASE_URL: `${tempFolder()}/auth.db` });
  await app.restart();
  expect(app.output.match(/an empty one was created/g)).toHaveLength(1);
});

test("a new database that a server made in place of a lost one takes nothing away", async () => {
  const { app, restore, untouched } = await afterLosses("sqlite");
  const { named, stderr } = await restore([], async (path) => {
    rmSync(path);
    await app.start();
    await app.signUp();
    await app.stop();
  });
  expect([named, stderr]).toEqual([null, expect.stringContaining("No later state of this database")]);
  expect(await logIn(app, untouched)).toBe("200");
});

test("a database that is older than the backup takes nothing away", async () => {
  const app = await startPostern();
  await app.signUp();
  const older = `${tempFolder()}/older.db`;
  await postern(app, ["backup", older]);
  app.clock.advance({ minutes: 1 });
  const user = await app.signUp();
  const restore = await backUp(app);
  expect((await restore([], (path) => copyFileSync(older, path))).named).toBeNull();
  expect(await logIn(app, user)).toBe("200");
  await app.stop();
  expect(await postern(app, ["restore", "--finish", "--replaced", older])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("is not a later state"),
  });
});

test("damage to one table of the replaced database is reported, and the rest is carried over", async () => {
  const { app, restore, banned } = await afterLosses("sqlite");
  const { stderr } = await restore([], (path) => {
    const database = new Database(path);
    const [[page, size]] = database
      .query("select rootpage, page_size from sqlite_master, pragma_page_size where name = 'oauth_keys'")
      .values();
    database.close();
    const file = openSync(path, "r+");
    writeSync(file, Buffer.alloc(size, 0xff), 0, size, (page - 1) * size);
    closeSync(file);
  });
  expect(stderr).toContain("only part of it could be read");
  expect(await logIn(app, banned)).toBe("403 account_disabled");
});

describeWith(["chromium"], "a passkey after a restore", () => {
  test.each([
    ["signs in if the replaced database still has it", () => {}, () => {}, 200],
    [
      "is gone if it was removed",
      ({ user, passkey }) => user.delete(`/auth/passkeys/${passkey.id}`),
      () => {},
      401,
    ],
    ["does not sign in by itself if that is not known", () => {}, rmSync, 401],
  ])("%s", async (_, act, meanwhile, status) => {
    const scene = await withPasskey("sqlite");
    const restore = await backUp(scene.app);
    await act(scene);
    await restore([], meanwhile);
    const browser = scene.app.client();
    await scene.device.signIn(browser);
    expect(await browser.check()).toBe(status);
  });
});
