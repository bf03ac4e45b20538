import { expect, test } from "bun:test";
import { describeWith } from "../support/needs.ts";
import { startProxy } from "./proxies.ts";

const BROWSER = { accept: "text/html" };
const cookieOf = (user) => `session_id=${user.cookies.session_id}`;
const remoteHeaders = ({ body }) =>
  Object.fromEntries(Object.entries(body.headers).filter(([name]) => name.startsWith("remote")));

for (const name of ["nginx", "caddy"]) {
  for (const layout of ["same-host", "subdomains"]) {
    describeWith([name, "openssl"], `${name}, ${layout}`, () => {
      const start = (settings) => startProxy(name, layout, settings);
      signingIn(start);
      credentials(start);
      cookieNamesAndRoles(start);
    });
  }
}
describeWith(["traefik", "openssl"], "traefik", () => {
  signingIn(() => startProxy("traefik"));
  credentials((settings) => startProxy("traefik", undefined, settings));
});

function signingIn(start) {
  test("a visitor signs in, and comes back to the exact URL", async () => {
    const { app, send, origin, publicUrl } = await start();
    const { email, password, id } = await app.signUp();
    const wanted = `${origin}/a%2Fb/caf%C3%A9%20x;v=1?q=a%26b+c&next=%2F%3Fx%3D1&e=&l=${"x".repeat(5000)}`;

    const refused = await send(wanted, {
      headers: { ...BROWSER, "x-forwarded-host": "other.example.com", "x-forwarded-uri": "/other" },
    });
    const page = new URL(refused.headers.location);
    expect([refused.status, page.origin + page.pathname]).toEqual([302, `${publicUrl}/auth/ui/login`]);
    expect(page.searchParams.get("return_to")).toBe(wanted);

    const signedIn = await send(`${publicUrl}/auth/ui/login${page.search}`, {
      method: "POST",
      headers: { origin: publicUrl, "content-type": "application/x-www-form-urlencoded" },
      body: new URLSearchParams({ email, password, return_to: wanted }).toString(),
    });
    expect(signedIn.headers.location).toBe(wanted);
    const cookie = signedIn.headers["set-cookie"]
      .map((line) => Bun.Cookie.parse(line))
      .filter(({ domain }) => publicUrl === origin || domain === "example.com")
      .map(({ name, value }) => `${name}=${value}`)
      .join("; ");
    const { body } = await send(wanted, { headers: { cookie } });
    expect([body.url, body.headers["remote-user"]]).toEqual([wanted.replace("https", "http"), `${id}`]);
  });

  test("the app gets Postern's identity headers and never the client's", async () => {
    const { app, send, origin } = await start();
    const user = await app.signUp();
    const names = ["User", "Email", "Groups", "Name", "Addr"].flatMap((name) => [
      `Remote-${name}`,
      `REMOTE_${name}`,
    ]);
    const own = Object.fromEntries(names.map((name) => [name, "admin"]));
    expect((await send(`${origin}/`, { headers: own })).status).toBe(401);
    for (const connection of ["close", "close, Remote-User, Remote-Email, Remote-Name, Remote-Groups"]) {
      expect(
        remoteHeaders(await send(`${origin}/`, { headers: { ...own, connection, cookie: cookieOf(user) } })),
      ).toEqual({
        "remote-user": `${user.id}`,
        "remote-email": `${user.id}@unverified.invalid`,
        "remote-name": `${user.id}`,
        "remote-groups": "user",
      });
    }
  });

  test("a POST arrives with its body, and not without a session", async () => {
    const { app, send, origin } = await start();
    const post = { method: "POST", body: "é".repeat(150_000) };
    const { body } = await send(`${origin}/save`, {
      ...post,
      headers: { cookie: cookieOf(await app.signUp()) },
    });
    expect(body).toMatchObject(post);
    expect((await send(`${origin}/save`, { method: "POST", body: "a=1" })).body.code).toBe(
      "not_authenticated",
    );
  });
}

function credentials(start) {
  test("the app gets its own cookies and none of Postern's", async () => {
    const { app, send, origin } = await start();
    const live = cookieOf(await app.signUp());
    const passed = async (cookie) =>
      (await send(`${origin}/`, { headers: { cookie } })).body.headers.cookie ?? "";

    expect(await passed(live)).toBe("");
    expect(await passed(`session_id=x; ${live}; device_id=x; a=1; mfa_challenge=x; postern_return=x`)).toBe(
      "a=1",
    );
    expect(await passed(`a=1;__Host-device_id=x;b="2"; c=; ${live}; d=4`)).toBe('a=1;b="2"; c=; d=4');
    const alike = "my_session_id=1; session_id2=2; note=session_id=3";
    expect(await passed(`${alike}; ${live}`)).toBe(alike);
    const many = await passed(Array.from({ length: 20 }, (_, index) => `c${index}=1; ${live}`).join("; "));
    expect(many).toMatch(/^c0=1(; c\d+=1){5,}$/);
  });

  test("a script cannot have the app's cookies read back to it by a check", async () => {
    const { app, send, publicUrl } = await start();
    const cookie = `${cookieOf(await app.signUp())}; a=1`;
    const { status, headers } = await send(`${publicUrl}/auth/forward`, { headers: { cookie } });
    expect([status, headers.cookie]).toEqual([200, undefined]);
  });

  test("the app gets its own Authorization header, and never a token of Postern's", async () => {
    const { app, send, origin } = await start({ BEARER_SESSIONS: "on" });
    const user = await app.signUp();
    const { email, password } = user;
    const { token } = (await app.client().post("/auth/login", { email, password, bearer: true })).body;
    const passed = async (headers) => (await send(`${origin}/`, { headers })).body.headers;
    expect((await passed({ cookie: cookieOf(user), authorization: "Basic YTpi" })).authorization).toBe(
      "Basic YTpi",
    );
    const byToken = await passed({ authorization: `Bearer ${token}` });
    expect([byToken["remote-user"], byToken.authorization]).toEqual([`${user.id}`, undefined]);
  });
}

// The file for Traefik names no cookies and no role.
function cookieNamesAndRoles(start) {
  test("the app gets no session cookie that has a prefix", async () => {
    const { app, send, origin } = await start();
    const cookie = `a=1;__Host-session_id=x; __Secure-session_id=x; ${cookieOf(await app.signUp())}`;
    expect((await send(`${origin}/`, { headers: { cookie } })).body.headers.cookie).toBe("a=1");
  });

  test("a role guards its part, an unenrolled admin is sent to sign in, and nothing passes while Postern is down", async () => {
    const { app, send, origin } = await start({ MFA_REQUIRED: "admins" });
    const headers = { ...BROWSER, cookie: cookieOf(await app.signUp()) };
    const statuses = async () => [
      (await send(`${origin}/`, { headers })).status,
      (await send(`${origin}/admin/x`, { headers })).status,
    ];

    expect(await statuses()).toEqual([200, 403]);
    await app.sql("update users set roles = 'admin'");
    expect(await statuses()).toEqual([302, 302]);
    await app.sql("update users set mfa_enabled = true");
    expect(await statuses()).toEqual([200, 200]);
    await app.stop();
    for (const status of await statuses()) expect(status).toBeGreaterThanOrEqual(500);
  });
}
