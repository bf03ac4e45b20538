import { expect, test } from "bun:test";
import { decodeJwt } from "jose";
import { DEVICE_GRANT, GRANT_TYPES } from "../../src/platform/db/schema/oauth-shapes.ts";
import { bearer, USERS } from "../admin/staff.ts";
import { interrupt } from "../jobs/support.ts";
import { PRODUCTION } from "../support/app.ts";
import { runPostern } from "../support/executable.ts";
import { onEachDatabase } from "../support/needs.ts";
import {
  API,
  App,
  addApp,
  OTHER_API,
  queryOf,
  REDIRECT,
  SIGNED_OUT,
  startLogoutReceiver,
  startProvider,
} from "./support.ts";

const RESOURCES = { OAUTH_RESOURCES: `${API},${OTHER_API}` };
const IN_PRODUCTION = { ...PRODUCTION, PUBLIC_URL: "https://auth.example.com" };
const WIDE = { scope: "openid reports offline_access", resource: API };

const without = (dropped) => ({ grant_types: GRANT_TYPES.filter((type) => type !== dropped) });
const setRoles = ({ server, user }, ...roles) => bearer(server).patch(`${USERS}/${user.id}`, { roles });

async function approveDevice(user, user_code) {
  const page = `/auth/ui/device?user_code=${user_code}`;
  await user.request("POST", page, { form: { user_code } });
  await user.request("POST", page, { form: { intent: "allow" } });
}

/** Each gets a credential, and gives the function that says whether it works at an app. */
const CREDENTIALS = {
  async code(app, user) {
    const { code } = await app.authorize(user, WIDE);
    return async (at) => (await at.redeem(code)).status === 200;
  },
  async "waiting device code"(app, user) {
    const { user_code, device_code } = (await app.call("device", WIDE)).body;
    return async (at) => {
      await approveDevice(user, user_code);
      return (await at.call("token", { grant_type: DEVICE_GRANT, device_code })).status === 200;
    };
  },
  async "approved device code"(app, user) {
    const { user_code, device_code } = (await app.call("device", WIDE)).body;
    await approveDevice(user, user_code);
    return async (at) => (await at.call("token", { grant_type: DEVICE_GRANT, device_code })).status === 200;
  },
  async "access token"(app, user) {
    const tokens = await app.signIn(user, { ...WIDE, scope: "openid reports" });
    return (at) => at.isActive(tokens);
  },
  async "refresh token"(app, user) {
    const tokens = await app.signIn(user, { ...WIDE, scope: "openid reports" });
    return async (at) => (await at.refresh(tokens)).status === 200;
  },
  async "own token"(app) {
    const tokens = await app.ownToken(API);
    return (at) => at.isActive(tokens);
  },
};
const ALL = Object.keys(CREDENTIALS);
const OF_USERS = ALL.filter((kind) => kind !== "own token");

async function getCredentials(app, user) {
  const tries = [];
  for (const kind of ALL) tries.push([kind, await CREDENTIALS[kind](app, user)]);
  return async function deadAt(at) {
    const dead = [];
    for (const [kind, works] of tries) if (!(await works(at))) dead.push(kind);
    return dead;
  };
}

/** What is taken from the client, and the credentials that end with it. */
const NARROWINGS = [
  [{ name: "Renamed" }, []],
  [{ scopes: [] }, ALL],
  [{ audiences: [OTHER_API] }, ALL],
  [{ role: "boss" }, OF_USERS],
  [{ require_mfa: true }, OF_USERS],
  [{ trusted: false }, OF_USERS],
  [{ redirect_uris: [`${REDIRECT}2`] }, ["code", "waiting device code"]],
  [without("authorization_code"), ["code", "waiting device code"]],
  [without(DEVICE_GRANT), ["waiting device code", "approved device code"]],
  [without("refresh_token"), ["code", "waiting device code", "approved device code", "refresh token"]],
  [without("client_credentials"), ["waiting device code", "own token"]],
];

const startWide = (dialect, client) =>
  startProvider(dialect, {
    settings: { ...RESOURCES, PUBLIC_URL: "http://localhost:8000" },
    client: { scopes: ["reports"], audiences: [API], ...client },
  });

