import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { mayFetchFrom, outboundRules } from "../../src/platform/lib/public-fetch.ts";
import { bearer } from "../admin/staff.ts";
import { interrupt } from "../jobs/support.ts";
import { certificateFor } from "../support/certificate.ts";
import { endOfTest } from "../support/cleanup.ts";
import { App, CLIENTS, PKCE, REDIRECT, startProvider } from "./support.ts";

const HOUR = 3_600_000;

const start = (OAUTH_REGISTRATION, settings) =>
  startProvider("sqlite", { settings: { OAUTH_REGISTRATION, ...settings } });
const register = (server, metadata, options) =>
  server.client(options).post("/auth/oauth/register", { redirect_uris: [REDIRECT], ...metadata });

describe("dynamic registration", () => {
  test.each(["off", "metadata"])("is refused and not advertised when set to %s", async (mode) => {
    const { server } = await start(mode);
    expect((await register(server)).status).toBe(404);
    const { body } = await server.client().get("/auth/.well-known/openid-configuration");
    expect(body.registration_endpoint).toBeUndefined();
  });

  test("gives a client that needs consent and nothing more, whatever it asks for", async () => {
    const { server, user } = await start("open");
    const { status, body } = await register(server, {
      client_name: "<b>Notes</b>",
      trusted: true,
      grant_types: ["authorization_code", "client_credentials"],
      backchannel_logout_uri: `${server.url}/logout`,
    });
    expect([status, body.grant_types]).toEqual([201, ["authorization_code"]]);
    const stored = (await bearer(server).get(`${CLIENTS}/${body.client_id}`)).body;
    expect(stored).toMatchObject({ trusted: false, backchannel_logout_uri: null });
    const app = new App(server, body);
    const { page, location } = await app.authorize(user, PKCE, { allow: false });
    expect(page).toBe("consent");
    expect((await user.get(location)).text).toContain("&lt;b&gt;Notes");
    expect((await app.call("token", { grant_type: "client_credentials" })).body.error).toBe(
      "unauthorized_client",
    );
  });

  test.each([
    [{ redirect_uris: [] }, "invalid_redirect_uri"],
    [{ redirect_uris: ["http://app.example.com/callback"] }, "invalid_redirect_uri"],
    [{ redirect_uris: ["javascript:alert(1)"] }, "invalid_redirect_uri"],
    [{ redirect_uris: [`${REDIRECT}#part`] }, "invalid_redirect_uri"],
    [{ grant_types: ["implicit"] }, "invalid_client_metadata"],
    [{ client_name: "x".repeat(500) }, "invalid_client_metadata"],
    [{ token_endpoint_auth_method: "private_key_jwt" }, "invalid_client_metadata"],
  ])("refuses bad metadata, case %#", async (metadata, error) => {
    const { server } = await start("open");
    expect(await register(server, metadata)).toMatchObject({ status: 400, body: { error } });
  });

  test("is throttled by address", async () => {
    const { server } = await start("open");
    const from = (ip) => register(server, {}, { headers: { "x-forwarded-for": ip } });
    let answer = await from("203.0.113.9");
    for (let tries = 0; tries < 200 && answer.status === 201; tries++) answer = await from("203.0.113.9");
    expect(answer.status).toBe(429);
    expect((await from("198.51.100.9")).status).toBe(201);
  });

  test("forgets a client that nobody approves in a day, and keeps one that is used", async () => {
    const { server, user } = await start("open");
    const add = async () =>
      new App(server, (await register(server, { token_endpoint_auth_method: "none" })).body);
    const [used, unused] = [await add(), await add()];
    const tokens = await used.signIn(user, { scope: "openid offline_access" });
    server.clock.now += 25 * HOUR;
    await server.removeExpired();
    expect((await used.refresh(tokens)).status).toBe(200);
    expect((await unused.refresh(tokens)).body.error).toBe("invalid_client");
  });
});

