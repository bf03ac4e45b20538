import { expect, test } from "bun:test";
import { once } from "node:events";
import { Elysia, sse } from "elysia";
import { postern } from "../../src/index.ts";
import { CHEAP_HASHES, PASSWORD } from "../support/app.ts";
import { INVITATIONS_TO_CACHE } from "../support/caching.ts";
import { endOfTest, tempFolder } from "../support/cleanup.ts";
import { Client } from "../support/client.ts";
import { emptyDatabase, runSql } from "../support/database.ts";
import { ROOT, spawnPostern } from "../support/executable.ts";
import { startMailbox } from "../support/mailbox.ts";
import { eventually, freePort, isAnswering, statusOf } from "../support/net.ts";

const CREDENTIALS = { email: "a@example.com", password: PASSWORD };
const ADMIN_TOKEN = "9d1c4f7b2e8a4c60b3f5d7e9a1c2b4d6";
const CROSS_SITE = { headers: { origin: "https://example.com", "sec-fetch-site": "cross-site" } };

/** Mounts the plugin on `host`, adds the host's routes, and gives a client that has signed up. */
async function embed(addRoutes, host = new Elysia()) {
  const DATABASE_URL = await emptyDatabase("sqlite");
  const plugin = await postern({
    DATABASE_URL,
    ADMIN_TOKEN,
    LOG_LEVEL: "error",
    SMTP_URL: (await startMailbox()).url,
    ...CHEAP_HASHES,
  });
  const app = addRoutes(host.use(plugin)).listen({ hostname: "127.0.0.1", port: freePort() });
  endOfTest.add(() => app.stop(true));
  const user = new Client(app.server.url.origin);
  expect((await user.post("/auth/signup", CREDENTIALS)).status).toBe(201);
  return Object.assign(user, { sql: (text) => runSql(DATABASE_URL, text) });
}

test.each(["from source", "compiled"])("the example guards its own routes, %s", async (how) => {
  const example = `${ROOT}/examples/elysia-app.ts`;
  const compiled = `${tempFolder()}/app`;
  if (how === "compiled")
    await Bun.$`${process.execPath} build --compile ${example} --outfile ${compiled}`
      .cwd(tempFolder())
      .quiet();
  const port = freePort();
  await spawnPostern([], {
    command: how === "compiled" ? [compiled] : [process.execPath, example],
    env: { PORT: String(port) },
  });
  const client = new Client(`http://127.0.0.1:${port}`);
  await eventually(() => isAnswering(client.url));

  expect(await client.get("/hello")).toMatchObject({ status: 401, code: "not_authenticated" });
  await client.post("/auth/signup", CREDENTIALS);
  expect((await client.get("/hello")).text).toBe("Hello, a@example.com");
  expect((await client.post("/notes")).body).toEqual({ owner: 1 });
  expect(await client.post("/notes", {}, CROSS_SITE)).toMatchObject({ status: 403, code: "cross_origin" });
  await client.copy().post("/auth/logout");
  expect((await client.get("/hello")).status).toBe(401);
});

test("the host's other routes get none of Postern's hooks, headers or errors", async () => {
  const user = await embed((app) =>
    app.post("/echo", (context) => {
      context.cookie.theme.value = "dark";
      return {
        body: context.body,
        leaked: ["session", "user", "setCookie"].filter((name) => name in context),
      };
    }),
  );
  const echo = await user.post("/echo", { a: 1 }, CROSS_SITE);
  expect(echo.body).toEqual({ body: { a: 1 }, leaked: [] });
  expect([echo.setCookies, echo.headers.get("content-security-policy")]).toEqual([
    ["theme=dark; Path=/"],
    null,
  ]);
  expect(await user.get("/nothing")).toMatchObject({ status: 404, text: "NOT_FOUND" });
  expect((await user.get("/auth/nothing")).code).toBe("not_found");
});

test("the host's own hooks do not break signing in", async () => {
  const host = new Elysia()
    .onBeforeHandle(({ body, cookie, set }) => {
      set.headers["x-had-body"] = String(body !== undefined);
      cookie.visited.value = "yes";
    })
    .onError(() => "The host's error page");
  const user = await embed((app) => app, host);
  expect(Object.keys(user.cookies)).toEqual(expect.arrayContaining(["session_id", "device_id", "visited"]));
  expect(await user.check()).toBe(200);
  await user.sql("alter table revocations rename to hidden");
  expect((await user.get("/auth/me")).code).toBe("unavailable");
});

