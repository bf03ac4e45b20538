import { expect, test } from "bun:test";
import { changePassword, mailTo, NEW_PASSWORD, reset } from "../accounts/steps.ts";
import { bearer, USERS } from "../admin/staff.ts";
import { addSoftKey, softAssertion } from "../assurance/soft-key.ts";
import { ask, codeIn, reauthByCode, signInByCode } from "../email-code/support.ts";
import { outcome, verify } from "../factors/support.ts";
import { addApp, multiplyGrants } from "../oidc-provider/support.ts";
import { PASSWORD } from "../support/app.ts";
import { onEachDatabase } from "../support/needs.ts";
import { ADA, endOf, giveAddress, giveCode, identitiesOf, me, start, TRUSTED } from "./support.ts";

const MAPPED = { ...TRUSTED, ROLES: "ops=admin,writers=editor" };
const inGroups = (...groups) => ({ ...ADA, groups });
const detailOf = async (app, id) => (await bearer(app).get(`${USERS}/${id}`)).body;
const secondsAgo = (seconds) => ({ claims: { auth_time: Math.floor(Date.now() / 1000) - seconds } });

test("a provider speaks only for its domains, and trust without any is warned of", async () => {
  const { app, visit, link } = await start("sqlite", { ...TRUSTED, DOMAINS: "example.com" });
  const boss = await app.signUpVerified({ email: "boss@example.org" });
  for (const email of [boss.email, "ada@sub.example.com", "ada@example.com.example.org", undefined])
    expect(endOf((await visit({ ...ADA, email })).answer), email).toBe("forbidden");
  expect(endOf(await link(boss, { ...ADA, email: boss.email }))).toBe("forbidden");
  expect(endOf((await visit(ADA)).answer)).toBe("account");

  expect(app.output).not.toContain("PROVIDER_ACME_DOMAINS");
  await app.restart({ PROVIDER_ACME_DOMAINS: "" });
  expect(app.output).toContain("without PROVIDER_ACME_DOMAINS");
});

test("a required provider is the only way in for its domains", async () => {
  const { app, visit } = await start(
    "sqlite",
    { ...TRUSTED, DOMAINS: "example.com" },
    { EMAIL_SIGN_IN: "on" },
  );
  const origin = app.services.config.PUBLIC_URL;
  const ada = await app.signUpVerified({ email: ADA.email });
  const outsider = await app.signUpVerified({ email: "bob@example.org" });
  const [resetToken, mailed] = [await app.resetToken(ada.email), await ask(app, ada.email)];
  const { key } = await addSoftKey(ada, origin);
  await app.restart({ PROVIDER_ACME_REQUIRED: "on" });

  const post = (path, body) => app.client().post(`/auth/${path}`, body);
  const refused = {
    password: await post("login", { email: ada.email, password: PASSWORD }),
    "no account": await post("login", { email: "nobody@example.com", password: PASSWORD }),
    signup: await post("signup", { email: "new@example.com", password: PASSWORD }),
    forgot: await post("password/forgot", { email: ada.email }),
    "earlier reset link": await reset(app, resetToken),
    "new code": await post("email/login", { email: ada.email }),
    "earlier code": await mailed.post("/auth/email/login/verify", { token: mailed.token }),
    passkey: await post("passkeys/login", await softAssertion(app.client(), key, origin)),
  };
  for (const [way, answer] of Object.entries(refused)) expect(outcome(answer), way).toBe("403 sso_required");
  expect(outcome((await app.logIn(outsider)).answer)).toBe("200");

  const inside = await visit(ADA);
  await inside.post("/auth/passkeys/login", await softAssertion(inside, key, origin));
  expect((await me(inside)).id).toBe(ada.id);
  const move = async (client, new_email) => outcome(await client.post("/auth/email/change", { new_email }));
  expect([await move(inside, "ada@example.org"), await move(outsider, "bob@example.com")]).toEqual([
    "422 invalid_input",
    "422 invalid_input",
  ]);
  const [{ id }] = await identitiesOf(inside);
  expect(outcome(await inside.delete(`/auth/identities/${id}`))).toBe("409 last_sign_in_method");
});

