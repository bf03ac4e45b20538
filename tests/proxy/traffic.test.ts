import { expect, test } from "bun:test";
import { nodeApp } from "../reverse-proxy/support.ts";
import { INVITATIONS_TO_CACHE } from "../support/caching.ts";
import { describeWith } from "../support/needs.ts";
import { freePort } from "../support/net.ts";
import { startProxy } from "./proxies.ts";

const BROWSER = { accept: "text/html" };
const SPA = "https://spa.example.com";
const cookieOf = (user) => `session_id=${user.cookies.session_id}`;
const withExamples = (text) => text.replace(/^(\s+)#(?! \S)/gm, "$1").replace("10.0.0.0/8", "127.0.0.1");

for (const name of ["nginx", "caddy", "traefik"]) {
  describeWith([name, "openssl", "node"], `other traffic through ${name}`, () => {
    test("a WebSocket opens for a signed-in user only", async () => {
      const { app, send, origin } = await startProxy(name, "same-host");
      const user = await app.signUp();
      const headers = {
        connection: "Upgrade",
        upgrade: "websocket",
        "sec-websocket-version": "13",
        "sec-websocket-key": btoa("sixteen bytes ok"),
      };
      expect((await send(`${origin}/live`, { headers })).status).toBe(401);
      expect(await send(`${origin}/live`, { headers: { ...headers, cookie: cookieOf(user) } })).toEqual({
        status: 101,
        body: `${user.id}`,
      });
    });

    test("no shared cache may keep a protected response, and the browser only an asset", async () => {
      const { port } = new URL(await nodeApp());
      const { app, send, origin } = await startProxy(name, "same-host", {}, (text) =>
        text.replaceAll(":3000", `:${port}`),
      );
      const cookie = cookieOf(await app.signUp());
      const ask = async (destination, said) => {
        const url = `${origin}/headers?${new URLSearchParams(said)}`;
        return (await send(url, { headers: { cookie, "sec-fetch-dest": destination } })).headers;
      };
      for (const said of [
        INVITATIONS_TO_CACHE,
        {},
        { ...INVITATIONS_TO_CACHE, status: 304 },
        { status: 404 },
      ]) {
        for (const destination of ["document", "empty", "script"]) {
          const headers = await ask(destination, said);
          expect(Object.keys(INVITATIONS_TO_CACHE).filter((each) => each in headers)).toEqual([
            "cache-control",
          ]);
          expect(headers["cache-control"]).toMatch(destination === "script" ? /private/ : /no-store/);
          expect(headers["cache-control"]).not.toMatch(/public|s-maxage/);
        }
      }
      expect((await ask("image", { "cache-control": "no-store" }))["cache-control"]).toContain("no-store");
      // Traefik can only set a fixed value.
      if (name !== "traefik")
        expect(await ask("script", INVITATIONS_TO_CACHE)).toMatchObject({
          "cache-control": expect.stringContaining("max-age=600"),
          vary: "Cookie, Accept",
        });
    });

    test("a listed origin's preflight is granted, and none reaches the app", async () => {
      const { send, origin } = await startProxy(name, "subdomains", { ALLOWED_ORIGINS: SPA });
      const ask = (path, headers) => send(`${origin}${path}`, { method: "OPTIONS", headers });
      const question = {
        "access-control-request-method": "PUT",
        "access-control-request-headers": "traceparent",
      };
      for (const path of ["/api/notes?a=1", "/admin/x"]) {
        expect(await ask(path, { ...question, origin: SPA })).toMatchObject({
          status: 204,
          body: "",
          headers: {
            "access-control-allow-origin": SPA,
            "access-control-allow-credentials": "true",
            "access-control-allow-methods": "PUT",
            "access-control-allow-headers": "traceparent",
          },
        });
      }
      const other = await ask("/api/notes", { ...question, origin: "https://other.example.com" });
      expect([other.body, Object.keys(other.headers).join()]).toEqual([
        "",
        expect.not.stringContaining("access-control"),
      ]);
      expect((await ask("/api/notes", { origin: SPA })).status).toBe(401);
    });
  });
}

describeWith(["nginx", "openssl", "node"], "nginx with a cache of its own", () => {
  test("does not give one user's page to the next", async () => {
    const { port } = new URL(await nodeApp());
    const { app, send, origin } = await startProxy("nginx", "same-host", {}, (text) =>
      text
        .replaceAll(":3000", `:${port}`)
        .replace(/^server \{/m, "proxy_cache_path cache keys_zone=all:1m;\n$& proxy_cache all;"),
    );
    for (const user of [await app.signUp(), await app.signUp()]) {
      const url = `${origin}/headers?${new URLSearchParams(INVITATIONS_TO_CACHE)}`;
      expect((await send(url, { headers: { cookie: cookieOf(user) } })).body).toBe(`For ${user.id}`);
    }
  });
});

for (const name of ["nginx", "caddy"]) {
  describeWith([name, "openssl"], `public paths and roles behind ${name}`, () => {
    test("a public path passes without a name or Postern's cookies, unless it could mean another", async () => {
      const { app, send, origin } = await startProxy(name, "same-host", {}, withExamples);
      const headers = {
        cookie: `${cookieOf(await app.signUp())}; a=1; postern_loop=x`,
        "remote-user": "1",
        remote_groups: "admin",
      };
      expect((await send(`${origin}/static/app.min.js?from=../a;b`)).status).toBe(200);
      const { body } = await send(`${origin}/static/a%20b.css`, { headers });
      expect([body.headers.cookie, Object.keys(body.headers).filter((each) => /^remote/.test(each))]).toEqual(
        ["a=1", []],
      );
      for (const path of [
        "/",
        "/statics",
        "/static/..;/admin",
        "/admin/..%2fstatic/x",
        "/admin/../static/x",
        "/static/%2e%2e/admin",
        "/static/..\\admin",
        "/static/%252e%252e/admin",
      ])
        expect(`${path} ${(await send(origin + path)).status}`).toMatch(/ 40[01]$/);
    });

    test("no other spelling of a path gets round its role", async () => {
      const { app, send, origin } = await startProxy(name, "same-host");
      const headers = { cookie: cookieOf(await app.signUp()) };
      const passing = async (paths) => {
        const answers = await Promise.all(paths.map((path) => send(origin + path, { headers })));
        return paths.filter((_, index) => answers[index].status === 200);
      };
      const forAdmins = [
        "/ADMIN/x",
        "/%41dmin",
        "/admin/../x",
        "/admin/%2e%2E/x",
        "/admin/users/..%2f..%2fx",
        "/admin/..?a",
        "/x/..;/admin",
        "/x/..%5cadmin",
        "/.;/admin",
        "/;/admin",
        "/.\\admin",
        "//x/admin",
      ];
      const forAll = ["/a%2Fb", "/a..b/...", "/a;v=1", "/web/https://example.com/", "/x?next=/../a\\b"];
      expect(await passing([...forAdmins, ...forAll])).toEqual(forAll);
    });

    test("a long URL with itself as Referer signs in and comes back", async () => {
      const { app, send, origin, publicUrl } = await startProxy(name, "same-host");
      const { email, password } = await app.signUp();
      const wanted = `${origin}/board?state=${"a:b,c(d=e".repeat(730)}`;
      const headers = { ...BROWSER, referer: wanted, cookie: `prefs=${"x".repeat(3000)}` };
      const page = (await send(wanted, { headers })).headers.location;
      expect((await send(page, { headers })).status).toBe(200);
      const signedIn = await send(page, {
        method: "POST",
        headers: { ...headers, origin: publicUrl, "content-type": "application/x-www-form-urlencoded" },
        body: new URLSearchParams({ email, password }).toString(),
      });
      expect(signedIn.headers.location).toBe(wanted);
      const cookie = `${headers.cookie}; ${signedIn.headers["set-cookie"][0].split(";")[0]}`;
      expect((await send(wanted, { headers: { referer: `${origin}/`, cookie } })).status).toBe(200);
      // The test's app has the same limit on headers as Postern, so this one is stopped short of it.
      expect(
        (await send(wanted.replace("/board", "/admin"), { headers: { ...headers, cookie } })).status,
      ).toBe(403);
    });

    test("with TLS ended further out, the way back and the app's scheme are HTTPS", async () => {
      const port = freePort();
      const plain = (text) =>
        withExamples(text)
          .replaceAll("listen 443 ssl;", `$&\nlisten 127.0.0.1:${port};`)
          .replace(
            /^app\.example\.com \{\n(.*)/ms,
            `$&\nhttp://app.example.com:${port} {\nbind 127.0.0.1\n$1`,
          );
      const { app, origin } = await startProxy(name, "subdomains", {}, plain);
      const ask = (headers) =>
        fetch(`http://127.0.0.1:${port}/a?b`, {
          redirect: "manual",
          headers: { host: new URL(origin).host, ...headers },
        });
      for (const told of [{}, { "x-forwarded-proto": "https" }]) {
        const { headers } = await ask({ ...BROWSER, ...told });
        expect(new URL(headers.get("location")).searchParams.get("return_to")).toBe(`${origin}/a?b`);
      }
      const passed = await ask({ cookie: cookieOf(await app.signUp()), "x-forwarded-proto": "https" });
      expect((await passed.json()).headers["x-forwarded-proto"]).toBe("https");
    });

    test("a missing role is a page for a browser, and JSON for a program", async () => {
      const { app, send, origin, publicUrl } = await startProxy(name, "subdomains");
      const user = await app.signUp();
      const ask = (accept) => send(`${origin}/admin/x`, { headers: { accept, cookie: cookieOf(user) } });
      const { status, body } = await ask("text/html");
      expect([status, body]).toEqual([403, expect.stringContaining(user.email)]);
      expect(body).toContain(
        `href="${publicUrl}/auth/ui/logout?return_to=${encodeURIComponent(`${origin}/admin/x`)}"`,
      );
      expect(body).not.toMatch(/(href|src|action)="\//);
      expect(await ask("*/*")).toMatchObject({ status: 403, body: { code: "forbidden" } });
    });
  });
}