test("a guard covers a group and a WebSocket, and a refused handler never runs", async () => {
  let calls = 0;
  const user = await embed((app) =>
    app
      .guard({ signedIn: true }, (guarded) =>
        guarded.get("/count", () => String(++calls)).get("/constant", "Members only"),
      )
      .ws("/live", { signedIn: true, open: (socket) => socket.send(socket.data.user.email) }),
  );
  const greeting = (headers) =>
    new Promise((resolve) => {
      const socket = new WebSocket(`${user.url.replace("http", "ws")}/live`, { headers });
      socket.onmessage = ({ data }) => resolve(data);
      socket.onclose = () => resolve("refused");
    });
  const cookie = `session_id=${user.cookies.session_id}`;
  expect(await Promise.all([{ cookie }, {}, { cookie, ...CROSS_SITE.headers }].map(greeting))).toEqual([
    CREDENTIALS.email,
    "refused",
    "refused",
  ]);

  const stranger = new Client(user.url);
  for (const path of ["/count", "/constant"])
    expect([(await stranger.get(path)).status, (await user.get(path)).status]).toEqual([401, 200]);
  expect(calls).toBe(1);
});

test("the client's address is known even if the host was listening before the plugin was ready", async () => {
  const DATABASE_URL = await emptyDatabase("sqlite");
  const app = new Elysia()
    .use(postern({ DATABASE_URL, LOG_LEVEL: "error", ...CHEAP_HASHES }))
    .listen({ hostname: "127.0.0.1", port: freePort() });
  endOfTest.add(() => app.stop(true));
  const client = new Client(`http://127.0.0.1:${app.server?.port}`);
  await eventually(async () => (await fetch(`${client.url}/auth/me`)).status === 401);
  expect((await client.post("/auth/login", CREDENTIALS)).status).toBe(401);
  expect(await runSql(DATABASE_URL, "select distinct ip from audit_events")).toEqual([{ ip: "127.0.0.1" }]);
});

test("a host's hook that wraps plain data leaves refusals as they are", async () => {
  const host = new Elysia().onAfterHandle({ as: "global" }, ({ responseValue }) =>
    responseValue instanceof Response ? undefined : { data: responseValue },
  );
  const user = await embed((app) => app, host);
  const stranger = new Client(user.url);
  for (const path of ["/auth/me", "/auth/check", "/auth/sessions", "/auth/admin/users"])
    expect((await stranger.get(path)).status).toBe(401);
  expect((await user.get("/auth/me")).body.email).toBe(CREDENTIALS.email);
});

test("a host's wildcard does not hide the pages", async () => {
  const user = await embed((app) => app.get("/*", () => "Single page"));
  expect((await user.get("/auth/ui/account")).text).toContain(CREDENTIALS.email);
  expect(await (await fetch(`${user.url}/anything`)).text()).toBe("Single page");
});

test.each(["/*", "/:a/:b/:c"])("a proxy's question never reaches the host's route %s", async (pattern) => {
  const user = await embed((app) => app.all("/public", () => "Open").get(pattern, () => "Open"));
  const stranger = new Client(user.url);
  for (const method of ["GET", "POST"]) {
    for (const path of ["../../public", "%2e%2e/methods", "role/admin/../../../../public"])
      expect(await statusOf(stranger, method, `/auth/forward/${path}`), `${method} ${path}`).toBe(404);
    for (const host of ["app.example.com", "", "a", "a b", "a/b"])
      for (const path of ["/auth/forward/public", "/auth/forward?path=/public"]) {
        const statuses = [
          await statusOf(stranger, method, path, host),
          await statusOf(user, method, path, host),
        ];
        expect(statuses, `${method} ${path} at "${host}"`).toEqual([401, 200]);
      }
  }
});

test("the guard sends a browser to sign in and back, and explains what else it refuses", async () => {
  const user = await embed((app) => app.all("/notes", () => "Notes", { signedIn: true }));
  const headers = { accept: "text/html" };
  const stranger = new Client(user.url, { headers });
  const sentTo = async (...request) => (await stranger.request(...request)).headers.get("location");
  expect(await sentTo("GET", "/notes?a=1")).toBe("/auth/ui/login?return_to=%2Fnotes%3Fa%3D1");
  expect(await sentTo("POST", "/notes", { headers: { referer: "http://localhost:8000/form" } })).toEndWith(
    "%2Fform",
  );
  const forged = await user.post("/notes", {}, { headers: { ...headers, ...CROSS_SITE.headers } });
  expect(forged).toMatchObject({ status: 403, text: expect.stringContaining("<h1>") });
  expect(await stranger.get("/auth/nothing")).toMatchObject({
    status: 404,
    text: expect.stringContaining("<h1>"),
  });
  expect((await new Client(user.url).get("/notes")).code).toBe("not_authenticated");
});

