import { expect, test } from "bun:test";
import { gunzipSync } from "node:zlib";
import { tempFolder } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { eventually, freePort } from "../support/net.ts";
import {
  newId,
  noteOf,
  openEvents,
  openRaw,
  protect,
  raw,
  settled,
  startApp,
  startNginx,
} from "./support.ts";

const MB = 1024 * 1024;
const sha256 = (bytes) => new Bun.CryptoHasher("sha256").update(bytes).digest("hex");
const answering = (...lines) => `/raw?${new URLSearchParams({ text: lines.join("\r\n") })}`;

describeWith(["node"], "requests", () => {
  test("reach the app with their method, path, query and body", async () => {
    const { app, cookie } = await protect();
    const targets = [
      "/",
      "/a%2Fb/%7e%zz;x=1//c/?q=a+b%20c&q=%2f&&",
      "//twice",
      "/a?",
      "/auth",
      "/authors",
      "/healthz",
      "/docs",
      "/metrics",
      "/protected",
    ];
    for (const url of targets)
      expect((await raw(app, `GET ${url}`, [`Cookie: ${cookie}`])).body.url).toBe(url);
    for (const method of ["POST", "PUT", "PATCH", "DELETE", "OPTIONS", "PROPFIND"]) {
      const { body } = await raw(
        app,
        `${method} /x`,
        [`Cookie: ${cookie}`, "Content-Length: 2", "Expect: 100-continue"],
        "{]",
      );
      expect(body).toMatchObject({ method, body: "{]", headers: { "content-length": "2" } });
    }
    const chunked = await raw(
      app,
      "POST /x",
      [`Cookie: ${cookie}`, "Transfer-Encoding: chunked"],
      "1\r\na\r\n1\r\nb\r\n0\r\n\r\n",
    );
    expect(chunked.body.body).toBe("ab");
  });

  test("under /auth/ stay with Postern, however they are written", async () => {
    const { app, cookie } = await protect();
    for (const line of ["GET /auth/nothing", "GET /x/../auth/nothing", "GET /auth/nothing HTTP/1.0"])
      expect((await raw(app, line, [`Cookie: ${cookie}`])).body.code).toBe("not_found");
    for (const path of ["healthz", "readyz", "metrics", "docs", "openapi.json"]) {
      expect((await fetch(`${app.url}/auth/${path}`)).status).toBe(200);
      expect((await fetch(`${app.url}/${path}`)).status).toBe(401);
    }
    const { paths } = (await app.client().get("/auth/openapi.json")).body;
    expect(["/auth/healthz" in paths, "/healthz" in paths]).toEqual([true, false]);
  });

  test("carry the client's headers, but none that a proxy or Postern owns", async () => {
    const { app, user, cookie } = await protect();
    const forged =
      `Remote-User remote_user REMOTE.GROUPS Remote~Email Remote-Anything X-Remote-User X-Forwarded-For
      X_Forwarded_Host X-Forwarded-Proto X-Forwarded-User Forwarded X-Real-IP X-Original-URL X-Rewrite-URL Proxy
      Proxy-Authorization Keep-Alive TE Upgrade X-Hop Transfer_Encoding Content_Length`.split(/\s+/);
    const { body } = await raw(app, "GET /", [
      `Cookie: a=1; ${cookie};device_id =x; __Host-mfa_challenge=x; postern_return=x`,
      "Cookie: b=2",
      "Connection: X-Hop, Remote-User, X-Forwarded-For",
      "Authorization: Basic YTpi",
      ...forged.map((name) => `${name}: forged`),
    ]);
    const { "remote-name": _, ...headers } = body.headers;
    expect(headers).toEqual({
      host: "app.test",
      authorization: "Basic YTpi",
      cookie: "a=1; b=2",
      "remote-user": String(user.id),
      "remote-email": `${user.id}@unverified.invalid`,
      "remote-groups": "user",
      "x-forwarded-for": "127.0.0.1",
      "x-real-ip": "127.0.0.1",
      "x-forwarded-host": "app.test",
      "x-forwarded-proto": "http",
    });
    expect((await raw(app, "GET /", [`Cookie: ${cookie}`])).body.headers.cookie).toBeUndefined();
  });

  test("say what a trusted proxy said of the client", async () => {
    const { app, cookie } = await protect({ TRUSTED_PROXIES: "127.0.0.1" });
    const said = [
      "X-Forwarded-For: 10.0.0.1, 192.0.2.7",
      "X-Forwarded-Proto: https",
      "X-Forwarded-Host: outer.test",
    ];
    expect((await raw(app, "GET /", [`Cookie: ${cookie}`, ...said])).body.headers).toMatchObject({
      "x-forwarded-for": "192.0.2.7",
      "x-forwarded-proto": "https",
      "x-forwarded-host": "outer.test",
    });
  });
});

