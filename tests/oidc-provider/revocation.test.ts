import { expect, test } from "bun:test";
import { decodeJwt } from "jose";
import { changePassword, reset, statuses, times } from "../accounts/steps.ts";
import { bearer, USERS } from "../admin/staff.ts";
import { alertKinds } from "../risk/support.ts";
import { onEachDatabase } from "../support/needs.ts";
import { eventually } from "../support/net.ts";
import { addApp, CLIENTS, startLogoutReceiver, startProvider } from "./support.ts";

const OFFLINE = { scope: "openid offline_access" };

/** Userinfo, introspection and refresh, which must all agree. */
async function works(app, tokens) {
  const [userinfo, { active }, refreshed] = [
    await app.userinfo(tokens),
    await app.introspect(tokens.access_token),
    await app.refresh(tokens),
  ];
  expect([active, refreshed.status === 200]).toEqual(times(2, () => userinfo.status === 200));
  if (active) tokens.refresh_token = refreshed.body.refresh_token;
  return active;
}

const admin =
  (change) =>
  ({ server, user }) =>
    bearer(server).patch(`${USERS}/${user.id}`, change);

/** The link comes with the notice of a new API key, which by itself ends nothing. */
async function disown({ server, user }) {
  await user.post("/auth/keys", { name: "Script" });
  const { token } = await server.mailbox.take(user.email, /API key/);
  await server.client().post("/auth/not-me", { token });
}

/** What happens; whether offline access outlives it; whether the client is sent a logout token. */
const ENDINGS = [
  ["a logout", ({ user }) => user.post("/auth/logout"), true, true],
  ["the session's expiry", ({ server }) => server.clock.advance({ minutes: 31 }), true, true],
  ["the session limit", async ({ server, user }) => server.logIn(user), true, true],
  ["a session deleted by hand", ({ server }) => server.sql("delete from sessions"), true, true],
  ["signing out everywhere", ({ user }) => user.post("/auth/logout-all"), false, true],
  ["signing everyone out", ({ server }) => bearer(server).delete("/auth/admin/sessions"), false, true],
  ["a password change", ({ user }) => changePassword(user), false, false],
  ["a reset", async ({ server, user }) => reset(server, await server.resetToken(user.email)), false, true],
  ["“this wasn't me”", disown, false, true],
  ["disabling", admin({ disabled: true }), false, true],
  ["a lost role", admin({ roles: [] }), false, true],
  ["an administrator's setting the email", admin({ email: "owner@example.com" }), false, true],
  ["erasure", ({ user }) => user.delete("/auth/me"), false, true],
  ["disconnecting the app", ({ user, app }) => user.delete(`/auth/apps/${app.client_id}`), false, true],
  [
    "the client asking for another role",
    ({ server, app }) => bearer(server).patch(`${CLIENTS}/${app.client_id}`, { role: "boss" }),
    false,
    true,
  ],
];