test("a role guard admits only the role's holders, and those of a group and its route both count", async () => {
  const user = await embed((app) =>
    app
      .get("/staff", ({ user }) => user.email, { requireRole: "staff" })
      .get("/constant", "Staff only", { signedIn: false, requireRole: "staff" })
      .get("/open", () => "Open", { signedIn: false })
      .guard({ requireRole: "staff" }, (staff) =>
        staff.get("/both", () => "Both", { requireRole: "billing" }),
      ),
  );
  const statuses = (client) =>
    Promise.all(["/staff", "/constant", "/both"].map(async (path) => (await client.get(path)).status));
  const withRoles = async (...roles) => {
    const headers = { authorization: `Bearer ${ADMIN_TOKEN}` };
    expect((await new Client(user.url, { headers }).patch("/auth/admin/users/1", { roles })).status).toBe(
      200,
    );
    await user.post("/auth/login", CREDENTIALS);
    return statuses(user);
  };
  expect(await statuses(new Client(user.url))).toEqual([401, 401, 401]);
  expect((await new Client(user.url).get("/open")).text).toBe("Open");
  expect(await withRoles("billing")).toEqual([403, 403, 403]);
  expect((await user.get("/staff")).code).toBe("forbidden");
  expect((await user.get("/staff", { headers: { accept: "text/html" } })).text).toContain("<h1>");
  expect(await withRoles("staff")).toEqual([200, 200, 403]);
  expect(await withRoles("staff", "billing")).toEqual([200, 200, 200]);
  expect((await user.get("/staff")).text).toBe(CREDENTIALS.email);
});

test("a role guard without a role's name is refused when the route is declared", async () => {
  await embed((app) => {
    for (const requireRole of [undefined, "", "Admin", true, false])
      expect(() => app.get("/open", "Secret", { requireRole })).toThrow("requireRole");
    return app;
  });
});

test.each([{ signedIn: true }, { requireRole: "admin" }])(
  "an app does not start if Elysia skipped %j",
  async (guard) => {
    const starting = embed((app) =>
      app.macro({ cached() {} }).get("/route", () => "Secret", { cached: true, ...guard }),
    );
    await expect(starting).rejects.toThrow("skipped the guard of GET /route");
  },
);

test("an option that is false or 0 does not switch off the guard after it", async () => {
  const user = await embed((app) =>
    app
      .macro({ cached: { afterHandle() {} } })
      .get("/macro", () => "Secret", { cached: false, signedIn: true })
      .get("/route", () => "Secret", { cache: false, signedIn: true })
      .guard({ cache: false, signedIn: true }, (group) => group.get("/group", () => "Secret", { cache: 0 }))
      .ws("/live", { perMessageDeflate: false, signedIn: true, open: (socket) => socket.send("Secret") }),
  );
  for (const path of ["/macro", "/route", "/group"])
    expect([(await new Client(user.url).get(path)).status, (await user.get(path)).status]).toEqual([
      401, 200,
    ]);
  const socket = new WebSocket(`${user.url.replace("http", "ws")}/live`);
  const event = await new Promise((resolve) =>
    Object.assign(socket, { onmessage: resolve, onclose: resolve }),
  );
  expect(event.type).toBe("close");
});

test("a guard holds for a constant, whichever other hooks the app has", async () => {
  const guard = () => ({ signedIn: true });
  const user = await embed((app) =>
    app
      .onParse(() => {})
      .derive(() => ({}))
      .get("/route", "Secret", guard())
      .get("/response", new Response("Secret"), guard())
      .get("/promise", Promise.resolve(new Response("Secret")), guard())
      .guard(guard(), (group) => group.get("/group", "Secret"))
      .group("/prefix", guard(), (group) => group.get("/group", "Secret"))
      .guard(guard())
      .use(new Elysia().get("/module", "Secret"))
      .get("/later", "Secret"),
  );
  for (const path of ["/route", "/response", "/promise", "/group", "/prefix/group", "/module", "/later"]) {
    const answers = [await new Client(user.url).get(path), await user.get(path), await user.get(path)];
    expect([path, ...answers.map(({ code, text }) => code ?? text)]).toEqual([
      path,
      "not_authenticated",
      "Secret",
      "Secret",
    ]);
  }
});

test("options that one route has used still guard another that adds to them", async () => {
  const guard = { signedIn: true };
  const user = await embed((app) =>
    app
      .get("/first", () => "Secret", guard)
      .get("/second", () => "Secret", { ...guard, resolve: () => ({}) }),
  );
  expect((await new Client(user.url).get("/second")).status).toBe(401);
});

