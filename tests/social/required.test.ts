import { expect, test } from "bun:test";
import { changePassword, mailTo } from "../accounts/steps.ts";
import { bearer, USERS } from "../admin/staff.ts";
import { addSoftKey, softAssertion } from "../assurance/soft-key.ts";
import { outcome } from "../factors/support.ts";
import { PASSWORD, PRODUCTION } from "../support/app.ts";
import { runPostern } from "../support/executable.ts";
import { ADA, disown, endOf, identitiesOf, me, start, TRUSTED, typeMailedCode } from "./support.ts";

const AT_EXAMPLE = { ...TRUSTED, DOMAINS: "example.com" };
const REQUIRED = { PROVIDER_ACME_REQUIRED: "on" };

test("only the required provider makes a session recent again", async () => {
  const { app, link, reauth } = await start("sqlite", AT_EXAMPLE, { EMAIL_SIGN_IN: "on" });
  const origin = app.services.config.PUBLIC_URL;
  const ada = await app.signUpVerified({ email: ADA.email });
  await link(ada, ADA);
  const { key } = await addSoftKey(ada, origin);
  await app.restart(REQUIRED);
  app.clock.advance({ minutes: 11 });

  const passkey = () => softAssertion(ada, key, origin, "reauth");
  const confirm = async (proof) => outcome(await ada.post("/auth/reauth", proof));
  expect([
    await confirm({ passkey: await passkey() }),
    await confirm({ password: PASSWORD, passkey: await passkey() }),
    await confirm({ password: "a wrong one" }),
    outcome(await ada.post("/auth/reauth/email")),
    outcome(await changePassword(ada)),
  ]).toEqual(Array(5).fill("403 sso_required"));
  expect((await ada.get("/auth/ui/reauth")).text).not.toMatch(/type="password"|Email me/);
  await reauth(ada, ADA);
  expect(await confirm({ passkey: await passkey() })).toBe("200");
});

test("recovery sends no reset link where a provider is required, as none would work", async () => {
  const { app, visit } = await start("sqlite", AT_EXAMPLE, { ...REQUIRED, API_KEYS: "on" });
  await visit(ADA);
  const ada = await visit(ADA);
  expect(outcome(await bearer(app).post(`${USERS}/${(await me(ada)).id}/reset`))).toBe("403 forbidden");
  await ada.post("/auth/keys", { name: "Script" });
  await disown(app, ADA.email, /API key/);
  for (const { text } of await mailTo(app, ADA.email)) expect(text).not.toMatch(/new\s+(password|one)/);
  expect(endOf(await typeMailedCode(app, await visit(ADA), ADA.email))).toBe("account");
});

test("without mail, an administrator suspends no identity that the domain requires", async () => {
  const { app, link, visit } = await start("sqlite", AT_EXAMPLE);
  const ada = await app.signUpVerified({ email: ADA.email });
  await link(ada, ADA);
  await app.restart({ ...REQUIRED, ...PRODUCTION, SMTP_URL: "", PUBLIC_URL: "https://auth.example.com" });
  await bearer(app).patch(`${USERS}/${ada.id}`, { email: ada.email });
  const setPassword = ["user", "set-password", ada.email];
  expect((await runPostern(setPassword, { env: app.settings, stdin: `not ${PASSWORD}` })).code).toBe(0);
  expect((await identitiesOf(await visit(ADA))).map(({ suspended }) => suspended)).toEqual([false]);
});

test("the owner of an address can claim it from a stranger, though a reset is closed to them", async () => {
  const { app, visit } = await start("sqlite", { DOMAINS: "example.com" });
  const stranger = await app.signUp({ email: ADA.email });
  await app.restart(REQUIRED);
  const owner = await visit(ADA);
  expect(endOf(owner.answer)).toBe("social");
  await typeMailedCode(app, owner, ADA.email);
  expect([(await me(owner)).email_verified, await stranger.check()]).toEqual([true, 401]);
});

test("an invitation, a refusal and the account page all point to the required provider", async () => {
  const { app, visit } = await start("sqlite", { ...AT_EXAMPLE, LABEL: "Acme SSO" }, REQUIRED);
  const { id } = (await bearer(app).post(USERS, { email: ADA.email })).body;
  expect(outcome(await bearer(app).post(`${USERS}/${id}/reset`))).toBe("202");
  const invitations = await mailTo(app, ADA.email);
  expect(invitations).toHaveLength(2);
  for (const { link, text } of invitations)
    expect([new URL(link).pathname, /Acme\s+SSO/.test(text)]).toEqual(["/auth/ui/login", true]);
  expect((await app.logIn({ email: ADA.email, password: PASSWORD })).answer.body.detail).toContain(
    "Acme SSO",
  );

  const ada = await visit(ADA);
  expect((await me(ada)).id).toBe(id);
  expect((await ada.get("/auth/ui/account")).text).not.toMatch(/account\/(password|email)/);
});
