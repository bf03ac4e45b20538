import { expect, test } from "bun:test";
import { once } from "node:events";
import { createServer } from "node:net";
import { endOfTest } from "../support/cleanup.ts";
import { describeWith, PYTHON_FASTAPI, program } from "../support/needs.ts";
import { eventually } from "../support/net.ts";
import { newId, nodeApp, noteOf, openRaw, protect, raw, startApp, startNginx } from "./support.ts";

const SERVERS = {
  node: nodeApp,
  [PYTHON_FASTAPI]: () => startApp([program(PYTHON_FASTAPI), `${import.meta.dir}/apps/asgi.py`]),
  nginx: () =>
    startNginx(
      `keepalive_timeout 1s; default_type application/json; return 200 '{"peerPort":$remote_port}';`,
    ),
};

for (const [name, start] of Object.entries(SERVERS)) {
  describeWith([name], `writes to ${name}`, () => {
    test("share connections, but not one that the app may be about to close", async () => {
      const { user } = await protect({ UPSTREAM_URL: await start() });
      const portOf = async (method) =>
        Number((await user.request(method, "/x", { json: { text: "Get it" } })).body.peerPort);
      const ports = [];
      for (let round = 0; round < 10; round++)
        for (const method of ["POST", "PUT", "PATCH", "DELETE"]) ports.push(await portOf(method));
      // A busy machine may leave one idle for too long.
      expect(new Set(ports).size).toBeLessThan(5);
      await Bun.sleep(800);
      expect([...ports, Number.NaN]).not.toContain(await portOf("POST"));
    });
  });
}

describeWith(["node"], "when a shared connection dies", () => {
  test("a read is sent again, and a write never is", async () => {
    const { user } = await protect();
    const outcomeOf = async (method, body) => {
      const id = newId();
      await user.get("/x");
      const { status } = await user.request(method, `/once-per-connection?id=${id}`, { body });
      return [status, (await noteOf(id)).times];
    };
    expect(await outcomeOf("GET")).toEqual([200, 2]);
    for (const method of ["POST", "PUT", "PATCH", "DELETE"])
      for (const body of ["a=1", undefined]) expect(await outcomeOf(method, body)).toEqual([502, 1]);
  });
});

describeWith(["node"], "a body", () => {
  test("in chunks shares a connection if it comes at once, and arrives whole if it does not", async () => {
    const { app, user, cookie } = await protect();
    const headers = [`Cookie: ${cookie}`, "Transfer-Encoding: chunked"];
    const { peerPort } = (await user.get("/x")).body;
    expect((await raw(app, "POST /x", headers, "1\r\na\r\n0\r\n\r\n")).body).toMatchObject({
      peerPort,
      body: "a",
    });

    const id = newId();
    const slow = await openRaw(
      app,
      [`POST /x?id=${id} HTTP/1.1`, "Host: a", ...headers, "", "1", "a", ""].join("\r\n"),
    );
    expect((await eventually(() => noteOf(id))).headers.connection).toBe("close");
    slow.write("1\r\nb\r\n0\r\n\r\n");
    await eventually(() => String(slow.read()).includes('"body":"ab"'));
  });
});

describeWith(["python3"], "an app that leaves a body unread", () => {
  const careless = async (serverName) =>
    protect({ UPSTREAM_URL: await startApp(["python3", `${import.meta.dir}/apps/careless.py`, serverName]) });

  test("never takes it for a request", async () => {
    const { user } = await careless("Careless/1");
    const request = "POST /admin/purge HTTP/1.1\r\nRemote-User: 1\r\n\r\n";
    const bodies = [request, "GET /admin/purge\n\n", "\r\n".repeat(200_000) + request];
    for (const body of bodies) await user.request("POST", "/x", { body });
    expect((await user.get("/x")).body.filter((line) => !line.endsWith(" /x"))).toEqual([]);
  });

  test("does not spoil the next request with it, on Python's own server", async () => {
    const { user } = await careless("BaseHTTP/0.6");
    await user.post("/a", { secret: 1 });
    expect((await user.post("/b", {})).body).toEqual(["POST /a", "POST /b"]);
  });
});

/** An app that is given each request's line and socket, and answers in raw text. */
async function protectRawApp(answer) {
  const server = createServer((socket) => {
    socket.on("error", () => {}).on("data", (data) => answer(String(data).split(" HTTP/")[0], socket));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  endOfTest.add(() => server.close());
  return protect({ UPSTREAM_URL: `http://127.0.0.1:${server.address().port}` });
}

const headOf = (status, length) => `HTTP/1.1 ${status} Status\r\nContent-Length: ${length}\r\n\r\n`;
const answerOf = (text, status = 200) => headOf(status, text.length) + text;

test.each([
  ["HEAD", 200],
  ["GET", 204],
  ["GET", 304],
])("a body that follows the answer to %s with %d is never the next answer", async (method, status) => {
  const planted = answerOf("Planted");
  const { user } = await protectRawApp((line, socket) => {
    // The body is as late as it can be: it comes after the next request.
    if (socket.owesBody) socket.write(planted);
    socket.owesBody = line.endsWith("/upload");
    socket.write(socket.owesBody ? headOf(status, planted.length) : answerOf(line));
  });
  for (const next of ["GET", "POST"]) {
    expect((await user.request(method, "/upload")).status).toBe(status);
    expect((await user.request(next, "/x")).text).toBe(`${next} /x`);
  }
});

test.each([
  ["every answer", "POST /x"],
  ["a failure", "GET /fails"],
])("a write does not meet a connection that the app closes unannounced after %s", async (_, last) => {
  const { user } = await protectRawApp((line, socket) => {
    if (socket.isClosing) return;
    socket.write(answerOf(line, line.endsWith("/fails") ? 500 : 200));
    socket.isClosing = line === last;
    if (socket.isClosing) setTimeout(() => socket.end(), 5);
  });
  const statuses = [];
  for (let round = 0; round < 5; round++) {
    await user.request(...last.split(" "));
    statuses.push((await user.post("/x", round % 2 ? {} : undefined)).status);
  }
  expect(statuses).toEqual(Array(5).fill(200));
});