onEachDatabase("a provider's roles", (dialect) => {
  test.each([
    [
      "a reset",
      async (app) => {
        await reset(app, await app.resetToken(ADA.email));
        return app.logIn({ email: ADA.email, password: NEW_PASSWORD });
      },
    ],
    ["a mailed code", (app) => signInByCode(app, ADA.email)],
    [
      "a first password, set after a mailed code",
      async (app, session) => {
        await reauthByCode(app, Object.assign(session, { email: ADA.email }));
        await changePassword(session);
        return session;
      },
    ],
  ])("wait for its next word after %s", async (_way, comeIn) => {
    const { app, visit } = await start(dialect, MAPPED, { EMAIL_SIGN_IN: "on" });
    const session = await visit(inGroups("ops"));
    await bearer(app).put(`${USERS}/${(await me(session)).id}/roles/billing`);
    expect((await me(await comeIn(app, session))).roles).toEqual(["billing"]);
    expect((await me(await visit(inGroups("ops")))).roles).toEqual(["billing", "admin"]);
  });

  test("follow a link and a re-authentication, even one that is too old", async () => {
    const { app, link, reauth } = await start(dialect, MAPPED);
    const user = await app.signUp();
    await link(user, inGroups("ops", "writers"));
    expect((await me(user)).roles).toEqual(["admin", "editor"]);
    await reauth(user, inGroups("writers"));
    expect([(await me(user)).roles, (await user.get(USERS)).status]).toEqual([["editor"], 403]);
    expect(endOf(await reauth(user, inGroups(), secondsAgo(3600)))).toBe("reauth_required");
    expect((await me(user)).roles).toEqual([]);
  });

  test("can go at a sign-in that then works, even for a user with very many tokens", async () => {
    const { app, visit } = await start(dialect, MAPPED);
    const earlier = await visit(inGroups("writers"));
    await (await addApp(app)).signIn(earlier);
    await multiplyGrants(app, 5_000);
    const later = await visit(inGroups());
    expect([(await me(later)).roles, await earlier.check()]).toEqual([[], 401]);
  });

  test("are its own, and so are an administrator's", async () => {
    const { app, visit } = await start(dialect, MAPPED);
    const { id } = await me(await visit(inGroups("writers")));
    const [admin, editor] = [bearer(app), `${USERS}/${id}/roles/editor`];
    const sources = async () => (await detailOf(app, id)).role_sources;
    expect(outcome(await admin.delete(editor))).toBe("409 role_from_provider");
    await admin.patch(`${USERS}/${id}`, { roles: ["editor", "admin"] });
    expect(await sources()).toEqual({ editor: ["provider:acme"], admin: ["administrator"] });

    await admin.put(editor);
    expect((await admin.delete(editor)).body.role_sources.editor).toEqual(["provider:acme"]);
    await admin.put(editor);
    await visit(inGroups());
    expect(await sources()).toEqual({ editor: ["administrator"], admin: ["administrator"] });
  });

  test("go when the mapping drops them, and when 0.2.0 recorded no source", async () => {
    const { app, visit } = await start(dialect, MAPPED);
    await visit(inGroups("ops", "writers"));
    await app.restart({ PROVIDER_ACME_ROLES: "writers=editor" });
    expect((await me(await visit(inGroups("ops", "writers")))).roles).toEqual(["editor"]);
    await app.sql("update users set roles = 'editor,billing', role_sources = '{}'");
    expect((await me(await visit(inGroups()))).roles).toEqual(["billing"]);
  });
});

