import { expect, test } from "bun:test";
import { bearer, USERS } from "../admin/staff.ts";
import { addSoftKey } from "../assurance/soft-key.ts";
import { onEachDatabase } from "../support/needs.ts";
import {
  ADA,
  EVE,
  endOf,
  giveAddress,
  giveCode,
  identitiesOf,
  me,
  start,
  TRUSTED,
  typeMailedCode,
} from "./support.ts";

const LOCAL = {
  absent: async () => undefined,
  unverified: (app, email) => app.signUp({ email }),
  verified: (app, email) => app.signUpVerified({ email }),
  "with a factor": async (app, email) => app.enrolTotp(await app.signUpVerified({ email })),
  async disabled(app, email) {
    const user = await app.signUpVerified({ email });
    await bearer(app).patch(`${USERS}/${user.id}`, { disabled: true });
    return user;
  },
};

/** Where the callback leads, whether the identity is linked, the address verified, and the password still there. */
const TABLE = [
  { local: "absent", proved: ["account", true, true, false], otherwise: ["account", true, false, false] },
  {
    local: "unverified",
    proved: ["account", true, true, false],
    otherwise: ["email_taken", false, false, true],
  },
  { local: "verified", proved: ["account", true, true, true], otherwise: ["email_taken", false, true, true] },
  {
    local: "with a factor",
    proved: ["mfa", false, true, true],
    otherwise: ["email_taken", false, true, true],
  },
  {
    local: "disabled",
    proved: ["account_disabled", false, true, true],
    otherwise: ["email_taken", false, true, true],
  },
];

onEachDatabase("linking", (dialect) => {
  test.each([true, false])("by address, with a provider whose trust is %p", async (isTrusted) => {
    const { app, visit } = await start(
      dialect,
      { TRUST_EMAIL: String(isTrusted) },
      { ABUSE_PROTECTION: "off" },
    );
    let serial = 0;
    for (const { local, proved, otherwise } of TABLE) {
      for (const email_verified of [true, false, undefined]) {
        const person = { sub: `sub-${++serial}`, email: `person${serial}@example.com`, email_verified };
        const earlier = await LOCAL[local](app, person.email);
        const client = await visit(person);
        const [{ id }] = await app.sql(`select id from users where email = '${person.email}'`);
        const user = (await bearer(app).get(`${USERS}/${id}`)).body;
        const isLinked =
          (await app.count("identities", `user_id = ${id} and subject = '${person.sub}'`)) === 1;
        const expected = isTrusted && email_verified ? proved : otherwise;
        const row = { local, email_verified };
        expect([row, endOf(client.answer), isLinked, user.email_verified, user.has_password]).toEqual([
          row,
          ...expected,
        ]);
        expect(await client.check()).toBe(expected[0] === "account" ? 200 : 401);
        if (local === "unverified") expect(await earlier.check()).toBe(expected === proved ? 401 : 200);
      }
    }
  });

  test("from the account, with a notice and an event; the identity is then not its address", async () => {
    const { app, visit, link } = await start(dialect);
    const [user, other] = [await app.signUpVerified(), await app.signUp()];
    expect(endOf(await link(user, ADA))).toBe("account");
    expect((await app.mailbox.take(user.email, /was linked/)).text).toContain("Acme account ada@example.com");
    expect(endOf(await link(other, ADA))).toBe("identity_taken");
    expect((await me(await visit({ ...ADA, email: other.email }))).id).toBe(user.id);

    const [identity] = await identitiesOf(user);
    expect(identity).toMatchObject({ provider: "acme", subject: ADA.sub, email: other.email });
    expect((await user.get("/auth/me/export")).body.identities).toEqual([identity]);
    expect((await other.delete(`/auth/identities/${identity.id}`)).status).toBe(404);
    expect((await user.delete(`/auth/identities/${identity.id}`)).status).toBe(204);
    await app.mailbox.take(user.email, /was unlinked/);
    expect(await app.count("audit_events", "type in ('identity_linked', 'identity_unlinked')")).toBe(2);
    expect((await me(await visit(ADA))).id).not.toBe(user.id);
  });

  test("an address is asked for, and proved where that is required, without a word of other accounts", async () => {
    const { app, visit } = await start(dialect);
    const taken = await app.signUpVerified();
    const nameless = await visit({ sub: "no-address" });
    expect((await nameless.get("/auth/ui/social")).text).toContain("Acme did not give us an email address");
    expect((await giveAddress(nameless, taken.email)).text).toContain("already an account");
    await giveAddress(nameless, "typed@example.com");
    expect(await me(nameless)).toMatchObject({ email: "typed@example.com", email_verified: false });
    await app.mailbox.take("typed@example.com", /Verify/);

    await app.restart({ SIGNUP_DOMAINS: "example.com" });
    const seen = [];
    for (const email of [taken.email, ADA.email]) {
      const client = await visit({ ...ADA, email });
      const asked = await giveAddress(client, email);
      const page = (await client.get("/auth/ui/social")).text.replace(email, "");
      seen.push([endOf(client.answer), endOf(asked), page, (await giveCode(client, "wrong")).status]);
      expect(await client.check()).toBe(401);
      if (email === taken.email)
        expect((await app.mailbox.take(email, /already have/)).text).not.toMatch(/code is/);
      else await typeMailedCode(app, client, email);
      expect((await me(client)).email_verified).toBe(email === ADA.email ? true : undefined);
    }
    expect(seen[0]).toEqual(seen[1]);
    const outsider = await visit(EVE);
    expect((await giveAddress(outsider, "eve@example.org")).text).toContain(
      "only to email addresses at example.com",
    );
  });
});

