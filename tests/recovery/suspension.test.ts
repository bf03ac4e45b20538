import { expect, test } from "bun:test";
import { mailTo, NEW_PASSWORD, reset } from "../accounts/steps.ts";
import { bearer, USERS } from "../admin/staff.ts";
import { addSoftKey, softAssertion } from "../assurance/soft-key.ts";
import { outcome, verify } from "../factors/support.ts";
import { disown, EVE, endOf, identitiesOf, me, start, typeMailedCode } from "../social/support.ts";
import { onEachDatabase } from "../support/needs.ts";

const REFUSED = "401 invalid_credentials";

/** An owner, and someone else who has signed in with her password. */
async function withIntruder(dialect, settings) {
  const site = await start(dialect, {}, { API_KEYS: "on", ...settings });
  const { app } = site;
  const origin = app.services.config.PUBLIC_URL;
  const owner = await app.signUpVerified();
  const admin = bearer(app);
  const path = `${USERS}/${owner.id}`;
  const useResetLink = async (token) => {
    expect(outcome(await reset(app, token))).toBe("200");
    owner.password = NEW_PASSWORD;
  };
  return {
    ...site,
    owner,
    admin,
    path,
    intruder: await app.logIn(owner),
    addPasskey: (client, name) => addSoftKey(client, origin, name),
    present: async ({ key }, client = app.client()) =>
      outcome(await client.post("/auth/passkeys/login", await softAssertion(client, key, origin))),
    resetByMail: async () => useResetLink(await app.resetToken(owner.email)),
    async resetByAdmin() {
      await admin.post(`${path}/reset`);
      await useResetLink((await app.mailbox.take(owner.email, /Reset your/)).token);
    },
  };
}

const passkeysOf = async (client) => (await client.get("/auth/passkeys")).body.passkeys;

onEachDatabase("a reset", (dialect) => {
  test("suspends a new device's passkey and identity, and lets the owner in to remove them", async () => {
    const { app, owner, intruder, addPasskey, present, link, visit, resetByMail } =
      await withIntruder(dialect);
    await link(intruder, EVE);
    const planted = await addPasskey(intruder);
    await resetByMail();

    expect(await present(planted)).toBe(REFUSED);
    const stranger = await visit(EVE);
    expect([endOf(stranger.answer), await stranger.check()]).toEqual(["social", 401]);
    const told = (await mailTo(app, owner.email)).findLast(({ subject }) =>
      /password was changed/.test(subject),
    );
    expect(told.text).toMatch(/are\s+suspended.*Two-factor\s+authentication\s+is\s+off/s);

    const back = await app.logIn(owner);
    expect([outcome(back.answer), back.answer.body.mfa_enabled]).toEqual(["200", false]);
    expect((await back.get("/auth/mfa")).body.recovery_codes_left).toBe(0);
    expect(
      [...(await passkeysOf(back)), ...(await identitiesOf(back))].map((each) => each.suspended),
    ).toEqual([true, true]);
    expect(outcome(await back.delete(`/auth/passkeys/${planted.id}`))).toBe("204");
    expect(await present(planted)).toBe(REFUSED);
  });

  test("leaves what the owner's own device added, and the need for it", async () => {
    const { app, owner, addPasskey, present, link, visit, resetByMail } = await withIntruder(dialect);
    await link(owner, EVE);
    const own = await addPasskey(owner);
    await resetByMail();
    expect([await present(own), endOf((await visit(EVE)).answer)]).toEqual(["200", "mfa"]);
    expect(outcome((await app.logIn(owner)).answer)).toBe("401 mfa_required");
  });

  test("leaves a passkey that is over a week old", async () => {
    const { app, owner, intruder, addPasskey, present, resetByMail } = await withIntruder(dialect);
    const old = await addPasskey(intruder);
    app.clock.advance({ days: 7, minutes: 1 });
    await resetByMail();
    expect([await present(old), outcome((await app.logIn(owner)).answer)]).toEqual([
      "200",
      "401 mfa_required",
    ]);
  });

  test("is no way past a factor that a new device replaced with a passkey", async () => {
    const { app, owner, addPasskey, present, resetByMail } = await withIntruder(dialect);
    await app.enrolTotp(owner);
    const phone = await app.logIn(owner);
    await verify(phone, "totp", owner.nextCode());
    await phone.delete("/auth/mfa/totp");
    const passkey = await addPasskey(await app.logIn(owner));
    await resetByMail();

    const mailboxReader = await app.logIn(owner);
    expect([outcome(mailboxReader.answer), await present(passkey)]).toEqual(["401 mfa_required", REFUSED]);
    expect(await present(passkey, mailboxReader)).toBe("200");
  });

  test("suspends again what a new device has kept", async () => {
    const { app, owner, intruder, addPasskey, present, resetByMail } = await withIntruder(dialect);
    const planted = await addPasskey(intruder);
    await resetByMail();
    const again = await app.logIn(owner);
    const kept = await again.post(`/auth/passkeys/${planted.id}/keep`);
    expect([kept.body.suspended, kept.body.recovery_codes.length]).toEqual([false, 10]);
    expect([(await me(again)).mfa_enabled, await present(planted)]).toEqual([true, "200"]);

    await resetByMail();
    expect([await present(planted), outcome((await app.logIn(owner)).answer)]).toEqual([REFUSED, "200"]);
  });
});

