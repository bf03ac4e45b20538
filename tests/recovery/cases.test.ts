import { expect, test } from "bun:test";
import { changePassword, mailTo, move, NEW_PASSWORD, reset, tryPassword } from "../accounts/steps.ts";
import { ADMIN_TOKEN, bearer, USERS, withRole } from "../admin/staff.ts";
import { addSoftKey, softAssertion } from "../assurance/soft-key.ts";
import { outcome, signInWith, verify, withTotp } from "../factors/support.ts";
import { PASSWORD, PRODUCTION, startPostern } from "../support/app.ts";
import { onEachDatabase } from "../support/needs.ts";

const disown = (app, token) => app.client().post("/auth/not-me", { token });
const newest = async (app, email, subject) =>
  (await mailTo(app, email)).findLast((mail) => subject.test(mail.subject));

/** All that the mailbox alone can do: the link, the reset that it starts, and a sign-in. */
async function recover(app, user, subject) {
  const answer = await disown(app, (await newest(app, user.email, subject)).token);
  expect(outcome(await reset(app, (await newest(app, user.email, /Reset your/)).token))).toBe("200");
  user.password = NEW_PASSWORD;
  return { said: answer.body.message, client: await app.logIn(user) };
}

onEachDatabase("the mailbox and the second factor", (dialect) => {
  test("undoing a replaced authenticator keeps the factor required and the older codes good", async () => {
    const { app, user } = await withTotp(dialect);
    const { recoveryCodes } = user;
    const laptop = await app.logIn(user);
    await verify(laptop, "totp", user.nextCode());
    await laptop.delete("/auth/mfa/totp");
    await app.enrolTotp(laptop);

    const { client } = await recover(app, user, /factor was added/);
    expect(client.answer.body).toMatchObject({ code: "mfa_required", methods: ["recovery_code"] });
    expect(await signInWith(app, user, "totp", laptop.nextCode())).toBe("401 invalid_code");
    expect(await signInWith(app, user, "recovery_code", laptop.recoveryCodes[0])).toBe("401 invalid_code");
    expect(outcome(await verify(client, "recovery_code", recoveryCodes[0]))).toBe("200");
    expect((await newest(app, user.email, /was secured/)).text).toContain("still requires a second factor");
    expect(await app.count("audit_events", "type = 'not_me'")).toBe(1);
  });

  test("a factor that a long session added 20 days ago stays", async () => {
    const { app, user } = await withTotp(dialect, { SESSION_EXPIRE_HOURS: "720" });
    app.clock.advance({ days: 20 });
    await user.post("/auth/reauth", { password: PASSWORD, method: "totp", code: user.nextCode() });
    await changePassword(user, "one more passphrase");
    const { client } = await recover(app, user, /password was changed/);
    expect(outcome(await verify(client, "totp", user.nextCode()))).toBe("200");
  });

  test.each(["optional", "required"])(
    "with verification %s, the creating device's first factor leaves the account to an administrator",
    async (EMAIL_VERIFICATION) => {
      const app = await startPostern(dialect, { ADMIN_TOKEN, EMAIL_VERIFICATION });
      const user = Object.assign(app.client(), { email: "ada@example.com", password: PASSWORD });
      const credentials = { email: user.email, password: PASSWORD };
      await user.post("/auth/signup", credentials);
      await user.post("/auth/email/verify", {
        token: (await app.mailbox.take(user.email)).token,
        password: PASSWORD,
      });
      // A reset elsewhere makes it a stranger, but not a new device.
      await user.post("/auth/login", credentials);
      await reset(app, await app.resetToken(user.email), PASSWORD);
      const { id } = (await user.post("/auth/login", credentials)).body;
      await app.enrolTotp(user);

      const { said, client } = await recover(app, user, /factor was added/);
      for (const text of [said, client.answer.body.detail, (await client.get("/auth/ui/mfa")).text])
        expect(text).toContain("Ask an administrator");
      expect(client.answer.body.methods).toEqual([]);
      expect(outcome(await bearer(app).delete(`${USERS}/${id}/factors/all`))).toBe("204");
      expect(outcome((await app.logIn(user)).answer)).toBe("200");
    },
  );

  test("an intruder's passkey goes, the one that they used is suspended, and another stays", async () => {
    const app = await startPostern(dialect);
    const origin = app.services.config.PUBLIC_URL;
    const user = await app.signUpVerified();
    const signIn = async (client, { key }) =>
      client.post("/auth/passkeys/login", await softAssertion(client, key, origin));
    const own = await addSoftKey(user, origin);
    const stolen = await addSoftKey(user, origin);
    const intruder = app.client();
    await signIn(intruder, stolen);
    const planted = await addSoftKey(intruder, origin);
    await disown(app, (await newest(app, user.email, /factor was added/)).token);
    for (const passkey of [planted, stolen])
      expect(outcome(await signIn(app.client(), passkey))).toBe("401 invalid_credentials");

    // The account has no password now, and its owner sets a first one without the mailed link.
    expect(outcome(await signIn(user, own))).toBe("200");
    expect((await user.get("/auth/ui/account/password")).text).not.toContain("Current password");
    const stale = user.copy();
    app.clock.advance({ minutes: 11 });
    const set = (client) => client.post("/auth/password/change", { new_password: NEW_PASSWORD });
    expect(outcome(await set(stale))).toBe("403 reauth_required");
    await signIn(user, own);
    expect([outcome(await set(user)), outcome(await set(user))]).toEqual(["200", "422 invalid_input"]);
  });

  test("a squatter's passkey does not open the account once its address is proved", async () => {
    const app = await startPostern(dialect, { SMTP_URL: "" });
    const origin = app.services.config.PUBLIC_URL;
    const squatter = await app.signUp();
    const { key } = await addSoftKey(squatter, origin);
    await app.restart({ SMTP_URL: app.mailbox.url });
    await reset(app, await app.resetToken(squatter.email));
    const client = app.client();
    const answer = await client.post("/auth/passkeys/login", await softAssertion(client, key, origin));
    expect([outcome(answer), await squatter.check()]).toEqual(["401 invalid_credentials", 401]);
  });

  test("wrong codes lock no recovery code, are mailed, and go with the factor", async () => {
    const { app, user } = await withTotp(dialect, { ADMIN_TOKEN });
    async function lockOut() {
      for (let n = 0; n < 10; n++) {
        app.clock.advance({ minutes: 1 });
        expect(await signInWith(app, user, "totp", "0")).toBe("401 invalid_code");
      }
      expect(await signInWith(app, user, "totp", user.nextCode())).toBe("429 rate_limited");
    }
    await lockOut();
    expect((await app.mailbox.take(user.email, /wrong codes/)).link).toContain("not-me");
    expect(await signInWith(app, user, "recovery_code", user.recoveryCodes[0])).toBe("200");

    await lockOut();
    await bearer(app).delete(`${USERS}/${user.id}/factors/totp`);
    const again = await app.enrolTotp(await app.logIn(user));
    expect(await signInWith(app, user, "totp", again.nextCode())).toBe("200");
  });
});