onEachDatabase("access that has ended", (dialect) => {
  test.each(NARROWINGS)("does not return when %j is undone", async (taken, dead) => {
    const { server, app, user } = await startWide(dialect);
    const deadAt = await getCredentials(app, user);
    const [name] = Object.keys(taken);
    await app.change(taken);
    await app.change({ [name]: app[name] });
    const elsewhere = app.at(await server.another());
    expect(await deadAt(elsewhere)).toEqual(dead);
    expect(await (await getCredentials(app, user))(elsewhere)).toEqual([]);
  });

  test("does not return while the old tokens are still being cleared away", async () => {
    const scene = await startWide(dialect);
    const { server, app, user } = scene;
    const deadAt = await getCredentials(app, user);
    const batches = interrupt(server, () => true);
    await app.change({ role: "boss" });
    await setRoles(scene, "boss");
    await app.change({ role: null, any_audience: "none", audiences: [] });
    await app.change({ audiences: [API] });
    expect(await server.count("oauth_grants", "user_id is null")).toBe(1);
    expect(await deadAt(app)).toEqual(ALL);
    const deadOfNew = await getCredentials(app, user);
    batches.goOn();
    await app.clearedUp();
    expect([await deadOfNew(app), await server.count("oauth_grants", "user_id is null")]).toEqual([[], 1]);
  }, 20_000);

  test("does not return when a resource is listed again", async () => {
    const { server, app, user } = await startWide(dialect, { audiences: [API, OTHER_API] });
    const [deadAt, spared] = [
      await getCredentials(app, user),
      await app.signIn(user, { resource: OTHER_API }),
    ];
    await server.restart({ OAUTH_RESOURCES: OTHER_API });
    await server.restart(RESOURCES);
    expect([await deadAt(app), await app.isActive(spared)]).toEqual([ALL, true]);
    const deadOfNew = await getCredentials(app, user);
    await server.restart();
    expect(await deadOfNew(app)).toEqual([]);
  });

  test("ends on every instance of a rolling restart, and so does what the old ones issue meanwhile", async () => {
    const { server, app, user } = await startWide(dialect);
    const before = await app.signIn(user, WIDE);
    expect(await app.isActive(before)).toBe(true);
    const newer = await server.another({ OAUTH_RESOURCES: OTHER_API });
    expect(await app.isActive(before)).toBe(false);
    const meanwhile = await app.signIn(user, WIDE);
    expect(await app.at(newer).isActive(meanwhile)).toBe(false);
    await server.stop();
    await newer.restart(RESOURCES);
    expect(await app.at(newer).isActive(meanwhile)).toBe(false);
  });

  test("does not return with a role, in the groups of an old token", async () => {
    const scene = await startWide(dialect);
    const { app, user } = scene;
    await setRoles(scene, "staff", "editor");
    const tokens = await app.signIn(user, { scope: "openid groups" });
    await setRoles(scene, "staff");
    await setRoles(scene, "staff", "editor", "author");
    const refreshed = (await app.refresh(tokens)).body;
    for (const { groups } of [
      (await app.userinfo(tokens)).body,
      await app.introspect(tokens.access_token),
      decodeJwt(refreshed.id_token),
    ])
      expect(groups.toSorted()).toEqual(["author", "staff", "user"]);
    expect((await app.signIn(user, { scope: "openid groups" })).claims.groups).toContain("editor");
  });

  test("is asked for again, where a consent covered it", async () => {
    const { server, app, user } = await startWide(dialect, { trusted: false });
    const isAsked = async (asked) => (await app.authorize(user, asked, { allow: false })).page === "consent";
    const undo = (taken, back) => () => app.change(taken).then(() => app.change(back));
    for (const [happen, asked] of [
      [undo({ scopes: [] }, { scopes: ["reports"] }), { scope: "reports" }],
      [undo({ audiences: [] }, { audiences: [API] }), { resource: API }],
      [undo(without("refresh_token"), { grant_types: GRANT_TYPES }), { scope: "offline_access" }],
      [
        () => server.restart({ OAUTH_RESOURCES: "" }).then(() => server.restart(RESOURCES)),
        { resource: API },
      ],
    ]) {
      await app.signIn(user, WIDE);
      const wasAsked = await isAsked(asked);
      await happen();
      expect([asked, wasAsked, await isAsked(asked), await isAsked({})]).toEqual([asked, false, true, false]);
    }
  });

  test("is asked for, and the app is told, once a client is no longer trusted", async () => {
    const receiver = startLogoutReceiver();
    const { server, app, user } = await startWide(dialect, { backchannel_logout_uri: receiver.uri });
    const { claims } = await app.signIn(user);
    await app.change({ trusted: false });
    expect((await app.authorize(user, {}, { allow: false })).page).toBe("consent");
    expect((await user.get("/auth/apps")).body.apps).toEqual([]);
    expect(decodeJwt(await receiver.next(server)).sid).toBe(claims.sid);
  });
});

test("tokens of a client that registered itself do not return when registration does", async () => {
  const { server, app, user } = await startProvider("sqlite", { settings: { OAUTH_REGISTRATION: "open" } });
  const { body } = await server.client().post("/auth/oauth/register", { redirect_uris: [REDIRECT] });
  const stranger = new App(server, body);
  const [ended, spared] = [await stranger.signIn(user), await app.signIn(user)];
  await server.restart({ OAUTH_REGISTRATION: "metadata" });
  await server.restart({ OAUTH_REGISTRATION: "open" });
  expect([await stranger.isActive(ended), await app.isActive(spared)]).toEqual([false, true]);
  expect((await user.get("/auth/apps")).body.apps.map(({ id }) => id)).toEqual([app.client_id]);
  expect(await stranger.isActive(await stranger.signIn(user))).toBe(true);
});