onEachDatabase("an administrator", (dialect) => {
  test("who sets the address and forces a reset gives the account back", async () => {
    const { app, owner, intruder, admin, path, addPasskey, present, resetByAdmin } =
      await withIntruder(dialect);
    const planted = await addPasskey(intruder);
    await admin.patch(path, { email: owner.email, email_verified: true });
    expect(await present(planted)).toBe(REFUSED);
    // Their session lasts until the link is used, and gains nothing by it.
    await intruder.post(`/auth/passkeys/${planted.id}/keep`);
    await resetByAdmin();
    expect([await present(planted), await intruder.check()]).toEqual([REFUSED, 401]);
    expect(outcome((await app.logIn(owner)).answer)).toBe("200");
  });

  test.each([
    ["starts a reset", ({ admin, path }) => admin.post(`${path}/reset`)],
    ["sets the same address", ({ admin, path, owner }) => admin.patch(path, { email: owner.email })],
  ])("who %s suspends every passkey, identity and key until it is kept", async (_act, act) => {
    const site = await withIntruder(dialect);
    const { app, owner, addPasskey, present, link, visit } = site;
    await link(owner, EVE);
    const own = await addPasskey(owner);
    const { id: keyId, key } = (await owner.post("/auth/keys", { name: "Script" })).body;
    const other = await app.another();
    const script = other.client({ headers: { authorization: `Bearer ${key}` } });
    const outcomes = async () => [await present(own), endOf((await visit(EVE)).answer), await script.check()];
    expect(await outcomes()).toEqual(["200", "mfa", 200]);

    await act(site);
    expect(await outcomes()).toEqual([REFUSED, "social", 401]);
    const paths = [`passkeys/${own.id}`, `identities/${(await identitiesOf(owner))[0].id}`, `keys/${keyId}`];
    const stranger = await app.signUp();
    for (const path of paths)
      expect(outcome(await stranger.post(`/auth/${path}/keep`))).toBe("404 not_found");
    for (const path of paths) expect((await owner.post(`/auth/${path}/keep`)).body.suspended).toBe(false);
    expect(await outcomes()).toEqual(["200", "mfa", 200]);
  });
});

test("a suspended passkey does not re-authenticate a session by itself", async () => {
  const { app, owner, admin, path, addPasskey } = await withIntruder("sqlite");
  const { key } = await addPasskey(owner);
  const reauth = async (more) =>
    outcome(
      await owner.post("/auth/reauth", {
        passkey: await softAssertion(owner, key, app.services.config.PUBLIC_URL, "reauth"),
        ...more,
      }),
    );
  expect(await reauth()).toBe("200");
  await admin.post(`${path}/reset`);
  expect([await reauth(), await reauth({ password: owner.password })]).toEqual([REFUSED, "200"]);
});

test("a sign-in on the pages shows what is suspended, until each is kept or removed", async () => {
  const { app, owner, intruder, addPasskey, link, resetByMail } = await withIntruder("sqlite");
  await link(intruder, EVE);
  const planted = await addPasskey(intruder, "<b>Phone</b>");
  await resetByMail();
  const browser = app.client();
  const send = (page, form) => browser.request("POST", `/auth/ui/${page}?return_to=/docs`, { form });
  const signIn = () => send("login", { email: owner.email, password: owner.password });
  expect((await signIn()).headers.get("location")).toBe("/auth/ui/account/review?return_to=%2Fdocs");
  const { text } = await browser.get("/auth/ui/account/review");
  for (const shown of ["&lt;b&gt;Phone", EVE.email]) expect(text).toContain(shown);

  app.clock.advance({ minutes: 11 });
  const remove = () => send("account/review", { intent: "remove-passkey", id: planted.id });
  expect(endOf(await remove())).toBe("reauth");
  await signIn();
  await remove();
  await send("account/review", { intent: "keep-identity", id: (await identitiesOf(browser))[0].id });
  expect([await passkeysOf(browser), (await identitiesOf(browser))[0].suspended]).toEqual([[], false]);
  expect((await signIn()).headers.get("location")).toEndWith("/docs");
});

