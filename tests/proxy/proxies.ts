import { once } from "node:events";
import { readFileSync } from "node:fs";
import { request } from "node:https";
import { PRODUCTION, startPostern } from "../support/app.ts";
import { endOfRun, endOfTest, tempFolder } from "../support/cleanup.ts";
import { ROOT } from "../support/executable.ts";
import { program } from "../support/needs.ts";
import { eventually, freePort } from "../support/net.ts";

let certificates: Promise<string> | undefined;

function certificateFolder() {
  certificates ??= (async () => {
    const folder = tempFolder(endOfRun);
    await Bun.$`openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=example.com -addext ${"subjectAltName=DNS:*.example.com"} -keyout privkey.pem -out fullchain.pem`
      .cwd(folder)
      .quiet();
    return folder;
  })();
  return certificates;
}

/** For each proxy: what changes in the shipped files, and the outer file that a system would supply. */
const PROXIES = {
  nginx: {
    fileOf: (layout) => `${layout}.conf`,
    localise: (text, { port, tls }) =>
      text.replaceAll("listen 443", `listen 127.0.0.1:${port}`).replaceAll("/etc/ssl/example.com", tls),
    // Underscores are let through, to show that the snippets do not rely on the default.
    outer: (file) => `daemon off; master_process off; pid nginx.pid; events {}
      http { access_log off; underscores_in_headers on;
        ${["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`).join(" ")}
        include ${file}; }`,
    args: (folder) => ["-p", folder, "-c", `${folder}/outer`, "-e", "stderr"],
  },
  caddy: {
    fileOf: (layout) => `${layout}.Caddyfile`,
    localise: (text, { port, tls }) =>
      text.replace(
        /^(\w+\.example\.com) \{$/gm,
        `$1:${port} {\nbind 127.0.0.1\ntls ${tls}/fullchain.pem ${tls}/privkey.pem`,
      ),
    outer: (file) => `{\nadmin off\nauto_https off\nocsp_stapling off\n}\nimport ${file}\n`,
    args: (folder) => ["run", "--adapter", "caddyfile", "--config", `${folder}/outer`],
  },
  traefik: {
    fileOf: () => "postern.yml",
    localise: (text, { tls }) =>
      `${text}\ntls: { certificates: [{ certFile: ${tls}/fullchain.pem, keyFile: ${tls}/privkey.pem }] }\n`,
    args: (folder, port) => [
      `--entryPoints.web.address=127.0.0.1:${port}`,
      `--providers.file.filename=${folder}/postern.yml`,
      "--global.checkNewVersion=false",
      "--global.sendAnonymousUsage=false",
    ],
  },
};

/** An app that answers with what it was sent. */
function startEcho() {
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: freePort(),
    websocket: { open: (socket) => socket.send(socket.data), message() {} },
    async fetch(incoming, server) {
      if (server.upgrade(incoming, { data: incoming.headers.get("remote-user") })) return;
      const { method, url, headers } = incoming;
      return Response.json({ method, url, headers, body: await incoming.text() });
    },
  });
  endOfTest.add(() => server.stop(true));
  return server;
}

/**
 * The files of deploy/ in front of Postern and an app. Postern gets the settings that the file's comment names.
 * `adapt` changes the files as an operator would.
 */
export async function startProxy(name, layout, extraSettings = {}, adapt = (text) => text) {
  const { fileOf, localise, outer, args } = PROXIES[name];
  const source = `${ROOT}/deploy/${name}`;
  const file = fileOf(layout);
  const [port, tls, folder, echo] = [freePort(), await certificateFolder(), tempFolder(), startEcho()];
  const named = [...readFileSync(`${source}/${file}`, "utf8").matchAll(/^# +(\w+)=(.+)$/gm)];
  const settings = Object.fromEntries(
    named.map(([, key, value]) => [key, value.replace(/^https:.*/, `$&:${port}`)]),
  );
  const app = await startPostern("sqlite", { ...PRODUCTION, ...settings, ...extraSettings });

  for (const path of new Bun.Glob("**").scanSync(source)) {
    const text = adapt(readFileSync(`${source}/${path}`, "utf8")).replace(
      /:(8000|3000)\b/g,
      (found) => `:${found === ":8000" ? app.settings.PORT : echo.port}`,
    );
    await Bun.write(`${folder}/${path}`, localise(text, { port, tls }));
  }
  if (outer) await Bun.write(`${folder}/outer`, outer(file));
  const child = Bun.spawn([program(name), ...args(folder, port)], {
    cwd: folder,
    env: { HOME: folder },
    stdout: "ignore",
    stderr: Bun.file(`${folder}/log`),
  });
  endOfTest.add(async () => {
    child.kill("SIGKILL");
    await child.exited;
  });

  const ca = readFileSync(`${tls}/fullchain.pem`);
  const send = (url, options) => sendOnLoopback(url, { port, ca, ...options });
  const origin = `https://app.example.com:${port}`;
  await eventually(() => {
    if (child.exitCode !== null) throw new Error(readFileSync(`${folder}/log`, "utf8"));
    return send(`${origin}/`).catch(() => false);
  }, `${name} to answer`);
  return { app, send, origin, ca, publicUrl: settings.PUBLIC_URL };
}

/** Connects to loopback whatever the URL's host, and sends its path exactly as written. */
function sendOnLoopback(url, { headers, body, ...options }) {
  const { host, hostname, origin } = new URL(url);
  const target = { host: "127.0.0.1", servername: hostname, path: url.slice(origin.length), agent: false };
  return new Promise((resolve, reject) => {
    const outgoing = request({ ...options, ...target, headers: { host, ...headers } }, async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      const isJson = /json/.test(response.headers["content-type"]);
      resolve({
        status: response.statusCode,
        headers: response.headers,
        body: isJson ? JSON.parse(text) : text,
      });
    });
    outgoing.on("upgrade", async ({ statusCode }, socket, head) => {
      const frame = head.length > 0 ? head : (await once(socket, "data"))[0];
      socket.destroy();
      resolve({ status: statusCode, body: frame.subarray(2).toString() });
    });
    outgoing.on("error", reject).end(body);
  });
}