describeWith(["node"], "answers", () => {
  test("keep their status and headers, gain only Cache-Control, and cannot set its cookies", async () => {
    const { app, cookie } = await protect({ COOKIE_SECURE: "true" });
    const kept = [
      "Location: ../else?a=%2f",
      "Set-Cookie: a=1; Expires=Wed, 01 Jan 2070 00:00:00 GMT",
      "Set-Cookie: a=\xe9",
      "Set-Cookie: session_id2=1",
      "Date: then",
      "Content-Length: 2",
    ];
    const many = Array.from({ length: 40 }, (_, index) => `X-${index}: 1`);
    const planted = [
      "session_id=x",
      "session_id =x; Path=/auth",
      "=session_id=x",
      "device_id=",
      "__Host-mfa_challenge=x",
    ];
    const dropped = [
      ...planted.map((text) => `Set-Cookie: ${text}`),
      "Connection: close, X-Hop",
      "X-Hop: 1",
      "Keep-Alive: timeout=5",
    ];
    const path = answering(
      "HTTP/1.1 103 Early Hints",
      "Link: </a>",
      "",
      "HTTP/1.1 307 Go",
      ...kept,
      ...many,
      ...dropped,
      "",
      "ok",
    );
    const { status, head, body } = await raw(app, `GET ${path}`, [`Cookie: ${cookie}`]);
    const lines = (list) => list.map((line) => line.replace(/^[^:]+/, (name) => name.toLowerCase())).sort();
    expect([status, body]).toEqual([307, "ok"]);
    expect(lines(head.split("\r\n").slice(1))).toEqual(
      lines([...kept, ...many, "Cache-Control: private, no-store", "Connection: close"]),
    );
    expect(app.output).toContain("change COOKIE_NAME");
  });

  test("that are not HTTP, or never come, give 502 or 504 as a page or a problem", async () => {
    const { app, user, cookie } = await protect({ UPSTREAM_TIMEOUT_SECONDS: "1" });
    const broken = [
      ["hello"],
      [""],
      ["HTTP/1.1 101 Switch", "", ""],
      ["HTTP/1.1 200 OK", "Content-Length: 9", "", "part"],
      ["HTTP/1.1 200 OK", "Content-Length: 1", "Content-Length: 2", "", "ab"],
    ];
    for (const lines of broken) expect((await user.get(answering(...lines))).code).toBe("bad_gateway");
    const headers = { accept: "text/html" };
    const id = newId();
    const [slow, slowPage] = await Promise.all([user.get(`/hang?id=${id}`), user.get("/hang", { headers })]);
    expect([slow.status, slow.code, slowPage.status]).toEqual([504, "gateway_timeout", 504]);
    expect(slowPage.text).toMatch(/took too long.*href="\/hang">Try again/s);
    await eventually(async () => (await noteOf(id)).closed);

    await app.restart({ UPSTREAM_URL: `http://127.0.0.1:${freePort()}` });
    const dead = await raw(app, "GET //evil.test/?secret=1", [`Cookie: ${cookie}`, "Accept: text/html"]);
    expect(dead.status).toBe(502);
    expect(dead.body).toMatch(/not responding.*href="\/evil.test\/\?secret=1">Try again/s);
    expect([/ECONNREFUSED/.test(app.output), /secret=1/.test(app.output)]).toEqual([true, false]);
  });

  test("that break off cannot pass for whole", async () => {
    const { app, cookie } = await protect();
    const path = answering("HTTP/1.1 200 OK", "Transfer-Encoding: chunked", "", "4", "part", "");
    const text = fetch(app.url + path, { headers: { cookie } }).then((response) => response.text());
    expect(await text.catch(({ code }) => code)).toBe("ECONNRESET");
  });
});

