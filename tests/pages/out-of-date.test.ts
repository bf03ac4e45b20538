import { describe, expect, test } from "bun:test";
import { ADMIN_TOKEN, bearer } from "../admin/staff.ts";
import { at } from "../console/support.ts";
import { enrolPhone, withPhone, withTotp } from "../factors/support.ts";
import { CLIENTS, startProvider } from "../oidc-provider/support.ts";
import { PASSWORD, startPostern } from "../support/app.ts";
import { location, openForm, ui } from "./support.ts";

function expectOutOfDate({ status, text }) {
  expect([status, text.includes("out of date")]).toEqual([422, true]);
}

async function managed(profile) {
  const app = await startPostern("sqlite", { ADMIN_TOKEN });
  const [operator, user] = [bearer(app), await app.signUp()];
  const change = async (fields) =>
    expect((await operator.patch(`/auth/admin/users/${user.id}`, fields)).status).toBe(200);
  if (profile) await change(profile);
  const stored = async () => (await operator.get(`/auth/admin/users/${user.id}`)).body;
  return {
    app,
    operator,
    user,
    change,
    stored,
    act: (name) => openForm(operator, at(`users/${user.id}/${name}`)),
  };
}

describe("a form that comes filled in saves only what was edited", () => {
  test("in a user's profile", async () => {
    const { act, change, stored } = await managed({
      name: "Ann",
      username: "ann",
      metadata: { plan: "pro" },
    });
    const save = await act("profile");
    await change({ username: "annie", metadata: { plan: "free" } });
    expect((await save({ name: "" })).status).toBe(303);
    expect(await stored()).toMatchObject({ name: null, username: "annie", metadata: { plan: "free" } });
  });

  test.each([
    [
      { a: 1, b: 1 },
      { a: 1, b: 2, c: 3 },
      { a: 5, b: 1 },
      { a: 5, b: 2, c: 3 },
    ],
    [{ a: 1, b: 1 }, { a: 1 }, { a: 1, b: 1, c: null }, { a: 1, c: null }],
    [{ a: 1, b: 1 }, { a: 1, b: 2 }, { b: 1 }, { b: 2 }],
    [{ a: { x: 1, y: 1 } }, { a: { x: 2, y: 1 } }, { a: { x: 1, y: 3 } }, { a: { x: 2, y: 3 } }],
    [{ a: ["x", "y"] }, { a: ["y", "w"] }, { a: ["x", "y", "z"] }, { a: ["y", "w", "z"] }],
    [
      { a: ["x", "y"], b: 1 },
      { a: ["x", "y"], b: 2 },
      { a: ["y", "x"], b: 1 },
      { a: ["y", "x"], b: 2 },
    ],
    [{ a: 1 }, { a: 2 }, { a: 3 }, { a: 3 }],
    [{}, { constructor: 1 }, { toString: 2 }, { constructor: 1, toString: 2 }],
  ])(
    "in metadata %j, changed elsewhere to %j and edited to %j",
    async (shown, elsewhere, typed, expected) => {
      const { act, change, stored } = await managed({ metadata: shown });
      const save = await act("profile");
      await change({ metadata: elsewhere });
      await save({ metadata: JSON.stringify(typed) });
      expect((await stored()).metadata).toEqual(expected);
    },
  );

  test("also after it has been refused once", async () => {
    const { act, change, stored } = await managed({ name: "Ann" });
    const save = await act("profile");
    await change({ name: "Ann Lee" });
    const refused = await save({ username: "not valid" });
    expect(refused.status).toBe(422);
    expect(refused.text).toContain(`name="original" value="${Bun.escapeHTML(save.fields.original)}"`);
    expect((await stored()).name).toBe("Ann Lee");
  });

  test.each(["{", "[]", "null"])("and nothing if its original values are %s", async (original) => {
    const { act, stored } = await managed();
    expectOutOfDate(await (await act("profile"))({ name: "Ann", original }));
    expect((await stored()).name).toBeNull();
  });

  test("in a user's own name", async () => {
    const { user, change, stored } = await managed({ name: "Ann" });
    const save = await openForm(user, ui("account/name"));
    await change({ name: "Ann Lee" });
    await save();
    expect((await stored()).name).toBe("Ann Lee");
  });

  test("in an invitation", async () => {
    const { app, operator } = await managed();
    const { id, email } = (await operator.post("/auth/admin/users", { email: "cy@example.com", name: "Cy" }))
      .body;
    const browser = app.client();
    const accept = await openForm(
      browser,
      ui("reset", { token: (await app.mailbox.take(email, /./)).token }),
    );
    await operator.patch(`/auth/admin/users/${id}`, { name: "Cy Young" });
    await accept({ new_password: PASSWORD });
    expect((await browser.get("/auth/me")).body.name).toBe("Cy Young");
  });
});

describe("a form does not act on something that it did not show", () => {
  test.each([
    ["verify", {}],
    ["reset", {}],
    ["email", { verified: "on" }],
    ["roles", { admin: "on" }],
  ])("the console's %s, after the user's address has changed", async (name, typed) => {
    const { app, act, change, stored } = await managed();
    const send = await act(name);
    await change({ email: "other@example.com" });
    const answer = await send(typed);
    expectOutOfDate(answer);
    expect(answer.text).toContain("<b>other@example.com</b>");
    expect(await stored()).toMatchObject({ email: "other@example.com", email_verified: false, roles: [] });
    expect(await app.count("audit_events", "type = 'admin_reset_started'")).toBe(0);
    expect((await (await act(name))(typed)).status).toBe(303);
  });

  test("an authenticator app that has been replaced", async () => {
    const { app, user } = await withTotp("sqlite");
    const remove = await openForm(user, ui("account/totp/remove"));
    await app.enrolTotp(user);
    expectOutOfDate(await remove());
    expect(await app.count("totp_factors")).toBe(1);
    await (await openForm(user, ui("account/totp/remove")))();
    expect(await app.count("totp_factors")).toBe(0);
  });

  test("a phone number that has been replaced", async () => {
    const { app, gateway, user } = await withPhone("sqlite");
    const remove = await openForm(user, ui("account/sms/remove"));
    await enrolPhone(gateway, user, "+12025550199");
    expectOutOfDate(await remove());
    expect(await app.count("sms_factors")).toBe(1);
  });

  test("a scope that the client was given after the consent page was shown", async () => {
    const { server, app, user } = await startProvider("sqlite", { client: { trusted: false } });
    const consent = await openForm(user, location(await user.get(app.path({ scope: "openid pay" }))));
    await bearer(server).patch(`${CLIENTS}/${app.id}`, { scopes: ["pay"] });
    expectOutOfDate(await consent({ intent: "allow" }));
    expect(await server.count("oauth_grants")).toBe(0);
  });
});
