import { expect, test } from "bun:test";
import { decodeJwt, decodeProtectedHeader } from "jose";
import { SHELL } from "../../src/features/admin/operator.ts";
import { rotateSigningKeys } from "../../src/features/oidc-provider/keys/signing.ts";
import { DEVICE_GRANT } from "../../src/platform/db/schema/oauth-shapes.ts";
import { hours } from "../../src/platform/lib/time.ts";
import { ADMIN_TOKEN, bearer, eventsOf, USERS } from "../admin/staff.ts";
import { PRODUCTION, startPostern } from "../support/app.ts";
import { onEachDatabase } from "../support/needs.ts";
import { addApp, CLIENTS, startLogoutReceiver, startProvider } from "./support.ts";

const OFFLINE = { scope: "openid offline_access" };

const IN_PRODUCTION = { ...PRODUCTION, PUBLIC_URL: "https://auth.example.com" };
/** Makes every client look as one does that was stored before the setting existed. */
const makeOlder = (server) =>
  server.sql("update oauth_clients set settings = json_remove(settings, '$.send_unverified_email')");

test.each([
  ["in production", IN_PRODUCTION, {}, false],
  ["in production without mail", { ...IN_PRODUCTION, SMTP_URL: "" }, {}, false],
  ["in development", {}, {}, true],
  ["for a client that asks for it", IN_PRODUCTION, { send_unverified_email: true }, true],
  ["for an older client", IN_PRODUCTION, undefined, true],
])("an unverified email, %s", async (_, settings, client, isSent) => {
  const server = await startPostern("sqlite", { ADMIN_TOKEN, ...settings });
  const app = await addApp(server, { jwt_access_tokens: true, ...client });
  if (!client) await makeOlder(server);
  const user = await server.signUp();
  const tokens = await app.signIn(user, { scope: "openid email" });
  const email = isSent ? user.email : `${user.id}@unverified.invalid`;
  for (const claims of [
    tokens.claims,
    decodeJwt(tokens.access_token),
    (await app.userinfo(tokens)).body,
    await app.introspect(tokens.access_token),
  ])
    expect(claims).toMatchObject({ email, email_verified: false });

  await bearer(server).patch(`${USERS}/${user.id}`, { email_verified: true });
  expect((await app.userinfo(tokens)).body).toMatchObject({ email: user.email, email_verified: true });
});

test.each([true, false])("offline access needs a recent sign-in, with trusted=%p", async (trusted) => {
  const { server, app, user } = await startProvider("sqlite", { client: { trusted } });
  await app.signIn(user, OFFLINE);
  server.clock.advance({ minutes: 10 });
  const consent = app.path(OFFLINE).replace("/oauth/authorize", "/ui/consent");
  const pressed = await user.request("POST", consent, { form: { intent: "allow" } });
  expect(pressed.headers.get("location")).toStartWith("/auth/ui/reauth");
  const { page, return_to } = await app.authorize(user, { ...OFFLINE, postern_since: "0" });
  expect(page).toBe("reauth");
  const silent = await app.signIn(user, { ...OFFLINE, prompt: "none" });
  expect(silent.scope).toBe("openid");

  await user.post("/auth/reauth", { password: user.password });
  const offline = (await app.redeem((await app.authorize(user, {}, { path: return_to })).code)).body;
  await user.post("/auth/logout");
  expect([await app.isActive(silent), await app.isActive(offline)]).toEqual([false, true]);
});

test("a device gets offline access only after a recent sign-in", async () => {
  const { server, app, user } = await startProvider();
  server.clock.advance({ minutes: 10 });
  const { user_code, device_code } = (await app.call("device", OFFLINE)).body;
  const page = `/auth/ui/device?user_code=${user_code}`;
  const allow = () => user.request("POST", page, { form: { intent: "allow" } });
  const poll = async () => (await app.call("token", { grant_type: DEVICE_GRANT, device_code })).body;
  await user.request("POST", page, { form: { user_code } });
  for (const { headers } of [await user.get(page), await allow()])
    expect(headers.get("location")).toStartWith("/auth/ui/reauth");
  expect((await poll()).error).toBe("authorization_pending");
  await user.post("/auth/reauth", { password: user.password });
  await allow();
  expect((await poll()).scope).toBe(OFFLINE.scope);
});

