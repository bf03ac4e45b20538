import { expect, test } from "bun:test";
import { changePassword, NEW_PASSWORD } from "../accounts/steps.ts";
import { bearer, USERS } from "../admin/staff.ts";
import { ask } from "../email-code/support.ts";
import { postern } from "../importing/support.ts";
import { tempFolder } from "../support/cleanup.ts";
import { onEachDatabase } from "../support/needs.ts";
import { makeKey, startWithKeys } from "./support.ts";

const SURVIVES = {
  "a sign-out": (_app, user) => user.post("/auth/logout"),
  "a sign-out everywhere": (_app, user) => user.post("/auth/logout-all"),
  "an administrator's sign-out of everyone": (app) => bearer(app).delete("/auth/admin/sessions"),
  "a password change": (_app, user) => changePassword(user),
  "its owner's proof of the mailbox": async (app, user) =>
    user.post("/auth/email/login/verify", { code: (await ask(app, user.email, user)).code }),
};

const ENDS = {
  "a reset": async (app, { email }) =>
    app
      .client()
      .post("/auth/password/reset", { token: await app.resetToken(email), new_password: NEW_PASSWORD }),
  "“this wasn't me” in its own notice": async (app, { email }) =>
    app.client().post("/auth/not-me", { token: (await app.mailbox.take(email, /API key/)).token }),
  async "disabling, for good"(app, { id }) {
    await bearer(app).patch(`${USERS}/${id}`, { disabled: true });
    return bearer(app).patch(`${USERS}/${id}`, { disabled: false });
  },
  erasure: (_app, user) => user.delete("/auth/me"),
  async "someone else's first proof of the mailbox"(app, { email }) {
    const reader = app.client();
    return reader.post("/auth/email/login/verify", { code: (await ask(app, email, reader)).code });
  },
  "an administrator's revoking it": (app, { id }, key) => bearer(app).delete(`${USERS}/${id}/keys/${key.id}`),
  "an administrator's revoking all": (app, { id }) => bearer(app).delete(`${USERS}/${id}/keys`),
};

onEachDatabase("what ends a key", (dialect) => {
  test("is what takes the account back, and no routine change; no one else's key ends", async () => {
    const app = await startWithKeys(dialect, { EMAIL_SIGN_IN: "on", ABUSE_PROTECTION: "off" });
    const { url } = await app.another();
    const bystander = await makeKey(app, await app.signUp());
    for (const [name, change] of Object.entries({ ...SURVIVES, ...ENDS })) {
      const user = await app.signUp();
      const key = await makeKey(app, user);
      expect(await key.copy(url).check()).toBe(200);
      expect((await change(app, user, key)).status, name).toBeLessThan(300);
      expect(await key.copy(url).check(), name).toBe(name in ENDS ? 401 : 200);
    }
    expect(await bystander.check()).toBe(200);
    expect(await app.count("audit_events", "type = 'api_key_revoked' and actor = 'system'")).toBe(4);
    expect(await app.count("audit_events", "type = 'admin_api_key_revoked'")).toBe(2);
  });
});

test.each(["on", "off"])(
  "with PASSWORD_SIGN_IN=%s, a key ends once an administrator has moved the account",
  async (PASSWORD_SIGN_IN) => {
    const app = await startWithKeys("sqlite", { EMAIL_SIGN_IN: "on" });
    const user = await app.signUp();
    const key = await makeKey(app, user);
    await app.restart({ PASSWORD_SIGN_IN });
    const setAddress = (email) => bearer(app).patch(`${USERS}/${user.id}`, { email });
    expect([(await setAddress(user.email)).status, await key.check()]).toEqual([200, 401]);
    const [{ id }] = (await user.get("/auth/keys")).body.keys;
    expect([(await user.post(`/auth/keys/${id}/keep`)).status, await key.check()]).toEqual([200, 200]);
    expect([(await setAddress("owner@example.com")).status, await key.check()]).toEqual([200, 401]);
  },
);

test("a restore does not revive a key", async () => {
  const app = await startWithKeys();
  const key = await makeKey(app, await app.signUp());
  await app.stop();
  const file = `${tempFolder()}/backup.db`;
  for (const command of ["backup", "restore"]) expect((await postern(app, [command, file])).code).toBe(0);
  await app.start();
  expect(await key.check()).toBe(401);
});
