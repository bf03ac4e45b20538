import { expect, setDefaultTimeout, test } from "bun:test";
import { generateKeyPairSync } from "node:crypto";
import { move, NEW_PASSWORD, reset } from "../accounts/steps.ts";
import { bearer, USERS } from "../admin/staff.ts";
import { reauthByCode } from "../email-code/support.ts";
import { outcome, verify } from "../factors/support.ts";
import { startProvider } from "../social/provider.ts";
import {
  ADA,
  EVE,
  endOf,
  giveCode,
  identitiesOf,
  me,
  stepsWith,
  TRUSTED,
  typeMailedCode,
} from "../social/support.ts";
import { PASSWORD } from "../support/app.ts";
import { tempFolder } from "../support/cleanup.ts";
import { checks, keyOf, startSite } from "./installation.ts";

// The first test may have to build the executable.
setDefaultTimeout(120_000);

const unlinkFirst = async (client) =>
  outcome(await client.delete(`/auth/identities/${(await identitiesOf(client))[0].id}`));
const makeKey = async (client) => outcome(await client.post("/auth/keys", { name: "script" }));

test("a provider's sign-in, an API key, a reset and a restore: nothing that was ended comes back", async () => {
  const { app, visit } = await startSite();
  const ada = await visit(ADA);
  const { id } = await me(ada);
  const key = await keyOf(app, ada);
  const token = await app.resetToken(ADA.email);
  expect(await checks(ada, key)).toEqual([200, 200]);
  const backup = `${tempFolder()}/backup.db`;
  await app.run("backup", backup);

  expect(outcome(await reset(app, token))).toBe("200");
  expect(await checks(ada, key)).toEqual([401, 401]);
  const later = await app.logIn({ email: ADA.email, password: NEW_PASSWORD });
  const laterKey = await keyOf(app, later);

  await app.stop();
  await app.run("restore", backup);
  await app.start();
  expect(await checks(ada, key, later, laterKey)).toEqual([401, 401, 401, 401]);
  expect(outcome(await reset(app, token))).toBe("400 invalid_token");
  const back = await visit(ADA);
  expect(await back.check()).toBe(401);
  await typeMailedCode(app, back, ADA.email);
  expect((await me(back)).id).toBe(id);
  expect((await back.get("/auth/keys")).body.keys).toEqual([]);
});

test("a stranger who signed up first keeps no password, cookie, key or provider once the owner arrives", async () => {
  const { app, visit, link } = await startSite();
  const stranger = await app.signUp({ email: ADA.email });
  await link(stranger, EVE);
  const [key, byProvider] = [await keyOf(app, stranger), await visit(EVE)];
  await stranger.post("/auth/email/change", { new_email: "lair@example.com" });
  const { token } = await app.mailbox.take("lair@example.com", /Confirm your new/);

  const owner = await visit(ADA);
  expect(await me(owner)).toMatchObject({ id: stranger.id, email_verified: true, has_password: false });
  expect(await checks(stranger, key, byProvider, await app.logIn(stranger))).toEqual([401, 401, 401, 401]);
  expect(outcome(await app.client().post("/auth/email/verify", { token, password: PASSWORD }))).toBe(
    "400 invalid_token",
  );
  expect((await me(await visit(EVE))).id).not.toBe(stranger.id);
});

test("an imported user's factor and ban hold against a provider with the same email address", async () => {
  const { app, visit } = await startSite();
  const password_hash = await Bun.password.hash(PASSWORD, { algorithm: "bcrypt", cost: 4 });
  const rows = [
    { email: "verified@example.com", email_verified: true },
    { email: "unverified@example.com", email_verified: false },
    { email: "factor@example.com", email_verified: false, totp_secret: "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP" },
    { email: "banned@example.com", email_verified: true, disabled: true },
  ];
  const file = `${tempFolder()}/users.json`;
  await Bun.write(file, JSON.stringify(rows.map((row) => ({ ...row, password_hash }))));
  await app.run("import", file);

  const ends = [];
  for (const { email } of rows) {
    const unvouched = await visit({ sub: `other ${email}`, email, email_verified: false });
    expect([endOf(unvouched.answer), await unvouched.check()]).toEqual(["email_taken", 401]);
    const { answer } = await visit({ sub: email, email, email_verified: true });
    ends.push([endOf(answer), outcome((await app.logIn({ email, password: PASSWORD })).answer)]);
  }
  expect(ends).toEqual([
    ["account", "200"],
    ["account", "401 invalid_credentials"],
    ["mfa", "401 mfa_required"],
    ["account_disabled", "403 account_disabled"],
  ]);
});

test("unlinking a provider ends the sessions that it opened, and a sign-in that it had half finished", async () => {
  const { app, visit, link } = await startSite();
  const owner = await app.enrolTotp(await app.signUpVerified());
  await link(owner, EVE);
  const [inside, halfway] = [await visit(EVE), await visit(EVE)];
  expect(outcome(await verify(inside, "recovery_code", owner.recoveryCodes[0]))).toBe("200");

  expect(await unlinkFirst(owner)).toBe("204");
  expect(await checks(owner, inside)).toEqual([200, 401]);
  expect(outcome(await verify(halfway, "recovery_code", owner.recoveryCodes[1]))).toBe(
    "401 not_authenticated",
  );
});

