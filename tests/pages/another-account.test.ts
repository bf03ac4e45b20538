import { describe, expect, test } from "bun:test";
import { attributesOf } from "../console/support.ts";
import { ask, codeIn } from "../email-code/support.ts";
import { startProvider } from "../oidc-provider/support.ts";
import { startPostern } from "../support/app.ts";
import { addAuthenticator } from "../support/browser.ts";
import { describeWith } from "../support/needs.ts";
import { allFeatures, ROUTES } from "../support/routes.ts";
import { location, openForm, submit, ui, visitor } from "./support.ts";

const CHANGED = "The account has changed";
const FORM_ROUTES = ROUTES.filter(({ page, method }) => page && method === "POST");

/** In the same browser, as from another tab. */
const switchTo = (client, { email, password }) => client.post("/auth/login", { email, password });

function expectRefused({ status, text }, what) {
  expect([status, text.includes(CHANGED)], what).toEqual([409, true]);
}

async function bobAndDana(settings) {
  const app = await startPostern("sqlite", settings);
  return { app, bob: await app.signUpVerified(), dana: await app.signUpVerified() };
}

describe("a form that was shown to another account", () => {
  test.each([
    ["an administrator", ["admin"], 0],
    ["an administrator who would have to re-authenticate", ["admin"], 11],
    ["a user with no role", [], 0],
  ])("is refused by every page when sent by %s", async (_, roles, minutes) => {
    const { app, bob, dana } = await bobAndDana({ ...allFeatures(), EMAIL_SIGN_IN: "on" });
    await app.sql(`update users set roles = '${JSON.stringify(roles)}' where id = ${dana.id}`);
    const { shown_to } = (await openForm(bob, ui("account/name"))).fields;
    app.clock.advance({ minutes });
    await app.outboxEmptied();
    const events = await app.count("audit_events");

    const [withSession, without] = [true, false].map((uses) =>
      FORM_ROUTES.filter(({ guard }) => guard.usesSession === uses).map(({ path }) => path),
    );
    for (const path of withSession)
      expectRefused(await submit(dana, path.replace(/:\w+/g, String(bob.id)), { shown_to }), path);
    expect(await app.count("audit_events")).toBe(events);
    expect(await dana.check()).toBe(200);
    expect(withSession.length).toBeGreaterThan(40);
    // These never see a session. A link or a typed address names their account, or for `mfa` its subject does.
    expect(without.sort()).toEqual(
      ["forgot", "mfa", "not-me", "resend", "reset", "setup"].map((page) => ui(page)),
    );
  });

  test("can be told by every form that a signed-in user is shown", async () => {
    const { app, bob, dana } = await bobAndDana(allFeatures());
    await app.sql(`update users set roles = '["admin"]' where id = ${dana.id}`);
    const pages = ROUTES.filter(({ page, method, guard }) => page && method === "GET" && guard.usesSession);
    const marks = [];
    for (const { path } of pages) {
      const answer = await dana.get(path.replace(/:\w+/g, String(bob.id)));
      const found = attributesOf(answer, "form[method=post] > [name=shown_to]", "value");
      expect(found.length, path).toBe(attributesOf(answer, "form[method=post]", "method").length);
      marks.push(...found);
    }
    expect(marks.length).toBeGreaterThan(40);
    expect(new Set(marks).size).toBe(1);
  });

  test("gives no consent for the account that is signed in now", async () => {
    const { server, app, user: bob } = await startProvider("sqlite", { client: { trusted: false } });
    const dana = await server.signUpVerified();
    const consent = await openForm(bob, location(await bob.get(app.path())));
    await switchTo(bob, dana);
    const answer = await consent({ intent: "allow" });
    expectRefused(answer);
    expect(answer.text).toContain(dana.email);
    expect(await server.count("oauth_grants")).toBe(0);
    expect(await server.count("oauth_consents")).toBe(0);
  });

  test("works again when its own account is back, in a new session", async () => {
    const { bob, dana } = await bobAndDana();
    const rename = await openForm(bob, ui("account/name"));
    await switchTo(bob, dana);
    expectRefused(await rename({ name: "Bob" }));
    expect((await dana.get("/auth/me")).body.name).toBeNull();
    await switchTo(bob, bob);
    expect((await rename({ name: "Bob" })).status).toBe(303);
    expect((await bob.get("/auth/me")).body.name).toBe("Bob");
  });

  test("leads to the sign-in page if no one is signed in, and the page then names its new account", async () => {
    const { bob, dana } = await bobAndDana();
    const download = await openForm(bob, ui("account/export"));
    await bob.post("/auth/logout");
    const next = await submit(bob, location(await download()), {
      email: dana.email,
      password: dana.password,
    });
    expect((await bob.get(location(next))).text).toContain(`<bdi>${dana.email}</bdi>`);
  });

  test("is not how a program's or an app's own form is treated", async () => {
    const { bob } = await bobAndDana();
    expect((await submit(bob, ui("account/name"), { name: "Bob" })).status).toBe(303);
    expect((await bob.get("/auth/me")).body.name).toBe("Bob");
    await submit(bob, ui("logout"));
    expect(await bob.check()).toBe(401);
  });
});

