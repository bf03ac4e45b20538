import { expect, test } from "bun:test";
import { decodeJwt } from "jose";
import { changePassword, NEW_PASSWORD, reset } from "../accounts/steps.ts";
import { bearer, USERS } from "../admin/staff.ts";
import { addSoftKey } from "../assurance/soft-key.ts";
import { startPostern } from "../support/app.ts";
import { onEachDatabase } from "../support/needs.ts";
import { addApp, startLogoutReceiver, startProvider } from "./support.ts";

const byAdmin = (act) => (server, user) => act(bearer(server), `${USERS}/${user.id}`);

/** Each ends what a copy of the user's cookie got from an app. */
const ENDINGS = {
  "a password change in that session": (_server, user) => changePassword(user),
  "turning on 2FA in that session": (server, user) => server.enrolTotp(user),
  "a sign-out": (_server, user) => user.post("/auth/logout-all"),
  "a reset": async (server, { email }) => reset(server, await server.resetToken(email)),
  "deleting the account": (_server, user) => user.delete("/auth/me"),
  "a new address from an administrator": byAdmin((admin, path) =>
    admin.patch(path, { email: "new@example.com" }),
  ),
  disabling: byAdmin((admin, path) => admin.patch(path, { disabled: true })),
  "losing the app's role": byAdmin((admin, path) => admin.delete(`${path}/roles/editor`)),
};

onEachDatabase("an app that was told of a sign-in", (dialect) => {
  test("is told of its end, whatever ended it", async () => {
    const receiver = startLogoutReceiver();
    const client = { backchannel_logout_uri: receiver.uri, role: "editor" };
    const { server, app } = await startProvider(dialect, { client });
    for (const [cause, end] of Object.entries(ENDINGS)) {
      const user = await server.signUpVerified();
      await bearer(server).put(`${USERS}/${user.id}/roles/editor`);
      const tokens = await app.signIn(user.copy(), { scope: "openid offline_access" });
      await end(server, user);
      const { sid } = decodeJwt(await receiver.next(server));
      expect([cause, sid, await app.isActive(tokens)]).toEqual([cause, tokens.claims.sid, false]);
    }
  });
});

test.each([
  ["an authenticator app", (server, user) => server.enrolTotp(user)],
  ["a passkey", (server, user) => addSoftKey(user, server.services.config.PUBLIC_URL)],
])("only the browser that enrolled %s passes a client that requires 2FA", async (_factor, enrol) => {
  const { server, app, user } = await startProvider("sqlite", { client: { require_mfa: true } });
  const copy = user.copy();
  await enrol(server, user);
  expect([(await app.authorize(copy)).page, await copy.check()]).toEqual(["login", 401]);
  expect((await app.signIn(user)).claims.amr).toContain("mfa");
});

test("a bearer session keeps its token when it enrols, and so gains no proof by it", async () => {
  const server = await startPostern("sqlite", { BEARER_SESSIONS: "on" });
  const { email, password } = await server.signUpVerified();
  const { token } = (await server.client().post("/auth/login", { email, password, bearer: true })).body;
  const app = await server.enrolTotp(bearer(server, token));
  expect([await app.check(), app.cookies]).toEqual([200, {}]);
  expect(JSON.parse((await server.sql("select metadata from sessions"))[0].metadata).proofs).toEqual([
    "password",
  ]);
});

test("a consent from before a reset is asked for again", async () => {
  const { server, user } = await startProvider();
  const app = await addApp(server, { trusted: false });
  await app.signIn(user);
  await reset(server, await server.resetToken(user.email));
  const back = await server.logIn({ email: user.email, password: NEW_PASSWORD });
  expect((await app.authorize(back, {}, { allow: false })).page).toBe("consent");
});