describe("a client ID metadata document", () => {
  /** Serves documents over HTTPS on loopback, which the provider is told to take for a public address. */
  async function serveDocument(
    answer = (document) => Response.json(document),
    allows = () => true,
    certified = "IP:127.0.0.1",
  ) {
    const [cert, key] = (await certificateFor(certified)).map((path) => readFileSync(path, "utf8"));
    const site = { requests: 0 };
    const server = Bun.serve({
      hostname: "127.0.0.1",
      port: 0,
      tls: { cert, key },
      fetch(request) {
        site.requests++;
        return answer(
          { client_id: site.client_id, client_name: "Notes", redirect_uris: [REDIRECT] },
          request,
        );
      },
    });
    Object.assign(outboundRules, { allows, ca: cert });
    endOfTest.add(() => {
      Object.assign(outboundRules, { allows: mayFetchFrom, ca: undefined });
      return server.stop(true);
    });
    return Object.assign(site, { client_id: `https://127.0.0.1:${server.port}/client.json` });
  }

  test("describes a public client that needs consent, and is read again after an hour", async () => {
    const { server, user } = await start("metadata");
    const site = await serveDocument();
    const app = new App(server, site);
    expect((await app.authorize(user, PKCE, { allow: false })).page).toBe("consent");
    expect((await app.signIn(user)).claims.aud).toBe(site.client_id);
    expect(site.requests).toBe(1);
    server.clock.now += HOUR;
    await app.authorize(user, PKCE);
    expect(site.requests).toBe(2);
  });

  test("is the only URL of the client's that is fetched", async () => {
    const { server, user } = await start("metadata");
    const site = await serveDocument((document) => {
      const names = ["jwks_uri", "logo_uri", "client_uri", "sector_identifier_uri", "backchannel_logout_uri"];
      return Response.json({
        ...document,
        ...Object.fromEntries(names.map((name) => [name, document.client_id])),
      });
    });
    await new App(server, site).signIn(user);
    expect([site.requests, await server.count("oauth_logins")]).toEqual([1, 0]);
  });

  test("brings back no token when it regains a grant type, or when its deleted client registers again", async () => {
    const { server, user } = await start("metadata");
    let grant_types;
    const site = await serveDocument((document) => Response.json({ ...document, grant_types }));
    const app = new App(server, site);
    const tokens = await app.signIn(user);
    for (grant_types of [["authorization_code"], undefined]) {
      server.clock.now += HOUR;
      await app.authorize(user, PKCE);
    }
    const later = await app.signIn(user);
    expect([(await app.refresh(tokens)).status, (await app.refresh(later)).status]).toEqual([400, 200]);

    const batches = interrupt(server, () => true);
    await bearer(server).delete(`${CLIENTS}/${(await user.get("/auth/apps")).body.apps[0].id}`);
    const anew = await app.signIn(user);
    const statuses = async () => [(await app.userinfo(later)).status, (await app.userinfo(anew)).status];
    expect(await statuses()).toEqual([401, 200]);
    batches.goOn();
    await app.clearedUp();
    expect(await statuses()).toEqual([401, 200]);
  });

  test.each([
    ["DNS:localhost", "consent"],
    ["IP:127.0.0.1", undefined],
  ])(
    "is read from the address that was checked, if %s is certified for its host",
    async (certified, page) => {
      const { server, user } = await start("metadata");
      const site = await serveDocument(undefined, undefined, certified);
      site.client_id = site.client_id.replace("127.0.0.1", "localhost");
      expect((await new App(server, site).authorize(user, PKCE, { allow: false })).page).toBe(page);
    },
  );

  test.each([
    ["never ends", () => new Response(new ReadableStream({ start: (body) => body.enqueue("{") }))],
    ["names another URL", (document) => Response.json({ ...document, client_id: "https://example.com/a" })],
    ["holds a secret", (document) => Response.json({ ...document, client_secret: "s" })],
    ["lacks the redirect URI", (document) => Response.json({ ...document, redirect_uris: [`${REDIRECT}2`] })],
    ["is too large", (document) => Response.json({ ...document, padding: "x".repeat(17_000) })],
    ["is not JSON", () => new Response("<html>")],
    [
      "has moved",
      (document, { url }) => (url.endsWith("/new") ? Response.json(document) : Response.redirect("/new")),
    ],
  ])(
    "is refused if it %s",
    async (_, answer) => {
      const { server, user } = await start("metadata");
      const site = await serveDocument(answer);
      expect(await new App(server, site).authorize(user, PKCE)).toEqual({ status: 400 });
      expect(site.requests).toBe(1);
    },
    20_000,
  );

  test.each([
    ["while registration is off", "off", undefined],
    ["from an address that is not public", "metadata", mayFetchFrom],
  ])("is never fetched %s", async (_, mode, allows) => {
    const { server, user } = await start(mode);
    const site = await serveDocument(undefined, allows);
    expect(await new App(server, site).authorize(user, PKCE)).toEqual({ status: 400 });
    expect(site.requests).toBe(0);
  });
});

test.each([
  ["this machine", "127.0.0.1 127.255.255.254 0.0.0.0 0.1.2.3 :: ::1"],
  ["private networks", "10.0.0.1 172.16.0.1 172.31.255.255 192.168.0.1 100.64.0.1 fc00::1 fd00::1 fec0::1"],
  ["the local link", "169.254.0.1 fe80::1 fe80::1%eth0"],
  ["reserved ranges", "192.0.0.1 192.0.2.1 198.18.0.1 203.0.113.1 240.0.0.1 2001:db8::1 3fff::1 100::1"],
  ["multicast and broadcast", "224.0.0.1 255.255.255.255 ff02::1"],
  [
    "IPv4 inside IPv6",
    "::ffff:10.0.0.1 ::ffff:a00:1 ::10.0.0.1 64:ff9b::a00:1 64:ff9b:1::1 2002:a00:1:: 2001::1",
  ],
  ["text that is no address", "localhost 2130706433 0x7f.1 010.0.0.1 127.1"],
])("the address rule refuses %s", (_, addresses) => {
  expect(addresses.split(" ").filter(mayFetchFrom)).toEqual([]);
});

test("the address rule allows global unicast addresses", () => {
  const addresses = ["93.184.215.14", "172.32.0.1", "100.128.0.1", "2a00:1450::1"];
  expect(addresses.filter(mayFetchFrom)).toEqual(addresses);
});