onEachDatabase("the address", (dialect) => {
  test("an administrator gives back an unverified account whose owner's link has died", async () => {
    const app = await startPostern(dialect, { ADMIN_TOKEN });
    const owner = await app.signUp();
    const intruder = await app.logIn(owner);
    await move(app, intruder, "thief@example.com");
    expect((await newest(app, owner.email, /was requested/)).text).toContain("stops working as soon as");
    await changePassword(intruder, "the thief's own choice", PASSWORD);

    const { body } = await bearer(app).patch(`${USERS}/${owner.id}`, { email: owner.email.toUpperCase() });
    expect([body.email, body.email_verified, await intruder.check()]).toEqual([owner.email, false, 401]);
    const thiefs = await mailTo(app, "thief@example.com");
    // Mails that are queued together arrive in any order.
    expect(
      thiefs.filter(({ subject }) => subject === "An administrator changed your email address"),
    ).toMatchObject([{ link: undefined }]);
    for (const { token } of thiefs.filter(({ token }) => token))
      expect(outcome(await disown(app, token))).toBe("400 invalid_token");
    await reset(app, await app.resetToken(owner.email));
    expect((await tryPassword(app, owner.email, NEW_PASSWORD)).body.email_verified).toBe(true);
  });

  test("an unusable address fails alone, and only warns beside a field that 0.1.0 took", async () => {
    const app = await startPostern(dialect, { ADMIN_TOKEN });
    const [user, other] = [await app.signUp(), await app.signUp()];
    const patch = (change) => bearer(app).patch(`${USERS}/${user.id}`, change);
    for (const [email, refusal] of [
      [other.email, "409 email_taken"],
      ["nonsense", "422 invalid_input"],
      [7, "422 invalid_input"],
    ]) {
      expect(outcome(await patch({ email }))).toBe(refusal);
      const { body } = await patch({ email, email_verified: true, roles: ["staff"] });
      expect(body).toMatchObject({
        email: user.email,
        email_verified: false,
        roles: ["staff"],
        warnings: [{ field: "email" }],
      });
    }
  });

  test("the console sets it too", async () => {
    const app = await startPostern(dialect);
    const [admin, user] = [await withRole(app, "admin"), await app.signUp()];
    const form = { email: "back@example.com", verified: "on" };
    expect((await admin.request("POST", `/auth/ui/admin/users/${user.id}/email`, { form })).status).toBe(303);
    expect((await tryPassword(app, form.email, PASSWORD)).body).toMatchObject({
      id: user.id,
      email_verified: true,
    });
  });

  test("moving back by oneself leaves the intruder's mailbox no link", async () => {
    const app = await startPostern(dialect);
    const owner = await app.signUpVerified();
    await move(app, await app.logIn(owner), "thief@example.com");
    await move(app, owner, owner.email);
    const tokens = (await mailTo(app, "thief@example.com")).flatMap(({ token }) => token ?? []);
    expect(tokens).toHaveLength(2);
    for (const token of tokens) expect(outcome(await disown(app, token))).toBe("400 invalid_token");
  });

  test("a link that an operator hands over verifies only an invitation's address", async () => {
    const app = await startPostern(dialect, { ADMIN_TOKEN, SMTP_URL: "" });
    const use = async ({ body }, email) => {
      expect(outcome(await reset(app, new URL(body.link).searchParams.get("token")))).toBe("200");
      return (await (await app.logIn({ email, password: NEW_PASSWORD })).get("/auth/check")).headers.get(
        "remote-email",
      );
    };
    const { id, email } = await app.signUp({ email: "ceo@example.com" });
    expect(await use(await bearer(app).post(`${USERS}/${id}/reset`), email)).toBe(`${id}@unverified.invalid`);
    const invited = "cfo@example.com";
    expect(await use(await bearer(app).post(USERS, { email: invited }), invited)).toBe(invited);
  });

  test("no link changes a disabled account, and each is still good once it is enabled", async () => {
    const app = await startPostern(dialect, { ADMIN_TOKEN });
    const user = await app.signUpVerified();
    await changePassword(user);
    const setDisabled = (disabled) => bearer(app).patch(`${USERS}/${user.id}`, { disabled });
    await setDisabled(true);
    await bearer(app).post(`${USERS}/${user.id}/reset`);
    const [notice, link] = [
      await newest(app, user.email, /was changed/),
      await newest(app, user.email, /Reset your/),
    ];
    expect(link.text).toContain("only once an administrator has enabled it");
    const follow = async () => [
      outcome(await reset(app, link.token, "a third passphrase")),
      outcome(await disown(app, notice.token)),
    ];
    expect(await follow()).toEqual(["403 account_disabled", "403 account_disabled"]);
    await setDisabled(false);
    expect(await follow()).toEqual(["200", "200"]);
  });
});