test("where a passkey is the only way in, its owner is mailed a way back that still needs it", async () => {
  const { app, owner, addPasskey, present } = await withIntruder("sqlite");
  const own = await addPasskey(owner);
  await app.restart({ PASSWORD_SIGN_IN: "off" });
  const thief = app.client();
  await present(own, thief);
  await thief.post("/auth/keys", { name: "Mine now" });
  await disown(app, owner.email, /API key/);
  expect(await present(own)).toBe(REFUSED);

  const { token } = await app.mailbox.take(owner.email, /Sign in to your account again/);
  const back = app.client();
  expect((await back.get(`/auth/ui/reset?token=${token}`)).text).toContain("Sign in again");
  expect(outcome(await back.post("/auth/invitation/accept", { token }))).toBe("401 mfa_required");
  expect([await present(own, back), await back.check()]).toEqual(["200", 200]);
});

test("an owner whose way back has expired gets another by showing the suspended passkey", async () => {
  const { app, owner, admin, path, addPasskey, present } = await withIntruder("sqlite");
  const own = await addPasskey(owner);
  await app.restart({ PASSWORD_SIGN_IN: "off" });
  await admin.patch(path, { email: owner.email });
  await app.mailbox.take(owner.email, /Sign in to your account again/);
  app.clock.advance({ days: 8 });

  for (let each = 0; each < 7; each++) expect(await present(own)).toBe(REFUSED);
  const links = (await mailTo(app, owner.email)).filter(({ subject }) => /account again/.test(subject));
  expect(links).toHaveLength(1 + 5);
  const back = app.client();
  await back.post("/auth/invitation/accept", { token: links.at(-1).token });
  expect([await present(own, back), await back.check()]).toEqual(["200", 200]);
});

onEachDatabase('"this wasn\'t me" after a reset', (dialect) => {
  test.each([
    ["first", 0, 0],
    ["second", 1, 1],
  ])("still removes the passkeys since the %s sign-in, and requires none", async (_which, link, left) => {
    const { app, owner, intruder, addPasskey, present, resetByMail } = await withIntruder(dialect);
    const first = await addPasskey(intruder);
    const again = app.client();
    await present(first, again);
    await addPasskey(again);
    const notices = (await mailTo(app, owner.email)).filter(({ text }) => /A\s+passkey\s+was/.test(text));
    await resetByMail();

    expect(outcome(await app.client().post("/auth/not-me", { token: notices[link].token }))).toBe("200");
    await resetByMail();
    const back = await app.logIn(owner);
    expect([outcome(back.answer), (await passkeysOf(back)).length]).toEqual(["200", left]);
  });
});

test("an identity that a mailed code let back in counts as kept", async () => {
  const { app, owner, admin, path, link, visit, resetByMail } = await withIntruder("sqlite");
  await link(owner, EVE);
  await admin.patch(path, { email: owner.email });
  const talkedIntoIt = await visit(EVE);
  expect(endOf(await typeMailedCode(app, talkedIntoIt, owner.email))).toBe("account");
  await app.mailbox.take(owner.email, /was kept/);
  await resetByMail();
  expect(endOf((await visit(EVE)).answer)).toBe("social");
});

test("an owner who must enrol again can do so on the device that holds a suspended passkey", async () => {
  const {
    app,
    owner,
    intruder: newLaptop,
    addPasskey,
    resetByMail,
  } = await withIntruder("sqlite", { MFA_REQUIRED: "all" });
  await addPasskey(newLaptop);
  const excluded = async (client) =>
    (await client.post("/auth/passkeys/register/options")).body.excludeCredentials.length;
  expect(await excluded(newLaptop)).toBe(1);
  await resetByMail();
  expect(await excluded(await app.logIn(owner))).toBe(0);
});