test("a sign-in is only as recent as the one at the provider", async () => {
  const { app, visit, leave, reauth } = await startSite();
  await visit(ADA);
  expect(await leave(app.client())).toContain("max_age=");
  expect(await makeKey(await visit(ADA))).toBe("201");

  const anHourAgo = Math.floor(Date.now() / 1000) - 3600;
  const silent = await visit(ADA, { claims: { auth_time: anHourAgo } });
  // As when `max_age` has been cut from the URL.
  const undated = Object.assign(await visit(ADA, { claims: { auth_time: undefined } }), { email: ADA.email });
  for (const client of [silent, undated]) {
    expect(await client.check()).toBe(200);
    expect(await makeKey(client)).toBe("403 reauth_required");
    expect(outcome(await client.post("/auth/password/change", { new_password: PASSWORD }))).toBe(
      "403 reauth_required",
    );
  }
  await reauth(silent, ADA);
  await reauthByCode(app, undated);
  expect([await makeKey(silent), await makeKey(undated)]).toEqual(["201", "201"]);
});

test("without mail or a password, a provider that never gives the time still leaves its users a way on", async () => {
  const { visit } = await startSite({
    EMAIL_SIGN_IN: "off",
    SMTP_URL: "",
    ENVIRONMENT: "production",
    HOST: "127.0.0.1",
    PUBLIC_URL: "https://auth.example.com",
    ARGON2_MEMORY_KIB: "",
    ARGON2_ITERATIONS: "",
  });
  await visit(ADA);
  expect(await makeKey(await visit(ADA, { claims: { auth_time: undefined } }))).toBe("201");
  expect(await makeKey(await visit(ADA, { claims: { auth_time: 1 } }))).toBe("403 reauth_required");
});

test("a suspended identity's wrong codes lock no other identity, and `user unlock` forgives them", async () => {
  const { app, visit, link } = await startSite({ LOGIN_FREE_FAILURES: "3", LOCKOUT_FAILURES: "3" });
  const ada = await visit(ADA);
  await link(ada, EVE);
  const user = `${USERS}/${(await me(ada)).id}`;
  await bearer(app).patch(user, { email: ADA.email });

  const guesser = await visit(EVE);
  for (let n = 0; n < 3; n++) await giveCode(guesser, "0");
  const code = /\d{6}/.exec((await app.mailbox.take(ADA.email, /Confirm your email/)).text)[0];
  expect((await giveCode(guesser, code)).status).toBe(429);
  expect((await bearer(app).get(user)).body.locked_until).toBeString();
  const other = await visit(ADA);
  await typeMailedCode(app, other, ADA.email);
  expect(await other.check()).toBe(200);

  await app.run("user", "unlock", ADA.email);
  await giveCode(guesser, code);
  expect(await guesser.check()).toBe(200);
});

test("an owner whose sign-in made a second account at their old address is told how to get the first back", async () => {
  const { app, visit, link } = await startSite();
  const thief = await visit(ADA);
  const { id } = await me(thief);
  await link(thief, EVE);
  await unlinkFirst(thief);
  await move(app, thief, EVE.email);
  const key = await keyOf(app, thief);

  const second = await visit(ADA);
  const { token } = await app.mailbox.take(ADA.email, /was linked/);
  const refused = await app.client().request("POST", `/auth/ui/not-me?token=${token}`, { form: {} });
  expect([refused.status, refused.text]).toEqual([
    409,
    expect.stringContaining("delete it on its account page"),
  ]);
  expect(outcome(await second.delete("/auth/me"))).toBe("204");
  expect(outcome(await app.client().post("/auth/not-me", { token }))).toBe("200");

  expect(await checks(thief, key)).toEqual([401, 401]);
  expect((await me(await visit(EVE))).id).not.toBe(id);
  const owner = await visit(ADA);
  await typeMailedCode(app, owner, ADA.email);
  expect((await me(owner)).id).toBe(id);
});

test("each preset signs a new user up, and back in", async () => {
  const tid = "11111111-1111-1111-1111-111111111111";
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const apple = {
    CLIENT_SECRET: privateKey.export({ type: "pkcs8", format: "pem" }),
    TEAM_ID: "T",
    KEY_ID: "K",
  };
  const presets = {
    google: [{ DOMAINS: "example.com" }, { sub: "g", hd: "example.com", email_verified: true }],
    github: [{}, { id: 42, emails: [{ email: "github@example.com", verified: true }] }],
    microsoft: [{ TENANT: tid }, { tid, oid: "m", sub: "pairwise" }],
    apple: [apple, { sub: "a", email_verified: "true" }],
    gitlab: [{}, { sub: "l", email_verified: true }],
    discord: [{}, { id: "d", verified: true }],
  };
  const mocks = Object.entries(presets).map(([name, [own, claims]]) => ({
    name,
    own,
    claims,
    provider: startProvider(),
  }));
  const settings = mocks.map(({ name, own, provider }) => provider.settings(name, { ...TRUSTED, ...own }));
  const { app } = await startSite(Object.assign({}, ...settings));
  for (const { name, claims, provider } of mocks) {
    if (claims.tid) provider.metadata.issuer = `${provider.url}/${tid}/v2.0`;
    const { visit } = stepsWith(app, provider, name);
    const person = { ...claims, iss: provider.metadata.issuer ?? provider.url, email: `${name}@example.com` };
    const user = await me(await visit(person));
    expect(user).toMatchObject({ email: person.email, email_verified: true });
    const again = await visit(person);
    expect([(await me(again)).id, await makeKey(again)]).toEqual([user.id, "201"]);
  }
});