describe("a step of a sign-in that another tab has replaced", () => {
  test("does not take a code for the other account, nor count one against it", async () => {
    const { app, bob, dana } = await bobAndDana();
    for (const user of [bob, dana]) await app.enrolTotp(user);
    const browser = await app.logIn(bob);
    const verify = await openForm(browser, ui("mfa"));
    await switchTo(browser, dana);
    expectRefused(await verify({ code: bob.nextCode() }));
    expectRefused(await verify({ code: dana.nextCode() }));
    expectRefused(await verify({ intent: "cancel" }));
    expect(await app.count("audit_events", "outcome = 'failure'")).toBe(0);

    await switchTo(browser, bob);
    await verify({ code: bob.nextCode() });
    expect((await browser.get("/auth/me")).body.id).toBe(bob.id);
  });

  test("does not take an emailed code for the other address", async () => {
    const { app, bob, dana } = await bobAndDana({ EMAIL_SIGN_IN: "on" });
    const browser = app.client();
    await ask(app, bob.email, browser);
    const verify = await openForm(browser, ui("email"));
    await submit(browser, ui("login"), { intent: "email", email: dana.email });
    expectRefused(await verify({ code: codeIn(await app.mailbox.take(dana.email, /code/i)) }));
    expect(await browser.check()).toBe(401);
  });
});

describeWith(["chromium"], "two tabs", () => {
  async function opened(path) {
    const { app, bob, dana } = await bobAndDana();
    const browser = await visitor(app);
    await browser.page.goto(ui(path));
    await browser.signIn(bob);
    await browser.page.waitForURL((url) => url.pathname === ui(path));
    await browser.page.waitForLoadState();
    const tab = await browser.context.newPage();
    await tab.goto(ui("logout"));
    await tab.getByRole("button", { name: "Sign out" }).click();
    await tab.getByLabel("Email address").fill(dana.email);
    await tab.getByLabel("Password", { exact: true }).fill(dana.password);
    await tab.getByRole("button", { name: "Sign in", exact: true }).click();
    await tab.waitForURL(/account$/);
    await browser.page.bringToFront();
    return { app, dana, ...browser };
  }

  test("the old tab exports nothing, and offers to go on with the new account", async () => {
    const { app, dana, press, sees } = await opened("account");
    await press("Export");
    await sees(CHANGED);
    expect(await app.count("audit_events", "type = 'account_exported'")).toBe(0);
    await press("Continue with this account");
    await sees("Export your data");
    await sees(dana.email);
  }, 60_000);

  test("the old tab has the browser make no passkey", async () => {
    const { app, page, press, sees } = await opened("account/passkeys");
    const { credentials } = await addAuthenticator(page);
    await press("Create passkey");
    await sees(CHANGED);
    expect(await credentials()).toEqual([]);
    expect(await app.count("passkeys")).toBe(0);
  }, 60_000);
});