onEachDatabase("the end of OAuth tokens", (dialect) => {
  test.each(ENDINGS)(
    "%s holds for the very next request to another instance",
    async (_what, happen, keepsOffline, isTold) => {
      const receiver = startLogoutReceiver();
      const settings = {
        SESSION_EXPIRE_HOURS: "0.5",
        SESSIONS_PER_USER: "1",
        API_KEYS: "on",
        PUBLIC_URL: "http://localhost:8000",
      };
      const scene = await startProvider(dialect, {
        settings,
        client: { role: "staff", backchannel_logout_uri: receiver.uri },
      });
      const { server, app, user } = scene;
      expect((await app.authorize(user)).error).toBe("access_denied");
      await admin({ roles: ["staff"] })(scene);
      const elsewhere = app.at(await server.another());
      const [online, offline, { code }] = [
        await app.signIn(user),
        await app.signIn(user, OFFLINE),
        await app.authorize(user, OFFLINE),
      ];
      expect([await works(elsewhere, online), await works(elsewhere, offline)]).toEqual([true, true]);

      await happen(scene);
      expect([
        await works(elsewhere, online),
        await works(elsewhere, offline),
        (await elsewhere.redeem(code)).status,
      ]).toEqual([false, keepsOffline, 400]);
      if (isTold) expect(decodeJwt(await receiver.next(server)).sid).toBe(online.claims.sid);
    },
  );

  test("a code works once on two instances, and the race ends what it gave", async () => {
    const { server, app, user } = await startProvider(dialect);
    const apps = [app, app.at(await server.another())];
    const { code } = await app.authorize(user);
    const answers = await Promise.all(times(8, (n) => apps[n % 2].redeem(code)));
    expect(statuses(answers)).toEqual([200, ...times(7, () => 400)]);
    expect(await works(app, answers.find(({ status }) => status === 200).body)).toBe(false);
  });

  test("parallel refreshes share one successor, and a later reuse ends that family alone", async () => {
    const { server, app, user } = await startProvider(dialect);
    const apps = [app, app.at(await server.another())];
    const [stolen, other] = [await app.signIn(user, OFFLINE), await app.signIn(user, OFFLINE)];
    const answers = (await Promise.all(times(8, (n) => apps[n % 2].refresh(stolen)))).map(({ body }) => body);
    expect(new Set(answers.map(({ refresh_token }) => refresh_token)).size).toBe(1);
    for (const tokens of answers) expect((await app.userinfo(tokens)).status).toBe(200);

    const madeUp = stolen.refresh_token.replace(/.$/, (last) => (last === "0" ? "1" : "0"));
    expect((await app.refresh({ refresh_token: madeUp })).status).toBe(400);
    expect([(await app.userinfo(answers[0])).status, await alertKinds(server)]).toEqual([200, []]);

    server.clock.advance({ seconds: 10 });
    expect((await app.refresh(stolen)).body.error).toBe("invalid_grant");
    expect([await works(app, answers[0]), await works(app, other), await user.check()]).toEqual([
      false,
      true,
      200,
    ]);
    expect(await alertKinds(server)).toEqual(["token_reuse"]);
  });

  test("each refresh token has its own ten seconds of grace, however often its successors are used", async () => {
    const { server, app, user } = await startProvider(dialect);
    const chain = [await app.signIn(user, OFFLINE)];
    for (let step = 0; step < 3; step++) {
      chain.push((await app.refresh(chain.at(-1))).body);
      server.clock.advance({ seconds: 3 });
    }
    for (const [step, tokens] of chain.slice(0, -1).entries())
      expect((await app.refresh(tokens)).body.refresh_token).toBe(chain[step + 1].refresh_token);
    server.clock.advance({ seconds: 1 });
    expect([(await app.refresh(chain[1])).status, await works(app, chain[3])]).toEqual([200, true]);
    expect(await alertKinds(server)).toEqual([]);

    expect((await app.refresh(chain[0])).body.error).toBe("invalid_grant");
    expect([await works(app, chain[3]), await alertKinds(server)]).toEqual([false, ["token_reuse"]]);
  });

  test("a client revokes and introspects only its own tokens, unless it is their audience", async () => {
    const API = "https://api.example.com/v1";
    const { server, app, user } = await startProvider(dialect, { settings: { OAUTH_RESOURCES: API } });
    const [stranger, api] = [await addApp(server), await addApp(server, { resources: [API] })];
    const [plain, forApi] = [await app.signIn(user), await app.signIn(user, { resource: `${API}/` })];
    for (const token of [plain.access_token, forApi.access_token, plain.refresh_token]) {
      expect([await stranger.introspect(token), (await stranger.call("revoke", { token })).status]).toEqual([
        { active: false },
        200,
      ]);
    }
    expect([await api.introspect(plain.access_token), await api.introspect(forApi.refresh_token)]).toEqual(
      times(2, () => ({ active: false })),
    );
    expect(await api.introspect(forApi.access_token)).toMatchObject({
      active: true,
      aud: API,
      client_id: app.client_id,
      sub: forApi.claims.sub,
    });
    expect((await app.authorize(user, { resource: "https://other.example" })).error).toBe("invalid_target");
    expect((await app.refresh(plain, { resource: API })).body.error).toBe("invalid_target");
    expect((await app.refresh(plain, { scope: "openid email" })).body.error).toBe("invalid_scope");

    await app.call("revoke", { token: plain.access_token });
    expect([(await app.userinfo(plain)).status, (await app.refresh(plain)).status]).toEqual([401, 200]);
    await app.call("revoke", { token: forApi.refresh_token });
    expect(await works(app, forApi)).toBe(false);
  });

  test("a changed secret, a changed name and a deleted client hold at once elsewhere", async () => {
    const { server, app, user } = await startProvider(dialect, { client: { scopes: ["reports"] } });
    const old = app.at(await server.another());
    const tokens = await app.signIn(user, { scope: "openid profile" });
    const service = (await old.call("token", { grant_type: "client_credentials" })).body;
    expect(await old.introspect(service.access_token)).toMatchObject({
      active: true,
      sub: app.client_id,
      scope: "reports",
    });
    expect([(await old.userinfo(service)).status, (await old.userinfo(tokens)).body.name]).toEqual([
      403,
      "user1",
    ]);
    await user.patch("/auth/me", { name: "Ada" });
    expect((await old.userinfo(tokens)).body.name).toBe("Ada");

    const rotate = async (body) =>
      (await bearer(server).post(`${CLIENTS}/${app.client_id}/secret`, body)).body.client_secret;
    app.client_secret = await rotate({ overlap_hours: 1 });
    expect((await old.introspect(service.access_token)).active).toBe(true);
    app.client_secret = await rotate({});
    expect([(await old.introspect("x")).error, (await app.introspect(service.access_token)).active]).toEqual([
      "invalid_client",
      false,
    ]);
    expect((await old.userinfo(tokens)).status).toBe(200);
    await bearer(server).delete(`${CLIENTS}/${app.client_id}`);
    expect([(await old.userinfo(tokens)).status, (await old.userinfo(service)).status]).toEqual([401, 401]);
  });

  test("nothing is stored in clear, and everything expires", async () => {
    const { server, app, user } = await startProvider(dialect);
    let tokens = await app.signIn(user, OFFLINE);
    const { code } = await app.authorize(user);
    const held = (await server.dump()) + server.output;
    for (const secret of [tokens.access_token, tokens.refresh_token, app.client_secret, code, '\\"d\\"'])
      expect(held).not.toContain(secret);
    for (let n = 0; n < 55; n++) tokens = (await app.refresh(tokens)).body;
    expect(await server.count("oauth_access_tokens")).toBe(50);
    server.clock.advance({ minutes: 1 });
    expect((await app.redeem(code)).status).toBe(400);
    server.clock.advance({ days: 90 });
    expect((await app.refresh(tokens)).status).toBe(400);
    await server.removeExpired();
    expect([await server.count("oauth_access_tokens"), await server.count("oauth_grants")]).toEqual([0, 0]);
  });
});