test("tokens do not return when the provider is turned on again", async () => {
  const { server, app, user } = await startProvider("sqlite", { settings: IN_PRODUCTION });
  const tokens = await app.signIn(user);
  await server.restart({ PUBLIC_URL: "" });
  await server.restart(IN_PRODUCTION);
  expect([await app.isActive(tokens), await app.isActive(await app.signIn(user))]).toEqual([false, true]);
});

test("a server that fails to open its port ends nothing", async () => {
  const { server, app, user } = await startWide("sqlite");
  const tokens = await app.signIn(user, WIDE);
  await expect(server.another({ OAUTH_RESOURCES: "", PORT: server.settings.PORT })).rejects.toThrow();
  await server.restart();
  expect(await app.isActive(tokens)).toBe(true);
});

test("a command that is run with other settings ends only what it was told to", async () => {
  const { server, app, user } = await startWide("sqlite");
  const [spared, ended] = [await app.signIn(user, { resource: API }), await app.signIn(user, WIDE)];
  const { DATABASE_URL, SESSION_SECRET_KEY } = server.settings;
  const update = async (...options) => {
    const args = ["client", "update", app.client_id, "--json", ...options];
    return JSON.parse((await runPostern(args, { env: { DATABASE_URL, SESSION_SECRET_KEY } })).stdout);
  };
  await update("--scope", "");
  await server.restart();
  expect([await app.isActive(spared), await app.isActive(ended)]).toEqual([true, false]);

  expect(await update("--audience", "")).toMatchObject({ audiences: [], any_audience: "none" });
  expect([(await app.ownToken(OTHER_API)).error, await server.count("oauth_grants")]).toEqual([
    "invalid_target",
    0,
  ]);
  await update("--any-audience", "all");
  expect([await app.isActive(await app.ownToken(OTHER_API)), await app.isActive(spared)]).toEqual([
    true,
    false,
  ]);
}, 120_000);

test("a sign-in that is under way does not restore a consent that is withdrawn meanwhile", async () => {
  const { server, app, user } = await startProvider("sqlite", { client: { trusted: false } });
  await app.signIn(user);
  const elsewhere = user.copy((await server.another()).url);
  const { db } = server.services;
  const transaction = db.transaction.bind(db);
  db.transaction = async (work) => {
    await elsewhere.delete(`/auth/apps/${app.client_id}`);
    return transaction(work);
  };
  expect((await app.authorize(user, { prompt: "none" })).error).toBe("consent_required");
  db.transaction = transaction;
  expect((await user.get("/auth/apps")).body.apps).toEqual([]);
});

test("an unverified address is withheld from an old token at once, and for good", async () => {
  const { server } = await startProvider("sqlite", { settings: IN_PRODUCTION });
  const [app, user] = [await addApp(server, { send_unverified_email: true }), await server.signUp()];
  const tokens = await app.signIn(user, { scope: "openid email" });
  const emails = async () => [
    (await app.userinfo(tokens)).body.email,
    (await app.introspect(tokens.access_token)).email,
  ];
  expect(await emails()).toEqual([user.email, user.email]);
  for (const send_unverified_email of [false, true]) {
    await app.change({ send_unverified_email });
    expect(await emails()).toEqual([`${user.id}@unverified.invalid`, `${user.id}@unverified.invalid`]);
  }
  expect((await app.signIn(user, { scope: "openid email" })).claims.email).toBe(user.email);
});

test("tokens that needed a second factor do not return with a new one", async () => {
  const receiver = startLogoutReceiver();
  const { server, app, user } = await startProvider("sqlite", {
    client: { require_mfa: true, backchannel_logout_uri: receiver.uri },
  });
  await server.enrolTotp(user);
  const tokens = await app.signIn(user);
  expect((await user.delete("/auth/mfa/totp")).status).toBeLessThan(300);
  expect(decodeJwt(await receiver.next(server)).sid).toBe(tokens.claims.sid);
  await server.enrolTotp(user);
  expect(await app.isActive(tokens)).toBe(false);
});

test("a client's redirect URIs stand in for its post-logout URIs only until it has had some", async () => {
  const { server, app } = await startProvider();
  const returnsTo = async (uri) => {
    const query = queryOf({ client_id: app.client_id, post_logout_redirect_uri: uri });
    return (await server.client().get(`/auth/oauth/logout?${query}`)).headers.get("location") === uri;
  };
  const allowedAfter = async (change) => {
    await app.change(change);
    await app.clearedUp();
    return [await returnsTo(REDIRECT), await returnsTo(SIGNED_OUT)];
  };
  expect(await allowedAfter({ post_logout_redirect_uris: [], scopes: ["reports"] })).toEqual([true, false]);
  expect(await allowedAfter({ post_logout_redirect_uris: [SIGNED_OUT] })).toEqual([false, true]);
  expect(await allowedAfter({ post_logout_redirect_uris: [] })).toEqual([false, false]);
  expect(await allowedAfter({ scopes: [] })).toEqual([false, false]);
  expect(await allowedAfter({ post_logout_redirect_uris: [REDIRECT] })).toEqual([true, false]);
});
