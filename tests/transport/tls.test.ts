import { expect, test } from "bun:test";
import { once } from "node:events";
import { chmodSync, copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:tls";
import { CHEAP_HASHES, PASSWORD } from "../support/app.ts";
import { tempFolder } from "../support/cleanup.ts";
import { runPostern } from "../support/executable.ts";
import { describeWith } from "../support/needs.ts";
import { eventually, freePort } from "../support/net.ts";
import { serveWorkers, workersOf } from "../workers/support.ts";
import { keepAsking } from "./traffic.ts";
import { EACH_USER_AND_WORKERS } from "./users.ts";

/** Two certificates, named "old" and "new", with the first one installed. */
async function certificates() {
  const folder = tempFolder();
  for (const name of ["old", "new"]) {
    await Bun.$`openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -addext subjectAltName=IP:127.0.0.1 -keyout ${name}.key -out ${name}.crt`
      .cwd(folder)
      .quiet();
    chmodSync(`${folder}/${name}.key`, 0o644);
  }
  chmodSync(folder, 0o755);
  const env = { TLS_CERT_FILE: `${folder}/cert.pem`, TLS_KEY_FILE: `${folder}/key.pem`, ...CHEAP_HASHES };
  const install = (cert, key = cert) => {
    copyFileSync(`${folder}/${cert}.crt`, env.TLS_CERT_FILE);
    copyFileSync(`${folder}/${key}.key`, env.TLS_KEY_FILE);
  };
  install("old");
  return { env, install, ca: ["old", "new"].map((name) => readFileSync(`${folder}/${name}.crt`, "utf8")) };
}

async function namesServed({ port }, ca) {
  const names = Array.from({ length: 20 }, async () => {
    const socket = connect({ host: "127.0.0.1", port, ca });
    await once(socket, "secureConnect");
    const { CN } = socket.getPeerCertificate().subject;
    socket.end();
    return CN;
  });
  return [...new Set(await Promise.all(names))].join();
}

describeWith(["openssl", "curl"], "TLS", () => {
  test("serves curl over HTTP/2 and HTTP/1.1, and offers no HTTP/3 unasked", async () => {
    const { env } = await certificates();
    const { url, cwd } = await serveWorkers({ env: { ...env, WORKERS: "1" } });
    const curl = (...args) =>
      Bun.$`curl -s --noproxy "*" --cacert ${env.TLS_CERT_FILE} -b jar -c jar -o answer -w ${"%{http_version} %{http_code} %header{alt-svc}"} ${args}`
        .cwd(cwd)
        .text();
    const body = JSON.stringify({ email: "ada@example.com", password: PASSWORD });
    expect(await curl("-H", "Content-Type: application/json", "-d", body, `${url}/auth/signup`)).toBe(
      "2 201 ",
    );
    expect(await curl(`${url}/auth/me`)).toBe("2 200 ");
    expect(await curl("--http1.1", `${url}/auth/me`)).toBe("1.1 200 ");
    expect(await curl("--compressed", `${url}/openapi.json`)).toBe("2 200 ");
    expect((await Bun.file(`${cwd}/answer`).json()).openapi).toBe("3.1.0");
  });

  test.each(["1", "2"])("serves and advertises HTTP/3, with WORKERS=%s", async (WORKERS) => {
    const { env, ca } = await certificates();
    const { url, port } = await serveWorkers({ env: { ...env, WORKERS, HTTP3: "true" } });
    expect((await fetch(url, { tls: { ca } })).headers.get("alt-svc")).toStartWith(`h3=":${port}"`);
    // Bun's HTTP/3 client takes no certificate authority.
    const quic = { protocol: "http3", tls: { rejectUnauthorized: false } };
    const signUp = await fetch(`${url}/auth/signup`, {
      ...quic,
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ email: "ada@example.com", password: PASSWORD }),
    });
    const cookie = signUp.headers.getSetCookie().map((line) => line.split(";")[0]);
    const listed = await fetch(`${url}/auth/sessions`, { ...quic, headers: { cookie: cookie.join("; ") } });
    expect((await listed.json()).sessions).toMatchObject([{ current: true, ip: "127.0.0.1" }]);
  });

  test.each(EACH_USER_AND_WORKERS)(
    "SIGHUP changes the certificate and drops no request, as $user with WORKERS=$WORKERS",
    async ({ account, WORKERS }) => {
      const { env, install, ca } = await certificates();
      const server = await serveWorkers({ env: { ...env, WORKERS, LOG_LEVEL: "info" }, ...account() });
      const clients = [{}, {}, { protocol: "http2" }, ...Array(32).fill({ keepalive: false })];
      const traffic = keepAsking(
        clients.map(
          (client) => () => fetch(`${server.url}/auth/check`, { method: "POST", tls: { ca }, ...client }),
        ),
      );
      for (const name of ["new", "old", "new", "old"]) {
        install(name);
        server.child.kill("SIGHUP");
        await eventually(async () => (await namesServed(server, ca)) === name);
      }
      // Until the retired listeners have closed their last connections.
      await Bun.sleep(1500);
      expect(await traffic.stop()).toEqual([401]);
    },
  );

  test("keeps the old certificate if the new one is bad, in a worker that starts later too", async () => {
    const { env, install, ca } = await certificates();
    const server = await serveWorkers({ env });
    const spoilers = [
      () => install("new", "old"),
      () => writeFileSync(env.TLS_CERT_FILE, ca[0] + ca[1].slice(0, 200)),
      () => writeFileSync(env.TLS_CERT_FILE, ""),
    ];
    for (const [n, spoil] of spoilers.entries()) {
      spoil();
      server.child.kill("SIGHUP");
      await eventually(() => server.stdout.match(/Kept the old certificate/g)?.length === n + 1);
    }
    expect(await namesServed(server, ca)).toBe("old");
    for (const pid of workersOf(server)) process.kill(pid, "SIGKILL");
    await eventually(() => server.stdout.match(/will be replaced/g)?.length === 2);
    expect(await eventually(() => namesServed(server, ca).catch(() => {}))).toBe("old");
  });

  test("refuses settings that do not fit, and a port that is taken", async () => {
    const { env } = await certificates();
    const { port } = await serveWorkers({ env: { ...env, WORKERS: "1" } });
    const cases = [
      [{ HTTP3: "true" }, "HTTP3 needs TLS"],
      [{ TLS_KEY_FILE: env.TLS_KEY_FILE }, "set both or neither"],
      [{ ...env, TLS_KEY_FILE: env.TLS_CERT_FILE }, "TLS_KEY_FILE must name a readable PEM file"],
      [{ ...env, PORT: String(port) }, "is in use"],
    ];
    for (const [settings, complaint] of cases) {
      const { code, stderr } = await runPostern([], { env: { PORT: String(freePort()), ...settings } });
      expect([code, stderr]).toEqual([1, expect.stringContaining(complaint)]);
    }
    const checked = await runPostern(["config", "check"], { env: cases[2][0] });
    expect([checked.code, checked.stderr]).toEqual([1, expect.stringContaining(cases[2][1])]);
  });
});
