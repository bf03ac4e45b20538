import { expect, test } from "bun:test";
import { NEW_PASSWORD, reset } from "../accounts/steps.ts";
import { bearer, USERS } from "../admin/staff.ts";
import { addSoftKey } from "../assurance/soft-key.ts";
import { serveApp, ui, visitor } from "../pages/support.ts";
import { EVE, start } from "../social/support.ts";
import { totpCode } from "../support/app.ts";
import { describeWith } from "../support/needs.ts";

/** An owner who has reset her password after a new device added a passkey and linked a provider. */
async function afterReset(settings) {
  const site = await start("sqlite", { ROLES: "writers=editor", LABEL: "Acme SSO" }, settings);
  const { app, link } = site;
  const owner = await app.signUpVerified();
  const intruder = await app.logIn(owner);
  await link(intruder, EVE);
  await addSoftKey(intruder, app.services.config.PUBLIC_URL, "Phone");
  await reset(app, await app.resetToken(owner.email));
  return { ...site, owner: Object.assign(owner, { password: NEW_PASSWORD }) };
}

const wordsOf = ({ text }) => text.replace(/<[^>]*>/g, " ").replace(/\s+/g, " ");

describeWith(["chromium"], "the list of what is suspended", () => {
  test("fits a phone, explains a stale tab, and leads on to an app at another origin", async () => {
    const APP_URL = serveApp();
    const { app, owner } = await afterReset({ APP_URL });
    const { page, context, signIn, press, sees, faults } = await visitor(app, {
      hosts: [APP_URL],
      viewport: { width: 360, height: 640 },
    });
    await page.goto(ui("login"));
    await signIn(owner);
    await sees("Are these yours?");
    expect((await page.locator(".row-text").first().boundingBox()).width).toBeGreaterThan(200);
    const stale = await context.newPage();
    await stale.goto(page.url());

    await press("Remove Phone");
    await sees("has been removed");
    await stale.getByRole("button", { name: "Keep Phone" }).click();
    await stale.getByText("already been removed").waitFor();
    await press(`Remove ${EVE.email}`);
    await page.getByText("The app", { exact: true }).waitFor();
    expect(faults).toEqual([]);
  }, 120_000);
});

test("an owner who must first enrol is shown what is suspended next", async () => {
  const { app, owner } = await afterReset();
  await app.restart({ MFA_REQUIRED: "all" });
  const back = await app.logIn(owner);
  const { secret } = (await back.post("/auth/mfa/totp")).body;
  const form = { intent: "confirm", code: totpCode(secret, app.clock.now) };
  const { text } = await back.request("POST", ui("account/totp"), { form });
  expect(text).toMatch(/href="\/auth\/ui\/account\/review">I have saved them/);
});

test("the console shows what is suspended, and who granted each role", async () => {
  const { app, owner, link } = await afterReset();
  await app.sql("update users set roles = 'legacy'");
  await link(await app.logIn(owner), { sub: "her own", groups: ["writers"] });
  const staff = await app.signUpVerified();
  for (const path of [`${staff.id}/roles/admin`, `${owner.id}/roles/editor`])
    await bearer(app).put(`${USERS}/${path}`);

  const shown = wordsOf(await staff.get(ui(`admin/users/${owner.id}`)));
  expect(shown).toContain("legacy source not recorded editor from Acme SSO and an administrator");
  expect(shown).toMatch(/Acme SSO Suspended.*Passkeys Phone Suspended/);
});

test("a code's link says where to open it, and still works there afterwards", async () => {
  const { app, owner, visit } = await afterReset();
  const began = await visit(EVE);
  const path = ui("social", { token: (await app.mailbox.take(owner.email, /Confirm your email/)).token });
  expect(wordsOf(await app.client().get(path))).toContain("only in the browser where you began");
  await began.request("POST", path, { form: { intent: "link" } });
  expect(await began.check()).toBe(200);
});