test("closed sign-up and domains hold for a vouched address, and an invited user gets in", async () => {
  const { app, visit } = await start("sqlite", TRUSTED, { SIGNUP_OPEN: "false" });
  await bearer(app).post(USERS, { email: ADA.email });
  expect(endOf((await visit(EVE)).answer)).toBe("signup_closed");
  expect(endOf((await visit({ ...ADA, email_verified: false })).answer)).toBe("signup_closed");
  expect(await me(await visit(ADA))).toMatchObject({ email: ADA.email, email_verified: true });
  await app.restart({ SIGNUP_DOMAINS: "example.org" });
  expect(endOf((await visit(EVE)).answer)).toBe("signup_closed");
  expect(await (await visit({ ...EVE, email: "eve@example.org" })).check()).toBe(200);
});

test("an address that only folds to someone's is not vouched for", async () => {
  const { app, visit } = await start("sqlite", TRUSTED);
  await app.signUpVerified({ email: "kim@example.com" });
  expect(await (await visit({ ...EVE, email: "\u212aim@example.com" })).check()).toBe(401);
  expect(await (await visit({ ...EVE, email: "Kim@Example.com" })).check()).toBe(200);
});

test("an account from before verification was required has a way on", async () => {
  const { app, visit } = await start("sqlite");
  await visit(ADA);
  await app.restart({ EMAIL_VERIFICATION: "required" });
  const client = await visit(ADA);
  expect(await client.check()).toBe(401);
  await typeMailedCode(app, client, ADA.email);
  expect((await me(client)).email_verified).toBe(true);
});

test("a link needs a recent sign-in, and the session that began it", async () => {
  const { app, provider, link } = await start("sqlite");
  const [user, other] = [await app.signUp(), await app.signUp()];
  const callback = provider.approve((await user.post("/auth/social/acme/link")).body.url, EVE);
  expect(endOf(await other.get(callback))).toBe("invalid_token");
  other.cookies.postern_social = user.cookies.postern_social;
  expect(endOf(await other.get(callback))).toBe("not_authenticated");
  app.clock.advance({ minutes: 11 });
  expect(endOf(await link(user, EVE))).toBe("reauth_required");
  await user.copy().post("/auth/logout");
  expect(endOf(await user.get(callback))).toBe("not_authenticated");
  expect(await app.count("identities")).toBe(0);
});

test("the last way to sign in stays, be it an identity or a passkey", async () => {
  const { app, visit } = await start("sqlite", TRUSTED);
  const user = await visit(ADA);
  const unlink = `/auth/identities/${(await identitiesOf(user))[0].id}`;
  expect((await user.delete(unlink)).code).toBe("last_sign_in_method");
  const passkey = `/auth/passkeys/${(await addSoftKey(user, app.services.config.PUBLIC_URL)).id}`;
  expect((await user.delete(unlink)).status).toBe(204);
  expect((await user.delete(passkey)).code).toBe("last_sign_in_method");
  await app.restart({ EMAIL_SIGN_IN: "on" });
  expect((await user.delete(passkey)).status).toBe(204);
});

test("re-authentication wants the same identity, a fresh sign-in there, and the second factor", async () => {
  const { app, visit, reauth } = await start("sqlite", TRUSTED);
  const user = await visit(ADA);
  await visit(EVE);
  const isRecent = async () => (await user.delete("/auth/sessions/none")).code === "not_found";
  app.clock.advance({ minutes: 11 });
  expect((await user.post("/auth/social/acme/reauth")).body.url).toContain("prompt=login&max_age=0");
  expect(endOf(await reauth(user, EVE))).toBe("invalid_credentials");
  for (const auth_time of [undefined, Math.floor(Date.now() / 1000) - 120])
    expect(endOf(await reauth(user, ADA, { claims: { auth_time } }))).toBe("reauth_required");
  expect(await isRecent()).toBe(false);
  expect(endOf(await reauth(user, ADA))).toBe("account");
  expect(await isRecent()).toBe(true);

  await app.enrolTotp(user);
  app.clock.advance({ minutes: 11 });
  expect(endOf(await reauth(user, ADA))).toBe("reauth");
  expect(await isRecent()).toBe(false);
  expect((await user.post("/auth/reauth", { method: "totp", code: user.nextCode() })).status).toBe(200);
  expect(await isRecent()).toBe(true);
});

onEachDatabase("groups", (dialect) => {
  test("give and take the mapped roles at each sign-in, even from the last administrator", async () => {
    const { app, visit, link } = await start(dialect, {
      ROLES: "ops=admin,/dev team=staff",
      GROUPS_CLAIM: "realm.groups",
    });
    const rolesOf = async (person, ...groups) =>
      (await me(await visit({ ...person, realm: { groups } }))).roles;
    const ada = await visit({ ...ADA, realm: { groups: ["ops", "admin"] } });
    expect((await me(ada)).roles).toEqual(["admin"]);
    await bearer(app).patch(`${USERS}/${(await me(ada)).id}`, { roles: ["admin", "billing"] });
    expect(await rolesOf(ADA, "/dev team")).toEqual(["billing", "staff"]);
    expect(app.output).toContain("The last administrator lost the role");
    expect(await rolesOf(EVE, "ops")).toEqual(["admin"]);
    expect(await rolesOf(ADA)).toEqual(["billing"]);
    expect((await me(ada)).roles).toEqual(["billing"]);

    const user = await app.signUp();
    await link(user, { sub: "third" });
    expect(await rolesOf({ sub: "third" }, "/dev team")).toEqual(["staff"]);
    await user.delete(`/auth/identities/${(await identitiesOf(user))[0].id}`);
    expect((await me(user)).roles).toEqual([]);
  });
});