onEachDatabase("access that was taken away", (dialect) => {
  test("does not come back with the role, and the apps that relied on it are told", async () => {
    const { server, user } = await startProvider(dialect);
    const setRoles = (...roles) => bearer(server).patch(`${USERS}/${user.id}`, { roles });
    await setRoles("staff");
    const scenes = [];
    for (const [settings, scope] of [
      [{ role: "staff" }, OFFLINE.scope],
      [{}, "openid groups"],
      [{}, "openid"],
    ]) {
      const receiver = startLogoutReceiver();
      const app = await addApp(server, { ...settings, backchannel_logout_uri: receiver.uri });
      scenes.push({ receiver, app, tokens: await app.signIn(user, { scope }) });
    }
    await setRoles("staff", "editor");
    expect(await server.count("oauth_logins")).toBe(3);
    await setRoles();
    await setRoles("staff");
    expect(await Promise.all(scenes.map(({ app, tokens }) => app.isActive(tokens)))).toEqual([
      false,
      true,
      true,
    ]);
    for (const { receiver, tokens } of scenes.slice(0, 2))
      expect(decodeJwt(await receiver.next(server)).sid).toBe(tokens.claims.sid);
    expect([await server.count("oauth_logins"), scenes[2].receiver.tokens]).toEqual([1, []]);
  });
});

test("client credentials are audited and limited, and a new secret lifts the limit", async () => {
  const { server, app, user } = await startProvider();
  const issued = async () => (await eventsOf(bearer(server), { type: "client_token_issued" })).length;
  await app.ownToken();
  await server.sql("update throttles set count = 9999 where rule = 'oauth client credentials'");
  expect([(await app.ownToken()).error, (await app.ownToken()).error]).toEqual([
    undefined,
    "temporarily_unavailable",
  ]);
  expect([await server.count("oauth_grants"), await issued()]).toEqual([2, 1]);
  expect((await app.refresh(await app.signIn(user))).status).toBe(200);
  expect((await (await addApp(server)).ownToken()).error).toBeUndefined();

  app.client_secret = (
    await bearer(server).post(`${CLIENTS}/${app.client_id}/secret`, {})
  ).body.client_secret;
  expect([(await app.ownToken()).error, await issued()]).toEqual([undefined, 3]);
});

test("a new signing key is published before it signs, unless the old one has leaked", async () => {
  const { server, app } = await startProvider("sqlite", { client: { jwt_access_tokens: true } });
  const rotate = async (overlap) => (await rotateSigningKeys(server.services, SHELL, hours(overlap))).ids[0];
  const published = async () =>
    (await server.client().get("/auth/oauth/jwks")).body.keys.map(({ kid }) => kid);
  async function signerAfter(time) {
    server.clock.advance(time);
    const { kid } = decodeProtectedHeader((await app.ownToken()).access_token);
    expect((await published())[0]).toBe(kid);
    return kid;
  }
  const first = await signerAfter({ hours: 0 });
  const second = await rotate(168);
  expect(await published()).toContain(second);
  expect([await signerAfter({ hours: 23 }), await signerAfter({ hours: 1 })]).toEqual([first, second]);

  await rotate(168);
  const fourth = await rotate(30);
  const signers = [
    await signerAfter({ hours: 14 }),
    await signerAfter({ hours: 1 }),
    await signerAfter({ hours: 10 }),
  ];
  expect(signers).toEqual([second, fourth, fourth]);

  await rotate(168);
  const last = await rotate(0);
  expect([await signerAfter({ hours: 0 }), (await published()).length]).toEqual([last, 2]);
});

test("token checks carry HSTS in production, whether they pass or fail", async () => {
  const server = await startPostern("sqlite", { ADMIN_TOKEN, ...IN_PRODUCTION });
  const app = await addApp(server);
  const tokens = await app.signIn(await server.signUp());
  const answers = [
    await app.userinfo(tokens),
    await app.userinfo({ access_token: "postern_access_unknown" }),
    await app.call("introspect", { token: tokens.access_token }),
  ];
  expect(answers.map(({ status, headers }) => [status, headers.has("strict-transport-security")])).toEqual([
    [200, true],
    [401, true],
    [200, true],
  ]);
});