test("with MFA_REQUIRED=all, a mistyped address can be mended or its account erased", async () => {
  const app = await startPostern("sqlite", { MFA_REQUIRED: "all" });
  const [mender, leaver] = [await app.signUp(), await app.signUp()];
  const { text } = await mender.get("/auth/ui/enrol");
  for (const page of ["account/email", "account/delete"]) {
    expect(text).toContain(`/auth/ui/${page}`);
    expect((await mender.get(`/auth/ui/${page}`)).status).toBe(200);
  }
  await move(app, mender, "right@example.com");
  await app.enrolTotp(mender);
  expect([await mender.check(), outcome(await leaver.delete("/auth/me"))]).toEqual([200, "204"]);
});

test("with a mail server that cannot be used for lack of PUBLIC_URL, an unverified user can enrol", async () => {
  const app = await startPostern("sqlite", { ...PRODUCTION, MFA_REQUIRED: "all", COOKIE_SECURE: "false" });
  expect(await (await app.enrolTotp(await app.signUp())).check()).toBe(200);
});

test("“this wasn't me” gives back the name that the owner chose", async () => {
  const app = await startPostern();
  const user = await app.signUpVerified();
  await user.patch("/auth/me", { name: "Ada" });
  const intruder = await app.logIn(user);
  for (const name of ["Eve", "Mallory"]) await intruder.patch("/auth/me", { name });
  await changePassword(intruder, "the thief's own choice", PASSWORD);
  expect((await recover(app, user, /password was changed/)).client.answer.body.name).toBe("Ada");
});