test("a client that is down is told of a logout later, and holds up no one", async () => {
  let status = 503;
  const receiver = startLogoutReceiver(() => status);
  const { server, app, user } = await startProvider("sqlite", {
    client: { backchannel_logout_uri: receiver.uri },
  });
  await app.signIn(user);
  expect((await user.post("/auth/logout")).status).toBe(200);
  const first = decodeJwt(await receiver.next(server));
  status = 200;
  // The failed attempt may be dated after any one step of the clock.
  await eventually(() => {
    server.clock.advance({ seconds: 10 });
    return receiver.tokens.length > 0;
  }, "another attempt");
  const second = decodeJwt(receiver.tokens[0]);
  expect([second.sid, second.iat > first.iat]).toEqual([first.sid, true]);
});

test("an access token opens none of Postern's own routes", async () => {
  const { server, app, user } = await startProvider("sqlite", {
    settings: { BEARER_SESSIONS: "on", API_KEYS: "on" },
  });
  await server.sql("update users set roles = 'admin'");
  const client = bearer(server, (await app.signIn(user, { scope: "openid groups" })).access_token);
  for (const path of ["/auth/me", "/auth/check", "/auth/forward", "/auth/apps", CLIENTS])
    expect([path, (await client.get(path)).status]).toEqual([path, 401]);

  const { token } = (
    await server.client().post("/auth/login", { email: user.email, password: user.password, bearer: true })
  ).body;
  expect((await app.authorize(bearer(server, token))).page).toBe("login");
});
