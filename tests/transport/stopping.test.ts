import { expect, test } from "bun:test";
import { once } from "node:events";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { endOfTest, tempFolder } from "../support/cleanup.ts";
import { describeWith, program } from "../support/needs.ts";
import { eventually, freePort, isAnswering } from "../support/net.ts";
import { serveWorkers } from "../workers/support.ts";
import { keepAsking } from "./traffic.ts";
import { EACH_USER, EACH_USER_AND_WORKERS } from "./users.ts";

const REQUEST = "POST /auth/logout HTTP/1.1\r\nHost: localhost\r\nContent-Length: 0\r\n\r\n";

test.each(EACH_USER_AND_WORKERS)(
  "a kept-alive connection is answered after the port has closed, as $user with WORKERS=$WORKERS",
  async ({ account, WORKERS }) => {
    const server = await serveWorkers({ env: { WORKERS, DRAIN_SECONDS: "300" }, ...account() });
    const socket = connect(server.port, "127.0.0.1");
    socket.write(REQUEST);
    await once(socket, "readable");
    socket.read();

    server.child.kill("SIGTERM");
    await eventually(async () => !(await isAnswering(`${server.url}/healthz`)), "the port to close");
    socket.write(REQUEST);
    expect(await text(socket)).toMatch(/^HTTP\/1.1 200.*connection: close/is);
    // With no connection left, it does not wait out the five minutes.
    expect(await server.exited).toBe(0);
  },
);

test.each(EACH_USER)(
  "a client that connects before SIGTERM and asks after it is answered, as $user",
  async ({ account }) => {
    const server = await serveWorkers({ env: { WORKERS: "1", DRAIN_SECONDS: "300" }, ...account() });
    const socket = connect(server.port, "127.0.0.1");
    await once(socket, "connect");
    server.child.kill("SIGTERM");
    // Longer than a handshake, and shorter than the second for which the kernel holds back a silent connection.
    await Bun.sleep(600);
    socket.write(REQUEST);
    expect(String(await once(socket, "data"))).toStartWith("HTTP/1.1 200");
    socket.destroy();
  },
);

/** One request on a connection of its own. Unlike `fetch`, it tells a refused connection from one that was cut off. */
async function askOnce(port) {
  const socket = connect(port, "127.0.0.1");
  socket.write("GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n");
  return new Response(null, { status: Number((await text(socket)).split(" ")[1]) });
}

test.each(EACH_USER_AND_WORKERS)(
  "under load, each new connection is answered or refused, and none is reset, as $user with WORKERS=$WORKERS",
  async ({ account, WORKERS }) => {
    for (let round = 0; round < 3; round++) {
      const server = await serveWorkers({ env: { WORKERS, DRAIN_SECONDS: "6" }, ...account() });
      const traffic = keepAsking(Array(64).fill(() => askOnce(server.port)));
      await eventually(() => traffic.answered > 200);
      server.child.kill("SIGTERM");
      expect(await server.exited).toBe(0);
      expect((await traffic.stop()).filter((outcome) => outcome !== "ECONNREFUSED")).toEqual([200]);
    }
  },
);

async function startNginx(upstreams) {
  const [folder, port] = [tempFolder(), freePort()];
  await Bun.write(
    `${folder}/nginx.conf`,
    `daemon off; master_process off; pid nginx.pid; events {}
    http { access_log off;
      ${["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`).join(" ")}
      upstream postern { ${upstreams.map((each) => `server 127.0.0.1:${each.port} max_fails=0;`).join(" ")} keepalive 32; keepalive_timeout 5s; }
      server { listen 127.0.0.1:${port};
        location / { proxy_pass http://postern; proxy_http_version 1.1; proxy_set_header Connection ""; } } }`,
  );
  const nginx = Bun.spawn([program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "errors"]);
  endOfTest.add(() => {
    nginx.kill();
    return nginx.exited;
  });
  const url = `http://127.0.0.1:${port}`;
  await eventually(() => isAnswering(url));
  return url;
}

describeWith(["nginx"], "a rolling restart behind nginx", () => {
  test.each(EACH_USER)("fails no POST, which nginx would not send twice, as $user", async ({ account }) => {
    const start = (WORKERS, port) =>
      serveWorkers({ env: { WORKERS, DRAIN_SECONDS: "6" }, port, ...account() });
    const servers = [await start("1"), await start("2")];
    const url = await startNginx(servers);
    const traffic = keepAsking(Array(8).fill(() => fetch(`${url}/auth/check`, { method: "POST" })));
    for (const [index, { child, exited, port }] of servers.entries()) {
      const { answered } = traffic;
      await eventually(() => traffic.answered > answered + 200);
      child.kill("SIGTERM");
      expect(await exited).toBe(0);
      await start(String(index + 1), port);
    }
    expect(await traffic.stop()).toEqual([401]);
  });
});