test("an app with its own copy of Elysia lets no one past a guard, and does not start", async () => {
  const host = new (require(`${ROOT}/node_modules/elysia/dist/index.js`).Elysia)();
  await expect(embed((app) => app.get("/route", () => "Secret", { signedIn: true }), host)).rejects.toThrow(
    "different copies of Elysia",
  );
  expect((await host.handle(new Request("http://localhost/route"))).status).toBe(401);
});

test("a guarded route cannot be declared on an app that did not wait for the plugin", async () => {
  const DATABASE_URL = await emptyDatabase("sqlite");
  const app = new Elysia().use(postern({ DATABASE_URL, LOG_LEVEL: "error", ...CHEAP_HASHES }));
  const guard = { signedIn: true };
  for (const declare of [
    () => app.get("/route", () => "Secret", guard),
    () => app.guard(guard, (group) => group.get("/group", () => "Secret")),
    () => app.use(new Elysia().get("/module", () => "Secret", guard)),
  ])
    expect(declare).toThrow("await postern()");
  await app.modules;
  await app.listen({ hostname: "127.0.0.1", port: freePort() }).stop(true);
});

test("a guarded route's answer is kept out of caches, however the route asks for them", async () => {
  const guard = { signedIn: true };
  const inviting =
    (answer) =>
    ({ set }) => {
      Object.assign(set.headers, INVITATIONS_TO_CACHE, { "Cache-Control": "public" });
      return answer();
    };
  const response = (type = "text/html") =>
    new Response("Secret", { headers: { ...INVITATIONS_TO_CACHE, "content-type": type } });
  const user = await embed((app) =>
    app
      .get("/silent", () => "Secret", guard)
      .get("/constant", "Secret", guard)
      .get(
        "/set",
        inviting(() => "Secret"),
        guard,
      )
      .get("/response", inviting(response), guard)
      .get("/status", ({ status }) => status(404, response()), guard)
      .get("/throws", () => Promise.reject(new Error("Secret")), guard)
      .get("/headers", ({ set }) => void Object.assign(set, { headers: response().headers }), guard)
      .get("/hook", () => "Secret", { ...guard, afterHandle: () => response() })
      .get("/style", () => response("text/css"), guard)
      .get("/file", () => new Response(Bun.file(import.meta.path)), guard)
      .get("/open", () => response()),
  );
  const told = async (path) => {
    const { headers } = await fetch(user.url + path, {
      headers: { cookie: `session_id=${user.cookies.session_id}` },
    });
    return Object.keys(INVITATIONS_TO_CACHE).flatMap((name) => headers.get(name) ?? []);
  };
  for (const path of ["/silent", "/constant", "/set", "/response", "/status", "/throws", "/headers", "/hook"])
    expect([path, ...(await told(path))]).toEqual([path, "private, no-store"]);
  expect(await told("/style")).toEqual(["private, max-age=600"]);
  expect((await user.get("/file")).headers.get("content-length")).toBe(
    String(Bun.file(import.meta.path).size),
  );
  expect(await told("/open")).toEqual(Object.values(INVITATIONS_TO_CACHE));
});

test.each([
  ["signs out", "not_authenticated", (user) => user.post("/auth/logout")],
  ["loses the role", "forbidden", (user) => user.sql("update users set roles = ''")],
])("a guarded route's sockets and streams end when the user %s", async (_, reason, endAccess) => {
  const secret = Promise.withResolvers();
  async function* parts() {
    yield "first";
    yield await secret.promise;
  }
  const user = await embed((app) =>
    app.guard({ requireRole: "staff" }, (group) =>
      group
        .ws("/live", { open: (socket) => socket.send("{}") })
        .get("/generator", parts)
        .get("/stream", () => sse(ReadableStream.from(parts())))
        .get("/response", () => new Response(ReadableStream.from(parts())))
        .get("/status", ({ status }) => status(201, ReadableStream.from(parts()))),
    ),
  );
  await user.sql("update users set roles = 'staff'");
  const options = { headers: { cookie: `session_id=${user.cookies.session_id}` } };
  const readers = [];
  for (const path of ["/generator", "/stream", "/response", "/status"])
    readers.push((await fetch(user.url + path, options)).body.getReader());
  const next = () =>
    Promise.all(
      readers.map((reader) =>
        reader.read().then(
          ({ value }) => value && Buffer.from(value).toString(),
          ({ code }) => code,
        ),
      ),
    );
  expect(await next()).toEqual(["first", "data: first\n\n", "first", "first"]);
  const live = new WebSocket(`${user.url.replace("http", "ws")}/live`, options);
  const closed = once(live, "close");
  await once(live, "message");

  await endAccess(user);
  expect(await closed).toMatchObject([{ code: 1008, reason }]);
  secret.resolve("Secret");
  expect(await next()).toEqual(Array(4).fill("ECONNRESET"));
});
