import { expect, test } from "bun:test";
import { DEVICE_GRANT } from "../../src/platform/db/schema/oauth-shapes.ts";
import { bearer } from "../admin/staff.ts";
import { serve } from "../pages/support.ts";
import { App, CLIENTS, PKCE, queryOf, REDIRECT, startProvider } from "./support.ts";

const change = ({ server, app }, settings) => bearer(server).patch(`${CLIENTS}/${app.client_id}`, settings);

test("what is taken from a client is taken from its tokens and codes", async () => {
  const scene = await startProvider("sqlite", { client: { scopes: ["reports"] } });
  const { app, user } = scene;
  const ownToken = async () => (await app.call("token", { grant_type: "client_credentials" })).body;
  const active = (...all) =>
    Promise.all(all.map(async (each) => (await app.introspect(each.access_token)).active));
  const plain = await app.signIn(user);
  const reports = await app.signIn(user, { scope: "openid reports" });
  const offline = await app.signIn(user, { scope: "openid offline_access" });
  const own = await ownToken();
  expect(await active(plain, reports, offline, own)).toEqual([true, true, true, true]);

  await change(scene, { scopes: [] });
  const unscoped = await ownToken();
  expect(await active(plain, reports, offline, own, unscoped)).toEqual([true, false, true, false, true]);
  expect((await app.refresh(reports)).body.error).toBe("invalid_grant");

  const { code } = await app.authorize(user);
  await change(scene, { grant_types: ["authorization_code"], redirect_uris: ["https://new.example.com/"] });
  expect(await active(plain, offline, unscoped)).toEqual([true, false, false]);
  expect((await app.redeem(code)).body.error).toBe("invalid_grant");
});

test("an approval for offline access lapses with a session that expires before it is redeemed", async () => {
  const { server, app, user } = await startProvider("sqlite", { settings: { SESSION_EXPIRE_HOURS: "0.1" } });
  const { user_code, device_code } = (await app.call("device", { scope: "offline_access" })).body;
  for (const form of [{ user_code }, { intent: "allow" }])
    await user.request("POST", `/auth/ui/device?user_code=${user_code}`, { form });
  server.clock.advance({ minutes: 7 });
  expect((await app.call("token", { grant_type: DEVICE_GRANT, device_code })).body.error).toBe(
    "invalid_grant",
  );
});

test("a client that registered itself cannot have visitors sent to its site unasked", async () => {
  const { server, user } = await startProvider("sqlite", { settings: { OAUTH_REGISTRATION: "open" } });
  const app = new App(
    server,
    (await server.client().post("/auth/oauth/register", { redirect_uris: [REDIRECT] })).body,
  );
  const logOut = async (browser, id_token_hint) => {
    const query = queryOf({ client_id: app.client_id, post_logout_redirect_uri: REDIRECT, id_token_hint });
    return (await browser.get(`/auth/oauth/logout?${query}`)).headers.get("location");
  };
  for (const browser of [server.client(), user])
    for (const faulty of [{ response_type: "token" }, { prompt: "none" }])
      expect(await app.authorize(browser, faulty)).toEqual({ status: 400 });
  const denied = await user.request("POST", (await user.get(app.path())).headers.get("location"), {
    form: { intent: "deny" },
  });
  expect(denied.headers.get("location")).toStartWith(`${REDIRECT}?error=access_denied`);

  const { id_token } = await app.signIn(user);
  expect((await app.authorize(user, { prompt: "none" })).error).toBe("consent_required");
  for (const hint of [undefined, id_token]) {
    expect(await logOut(server.client(), hint)).toStartWith("/auth/ui/login");
    expect(await logOut(await server.signUp(), hint)).toBe("/auth/ui/logout");
  }
  expect(await logOut(user, id_token)).toBe(REDIRECT);
});

test("consent is asked each time where another program could pass for the client", async () => {
  const redirect_uris = [REDIRECT, "http://127.0.0.1/callback", "myapp://callback"];
  const { app, user } = await startProvider("sqlite", {
    client: { public: true, trusted: false, redirect_uris },
  });
  await app.signIn(user);
  const pages = [];
  for (const redirect_uri of redirect_uris)
    pages.push((await app.authorize(user, { redirect_uri, ...PKCE }, { allow: false })).page);
  expect(pages).toEqual([undefined, "consent", "consent"]);
});

test.each(["", "/*", "/mcp/*"])(
  "with PUBLIC_PATHS=%s, no spelling reaches a resource without its token",
  async (open) => {
    const PUBLIC_URL = "http://localhost:8000";
    const { server, app, user } = await startProvider("sqlite", {
      settings: {
        PUBLIC_URL,
        UPSTREAM_URL: serve(() => new Response("The app")).replace("localhost", "127.0.0.1"),
        SIGNUP_OPEN: "true",
        OAUTH_RESOURCES: `${PUBLIC_URL}/mcp,${PUBLIC_URL}/mcp/admin`,
        PUBLIC_PATHS: [open, "/mcp/health"].filter(Boolean).join(),
      },
    });
    const expectStatus = async (client, paths, status) => {
      for (const path of paths) expect([path, (await client.get(path)).status]).toEqual([path, status]);
    };
    const spellings = [
      "/mcp",
      "/mcp/x",
      "/MCP",
      "/Mcp/",
      "/%6dcp",
      "/%256dcp",
      "/mcp;x",
      "/mcp.",
      "/x%2F..%2Fmcp",
    ];
    for (const client of [server.client(), user]) await expectStatus(client, spellings, 401);
    await expectStatus(user, ["/home", "/mcpx", "/projects/a%2Fb"], 200);
    await expectStatus(server.client(), ["/mcp/health"], 200);

    const holder = bearer(server, (await app.signIn(user, { resource: `${PUBLIC_URL}/mcp` })).access_token);
    await expectStatus(holder, ["/mcp", "/mcp/x"], 200);
    await expectStatus(holder, ["/mcp/admin", "/mcp/ADMIN"], 401);
    await expectStatus(holder, ["/MCP"], 403);
  },
);
