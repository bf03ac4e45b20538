import { expect, test } from "bun:test";
import { ADMIN_TOKEN, bearer, USERS } from "../admin/staff.ts";
import { addApp } from "../oidc-provider/support.ts";
import { visitor } from "../pages/support.ts";
import { nodeApp, openEvents, openSocket } from "../reverse-proxy/support.ts";
import { startProvider } from "../social/provider.ts";
import { ADA, stepsWith, TRUSTED } from "../social/support.ts";
import { CHEAP_HASHES, PASSWORD } from "../support/app.ts";
import { runPostern, servePostern } from "../support/executable.ts";
import { describeWith } from "../support/needs.ts";
import { freePort } from "../support/net.ts";

// The executable in front of an app, with sequences that cross from one feature to the next.

const NEW_PASSWORD = "a quite different pass phrase 7";

const withCookie = ({ cookies }) => ({ headers: { cookie: `session_id=${cookies.session_id}` } });
const withToken = (token) => ({ headers: { authorization: `Bearer ${token}` } });
const tokenIn = (link) => /token=([\w-]+)/.exec(link)[1];

/** Without mail, so that links are handed to the administrator. */
async function protectApp(settings = {}) {
  const [port, provider] = [freePort(), startProvider()];
  const env = {
    ...CHEAP_HASHES,
    ...provider.settings("acme", TRUSTED),
    ADMIN_TOKEN,
    PORT: String(port),
    PUBLIC_URL: `http://localhost:${port}`,
    UPSTREAM_URL: await nodeApp(),
    ROLE_PATHS: "/admin/*=staff,/mcp/admin/*=staff",
    OAUTH_RESOURCES: `http://localhost:${port}/mcp`,
    API_KEYS: "on",
    WORKERS: "1",
    ...settings,
  };
  const server = await servePostern({ env });
  const admin = bearer(server);
  return {
    server,
    env,
    admin,
    ...stepsWith(server, provider),
    async command(...args) {
      const { code, stdout, stderr } = await runPostern(args, { env, cwd: server.cwd });
      expect(code, stderr).toBe(0);
      return stdout;
    },
    async invite(fields) {
      const { body } = await admin.post(USERS, { email: ADA.email, ...fields });
      return { id: body.id, link: body.link, token: tokenIn(body.link) };
    },
    async accept(token, client = server.client()) {
      const answer = await client.post("/auth/invitation/accept", { token, new_password: PASSWORD });
      return Object.assign(client, { answer });
    },
    statusAt: async (path, options) => (await fetch(server.url + path, options)).status,
  };
}

