import { expect, test } from "bun:test";
import { describeWith, onEachDatabase } from "../support/needs.ts";
import { eventually } from "../support/net.ts";
import { newId, noteOf, openEvents, openRaw, openSocket, protect } from "./support.ts";

const BROWSER = { headers: { accept: "text/html" } };

describeWith(["node"], "who gets through", () => {
  test("a stranger is sent to sign in and back, a program gets 401, and the app hears of neither", async () => {
    const { app } = await protect();
    const id = newId();
    const { status, headers } = await app.client().get(`/a%20b?id=${id}`, BROWSER);
    expect([status, headers.get("location")]).toEqual([
      302,
      `/auth/ui/login?return_to=%2Fa%2520b%3Fid%3D${id}`,
    ]);
    expect((await app.client({ cookies: { session_id: "0".repeat(64) } }).get(`/a?id=${id}`)).code).toBe(
      "not_authenticated",
    );
    expect(await noteOf(id)).toBeUndefined();
    expect((await app.client().get(`/${"%20".repeat(2000)}`, BROWSER)).headers.get("location")).toBe(
      "/auth/ui/login",
    );
  });

  test("sign-up is closed unless it is opened", async () => {
    const { app } = await protect();
    await app.restart({ SIGNUP_OPEN: "" });
    expect(
      (
        await app
          .client()
          .post("/auth/signup", { email: "eve@example.com", password: "long and unusual words" })
      ).code,
    ).toBe("signup_closed");
  });

  test("someone who must still enrol a factor is sent to do that", async () => {
    const { user } = await protect({ MFA_REQUIRED: "all" });
    expect((await user.get("/a")).code).toBe("mfa_enrolment_required");
    expect((await user.get("/a", BROWSER)).headers.get("location")).toBe("/auth/ui/enrol?return_to=%2Fa");
  });

  test("a role counts from the next request on, and its lack gives a page with a way on", async () => {
    const { user, change } = await protect({ ROLE_PATHS: "/admin/*=admin" });
    const { status, text } = await user.get("/admin/x", BROWSER);
    expect(status).toBe(403);
    expect(text).toMatch(/action="\/auth\/ui\/logout\?return_to=%2Fadmin%2Fx".*Switch account/s);
    await change({ roles: ["admin"] });
    expect((await user.get("/admin/x")).body.headers["remote-groups"]).toBe("user,admin");
  });

  test("a write from another site is refused, or on a public path loses its identity", async () => {
    const { app, user } = await protect({
      PUBLIC_PATHS: "/public/*",
      ALLOWED_ORIGINS: "https://listed.test",
    });
    const write = (headers, path = "/x") => user.post(path, {}, { headers });
    const foreign = [
      { origin: "https://evil.test" },
      { origin: "null" },
      { "sec-fetch-site": "same-site" },
      { origin: app.url, "sec-fetch-site": "cross-site" },
    ];
    for (const headers of foreign) {
      expect((await write(headers)).code).toBe("cross_origin");
      expect((await write(headers, "/public/x")).body.headers).not.toHaveProperty("remote-user");
      expect((await user.get("/x", { headers })).status).toBe(200);
    }
    for (const headers of [
      {},
      { origin: app.url },
      { origin: "https://listed.test" },
      { origin: "null", "sec-fetch-site": "same-origin" },
    ])
      for (const path of ["/x", "/public/x"])
        expect((await write(headers, path)).body.headers["remote-user"]).toBe(String(user.id));
  });

  test("Postern answers a listed origin's preflight itself, unless the path is public", async () => {
    const { app } = await protect({
      ALLOWED_ORIGINS: "https://listed.test",
      PUBLIC_PATHS: "/public/*",
      ROLE_PATHS: "/admin/*=admin",
    });
    const id = newId();
    const question = { "access-control-request-method": "PUT", "access-control-request-headers": "x-trace" };
    const ask = (path, origin) =>
      app.client().request("OPTIONS", `${path}?id=${id}`, { headers: { origin, ...question } });
    for (const path of ["/x", "/admin/purge", "/public/..%2fadmin"]) {
      const { status, headers } = await ask(path, "https://listed.test");
      expect({ status, ...headers.toJSON() }).toMatchObject({
        status: 204,
        "access-control-allow-origin": "https://listed.test",
        "access-control-allow-credentials": "true",
        "access-control-allow-methods": "PUT",
        "access-control-allow-headers": "x-trace",
      });
      expect((await ask(path, "https://evil.test")).status).toBe(401);
    }
    expect(await noteOf(id)).toBeUndefined();
    expect((await ask("/public/x", "https://listed.test")).body.method).toBe("OPTIONS");
  });
});