onEachDatabase("a sign-in that stops at the second factor", (dialect) => {
  test("changes nothing until that is passed", async () => {
    const { app, visit } = await start(dialect, MAPPED);
    const owner = await app.enrolTotp(await app.signUpVerified({ email: ADA.email }));
    await app.sql("update users set roles = 'editor'");
    const wiki = await addApp(app, { role: "editor" });
    const tokens = await wiki.signIn(owner);
    const state = async () => [
      (await identitiesOf(owner)).length,
      (await me(owner)).roles,
      await wiki.isActive(tokens),
    ];

    const halfway = await visit(inGroups("ops"));
    expect([endOf(halfway.answer), await state()]).toEqual(["mfa", [0, ["editor"], true]]);
    expect((await mailTo(app, ADA.email)).filter(({ subject }) => /linked/.test(subject))).toEqual([]);
    expect(outcome(await verify(halfway, "totp", owner.nextCode()))).toBe("200");
    expect(await state()).toEqual([1, ["admin"], false]);
  });

  test("still loses its lost roles when a later sign-in has begun, and is never finished", async () => {
    const { app, visit, link } = await start(dialect, MAPPED);
    const owner = await app.enrolTotp(await app.signUpVerified());
    await link(owner, inGroups("ops"));
    const first = await visit(inGroups("writers"));
    app.clock.advance({ seconds: 1 });
    await visit(inGroups("writers"));
    expect((await verify(first, "totp", owner.nextCode())).body.roles).toEqual([]);
  });

  test("brings back no role that a later answer took, and fails once its identity is suspended", async () => {
    const { app, visit, link, reauth } = await start(dialect, MAPPED);
    const owner = await app.enrolTotp(await app.signUpVerified());
    await link(owner, inGroups("writers"));
    const [first, second] = [await visit(inGroups("writers")), await visit(inGroups("writers"))];
    app.clock.advance({ seconds: 1 });
    await reauth(owner, inGroups());
    expect((await verify(first, "totp", owner.nextCode())).body.roles).toEqual([]);
    await bearer(app).post(`${USERS}/${owner.id}/reset`);
    expect(outcome(await verify(second, "totp", owner.nextCode()))).toBe("401 not_authenticated");
  });
});

test("the time that Google gives counts, for a first sign-in, a later one and a re-authentication", async () => {
  const { app, visit, reauth } = await start("sqlite", {}, {}, "google");
  const wiki = await addApp(app);
  const MONTH = 30 * 86_400;
  const isRecent = async (client) => (await client.delete("/auth/sessions/none")).code !== "reauth_required";
  for (const client of [await visit(ADA, secondsAgo(MONTH)), await visit(ADA, secondsAgo(MONTH))]) {
    const { claims } = await wiki.signIn(client);
    expect([await isRecent(client), Math.round((claims.iat - claims.auth_time) / 86_400)]).toEqual([
      false,
      30,
    ]);
    expect(endOf(await reauth(client, ADA, secondsAgo(MONTH)))).toBe("reauth_required");
    await reauth(client, ADA, secondsAgo(60));
    expect(await isRecent(client)).toBe(true);
  }
});

test("strangers who start sign-ups for an address, and guess at its codes, leave its owner a way", async () => {
  const settings = { EMAIL_VERIFICATION: "required", LOGIN_FREE_FAILURES: "1", LOGIN_DELAY_SECONDS: "3600" };
  const { app, visit } = await start("sqlite", {}, settings);
  async function begin(sub, ip) {
    const client = await visit({ sub }, undefined, app.client({ ip }));
    expect(endOf(await giveAddress(client, ADA.email))).toBe("social");
    return client;
  }
  for (let each = 1; each <= 8; each++)
    await giveCode(await begin(`stranger ${each}`, `10.0.0.${each}`), "000000");
  app.clock.advance({ minutes: 14 });
  const owner = await begin("ada", "10.0.1.1");
  const mails = await mailTo(app, ADA.email);
  expect(mails).toHaveLength(5);

  expect((await giveCode(owner, codeIn(mails.at(-1)))).status).toBe(429);
  const follow = (client) =>
    client.request("POST", `/auth/ui/social?token=${mails.at(-1).token}`, { form: { intent: "link" } });
  const latecomer = await begin("latecomer", "10.0.1.2");
  expect([endOf(await follow(app.client())), endOf(await follow(owner))]).toEqual(["login", "account"]);
  expect([(await me(owner)).email_verified, (await follow(latecomer)).status]).toEqual([true, 401]);
});