describeWith(["node"], "behind the built-in proxy", () => {
  test("an invitation, a provider's sign-in, a role change, a key, a reset and a restore", async () => {
    const { server, env, admin, command, invite, accept, visit, statusAt } = await protectApp();
    const { id, token } = await invite({ roles: ["staff"], name: "Ada Ł" });
    const invited = await accept(token);
    expect((await accept(token)).answer.code).toBe("invalid_token");

    const ada = await visit(ADA);
    const chat = await openSocket(server, "/admin/chat", withCookie(ada));
    expect(chat.saw.headers).toMatchObject({
      "remote-user": String(id),
      "remote-email": ADA.email,
      "remote-name": "Ada%20%C5%81",
      "remote-groups": "user,staff",
    });
    expect(chat.saw.headers.cookie).toBeUndefined();

    const newKey = async (roles) => withToken((await ada.post("/auth/keys", { name: "CI", roles })).body.key);
    const [staffKey, plainKey] = [await newKey(["staff"]), await newKey([])];
    const staffEvents = await openEvents(server, "/admin/events", staffKey);
    const plainChat = await openSocket(server, "/chat", plainKey);
    expect(plainChat.saw.headers.authorization).toBeUndefined();
    const keyAndCookie = { headers: { ...plainKey.headers, ...withCookie(ada).headers } };
    expect(await statusAt("/admin/x", keyAndCookie)).toBe(403);
    await command("backup", "before.db");

    await command("user", "roles", ADA.email, "");
    expect(await chat.closed).toEqual([1008, "forbidden"]);
    await staffEvents.ended;
    expect([await statusAt("/admin/x", staffKey), await statusAt("/x", staffKey)]).toEqual([403, 200]);
    plainChat.socket.send("still here");
    expect(await plainChat.next()).toBe("still here");

    const reset = tokenIn(await command("user", "reset", ADA.email));
    expect((await accept(reset)).answer.code).toBe("invalid_token");
    await server.client().post("/auth/password/reset", { token: reset, new_password: NEW_PASSWORD });
    expect(await plainChat.closed).toEqual([1008, "not_authenticated"]);
    const ended = [withCookie(invited), withCookie(ada), staffKey, plainKey];
    const statuses = () => Promise.all(ended.map((options) => statusAt("/x", options)));
    expect(await statuses()).toEqual([401, 401, 401, 401]);

    server.child.kill("SIGTERM");
    await server.exited;
    await command("restore", "before.db");
    await servePostern({ env, cwd: server.cwd });
    expect(await statuses()).toEqual([401, 401, 401, 401]);
    expect((await admin.get(`${USERS}/${id}`)).status).toBe(200);
    expect((await ada.post("/auth/login", { email: ADA.email, password: PASSWORD })).status).toBe(401);
    const link = tokenIn(await command("user", "reset", ADA.email));
    await server.client().post("/auth/password/reset", { token: link, new_password: `${NEW_PASSWORD}!` });
    await ada.post("/auth/login", { email: ADA.email, password: `${NEW_PASSWORD}!` });
    expect([await statusAt("/x", withCookie(ada)), await statusAt("/admin/x", withCookie(ada))]).toEqual([
      200, 403,
    ]);
  });

  test("an invitation opens nothing once its account is in use, or is no longer the invited person's", async () => {
    const { admin, invite, accept, visit } = await protectApp();
    const signInAtProvider = async (_id, email) =>
      expect(await (await visit({ ...ADA, sub: email, email })).check()).toBe(200);
    const change = async (id, ...steps) => {
      for (const fields of steps) expect((await admin.patch(`${USERS}/${id}`, fields)).status).toBe(200);
    };
    const events = {
      provider: signInAtProvider,
      "address-and-back": (id, email) => change(id, { email: `x${email}` }, { email }),
      "disabled-and-back": (id) => change(id, { disabled: true }, { disabled: false }),
      "invited-again": (id) => admin.post(`${USERS}/${id}/reset`),
    };
    const opened = [];
    for (const [name, happen] of Object.entries(events))
      for (const email_verified of [false, true]) {
        const email = `${name}-${email_verified}@example.com`;
        const { id, token } = await invite({ email, email_verified });
        await happen(id, email);
        if ((await accept(token)).answer.code !== "invalid_token") opened.push(email);
      }
    expect(opened).toEqual([]);
  });

  test("an MCP token opens its own paths and no others, and follows its user's roles and session", async () => {
    const { server, env, admin, invite, accept, statusAt } = await protectApp();
    const { id, token } = await invite({ roles: ["staff", "admin"] });
    const ada = await accept(token);
    const resource = env.OAUTH_RESOURCES;
    const app = await addApp(server, { resources: [resource] });
    const { code } = await app.authorize(ada, { resource });
    const assistant = withToken((await app.redeem(code)).body.access_token);
    const key = withToken((await ada.post("/auth/keys", { name: "CI", roles: ["staff"] })).body.key);

    const elsewhere = ["/x", "/admin/x", "/mcpx", "/mcp/..%2fx", "/MCP", "/auth/me", "/auth/check", USERS];
    expect(await Promise.all(elsewhere.map((path) => statusAt(path, assistant)))).toEqual([
      401, 401, 401, 403, 403, 401, 401, 401,
    ]);
    for (const other of [withCookie(ada), key])
      for (const path of ["/mcp", "/Mcp/", "//mcp", "/%6dcp", "/mcp;x"])
        expect(await statusAt(path, other), path).toBe(401);

    const tools = await openSocket(server, "/mcp/admin/chat", assistant);
    expect(tools.saw.headers.authorization).toBeUndefined();
    await admin.patch(`${USERS}/${id}`, { roles: ["admin"] });
    expect(await tools.closed).toEqual([1008, "forbidden"]);
    expect(await statusAt("/mcp/admin/x", assistant)).toBe(403);

    const chat = await openSocket(server, "/mcp", assistant);
    await ada.post("/auth/logout");
    expect(await chat.closed).toEqual([1008, "not_authenticated"]);
    expect([await statusAt("/mcp", assistant), await statusAt("/x", key)]).toEqual([401, 200]);
  });
});

describeWith(["node", "chromium"], "in a browser", () => {
  test("an invitation lands in the app, which learns nothing of the link, and a reset closes its socket", async () => {
    const { server, command, invite } = await protectApp();
    const { link, token } = await invite();
    const { page, fill, press, signIn } = await visitor(server);
    await page.goto(link);
    await fill({ Password: PASSWORD });
    await press("Accept invitation");
    await page.waitForURL("/");
    expect(await page.content()).toContain(`"remote-email":"${ADA.email}"`);
    expect((await page.content()) + (await page.evaluate("document.referrer"))).not.toContain(token);

    await page.evaluate(`new Promise((resolve) => {
      const socket = new WebSocket("/chat");
      window.ended = new Promise((ended) => socket.addEventListener("close", ({ code }) => ended(code)));
      socket.onmessage = resolve;
    })`);
    const reset = tokenIn(await command("user", "reset", ADA.email));
    await server.client().post("/auth/password/reset", { token: reset, new_password: NEW_PASSWORD });
    expect(await page.evaluate("window.ended")).toBe(1008);

    await page.goto(link);
    await page.getByRole("link", { name: /sign.in/i }).click();
    await signIn({ email: ADA.email, password: NEW_PASSWORD });
    await page.waitForURL("/");
  });
});