/** One of each kind of thing that stays open. `allEnded` waits for each of them to end, at the app too. */
async function openAll(app, cookie) {
  const ids = [newId(), newId(), newId(), newId(), newId()];
  const headers = { cookie };
  const socket = await openSocket(app, `/chat?id=${ids[0]}`, { headers });
  const events = await openEvents(app, `/events?id=${ids[1]}`, { headers });
  const poll = fetch(`${app.url}/hang?id=${ids[2]}`, { headers });
  const head = (line) => `${line} HTTP/1.1\r\nHost: a\r\nCookie: ${cookie}\r\n`;
  (await openRaw(app, `${head(`GET /download?bytes=1e12&id=${ids[3]}`)}\r\n`)).pause();
  await openRaw(app, `${head(`PUT /upload?id=${ids[4]}`)}Content-Length: 9\r\n\r\npart`);
  for (const id of ids) await eventually(() => noteOf(id));
  return async function allEnded() {
    await events.ended;
    for (const id of ids) await eventually(async () => (await noteOf(id)).closed);
    return [...(await socket.closed), (await poll).status];
  };
}

onEachDatabase(
  "what is open",
  (dialect) => {
    test("ends with its session, on any instance, and no one else's does", async () => {
      const { app, user, cookie } = await protect({}, dialect);
      const other = await app.logIn(user);
      const kept = await openSocket(app, "/chat", {
        headers: { cookie: `session_id=${other.cookies.session_id}` },
      });
      const allEnded = await openAll(await app.another(), cookie);
      await user.post("/auth/logout");
      expect(await allEnded()).toEqual([1008, "not_authenticated", 401]);
      kept.socket.send("still here");
      expect(await kept.next()).toBe("still here");
    });

    test("ends with any role that the app was told of", async () => {
      const { app, change, cookie } = await protect({}, dialect);
      await change({ roles: ["editor"] });
      const allEnded = await openAll(app, cookie);
      await change({ roles: ["reader"] });
      expect(await allEnded()).toEqual([1008, "forbidden", 403]);
    });
  },
  ["node"],
);

describeWith(["node"], "what is open", () => {
  test("keeps a session from going idle only while the client sends something", async () => {
    const { app, user, cookie } = await protect({ SESSION_IDLE_MINUTES: "10" });
    const silentCookie = `session_id=${(await app.logIn(user)).cookies.session_id}`;
    const busy = await openSocket(app, "/chat", { headers: { cookie } });
    const silent = await openSocket(app, "/chat", { headers: { cookie: silentCookie } });
    app.clock.advance({ minutes: 6 });
    busy.socket.send("typing");
    await eventually(async () => {
      await app.services.checker.activity.save();
      return app.count("sessions", "last_seen_at > created_at");
    });
    app.clock.advance({ minutes: 6 });
    expect(await silent.closed).toEqual([1008, "not_authenticated"]);
    expect(await user.check()).toBe(200);
  });

  test("ends if its session cannot be checked, while public paths go on", async () => {
    const { app, user, cookie } = await protect({ PUBLIC_PATHS: "/public/*" });
    const { closed } = await openSocket(app, "/chat", { headers: { cookie } });
    await app.sql("alter table revocations rename to gone");
    expect(await closed).toEqual([1001, "unavailable"]);
    expect((await user.get("/x")).status).toBeGreaterThanOrEqual(500);
    expect((await user.get("/public/x")).body.headers).not.toHaveProperty("remote-user");
  });
});