describeWith(["node"], "streams", () => {
  test("of many megabytes arrive whole, in both directions and in both at once", async () => {
    const { app, cookie } = await protect();
    const bytes = Buffer.alloc(20 * MB + 3, "0123456789abcdef");
    const send = (path, body) =>
      fetch(app.url + path, { method: body ? "PUT" : "GET", body, headers: { cookie } });
    expect(await (await send("/upload", bytes)).text()).toBe(sha256(bytes));
    expect(sha256(await (await send(`/download?bytes=${bytes.length}`)).bytes())).toBe(sha256(bytes));
    const part = bytes.subarray(0, MB);
    expect(
      sha256(await (await send("/pipe", new Response(part).body.pipeThrough(new TransformStream()))).bytes()),
    ).toBe(sha256(part));
  });

  test("wait for whoever is slower, and end at the app when the client leaves", async () => {
    const { app, cookie } = await protect();
    const [down, up, waiting] = [newId(), newId(), newId()];
    const head = (line, more = "") => `${line} HTTP/1.1\r\nHost: a\r\nCookie: ${cookie}\r\n${more}\r\n`;
    const reader = (await openRaw(app, head(`GET /download?bytes=${1024 * MB}&id=${down}`))).pause();
    const writer = await openRaw(app, head(`PUT /hang?id=${up}`, `Content-Length: ${1024 * MB}\r\n`));
    const asker = await openRaw(app, head(`GET /hang?id=${waiting}`));
    let written = 0;
    const write = (error) => error || (written++ < 200 && writer.write(Buffer.alloc(MB), write));
    write();
    expect(await settled(async () => (await noteOf(down))?.sent)).toBeLessThan(50 * MB);
    expect(await settled(() => written)).toBeLessThan(50);
    for (const socket of [reader, writer, asker]) socket.resetAndDestroy();
    for (const id of [down, waiting]) await eventually(async () => (await noteOf(id)).closed);
  });

  test("of events flow at once, outlast the timeout, and do not crowd out other requests", async () => {
    const { app, user, cookie } = await protect({ UPSTREAM_TIMEOUT_SECONDS: "1" });
    const stream = await openEvents(app, "/events", { headers: { cookie } });
    expect(stream.first).toBe("data: first\n\n");
    let flowing = 0;
    for (let count = 0; count < 300; count++)
      (await openRaw(app, `GET /events HTTP/1.1\r\nHost: a\r\nCookie: ${cookie}\r\n\r\n`)).once(
        "data",
        () => flowing++,
      );
    await eventually(() => flowing === 300);
    expect([(await user.get("/hang")).status, (await user.get("/x")).status, stream.isOpen]).toEqual([
      504,
      200,
      true,
    ]);
  });
});

describeWith(["nginx"], "in front of nginx", () => {
  test("ranges, validators, HEAD and compression work as without Postern", async () => {
    const folder = tempFolder();
    const text = "0123456789".repeat(30_000);
    await Bun.write(`${folder}/file.html`, text);
    const UPSTREAM_URL = await startNginx(`root ${folder}; gzip on;`);
    const { app, cookie } = await protect({ UPSTREAM_URL });
    const get = (headers, method = "GET") =>
      fetch(`${app.url}/file.html`, { method, decompress: false, headers: { cookie, ...headers } });

    const part = await get({ range: "bytes=3-6" });
    expect([part.status, part.headers.get("content-range"), await part.text()]).toEqual([
      206,
      "bytes 3-6/300000",
      "3456",
    ]);
    const head = await get({}, "HEAD");
    expect([head.headers.get("content-length"), await head.text()]).toEqual(["300000", ""]);
    expect((await get({ "if-none-match": head.headers.get("etag") })).status).toBe(304);
    const zipped = await get({ "accept-encoding": "gzip" });
    expect([zipped.headers.get("content-encoding"), gunzipSync(await zipped.bytes()).toString()]).toEqual([
      "gzip",
      text,
    ]);
    expect(await (await get()).text()).toBe(text);
  });
});

describeWith(["python3"], "in front of Python's WSGI server", () => {
  test("no spelling of a header reaches HTTP_REMOTE_USER, and a form arrives with its length", async () => {
    const UPSTREAM_URL = await startApp(["python3", `${import.meta.dir}/apps/wsgi.py`]);
    const { app, user } = await protect({ UPSTREAM_URL, PUBLIC_PATHS: "/open" });
    const options = { form: { a: "1" }, headers: { Remote_User: "99" } };
    expect((await user.request("POST", "/x", options)).body).toMatchObject({
      body: "a=1",
      HTTP_REMOTE_USER: String(user.id),
    });
    expect((await app.client().request("POST", "/open", options)).body).not.toHaveProperty(
      "HTTP_REMOTE_USER",
    );
  });
});
