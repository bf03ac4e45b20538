// An app on Node's own http module and `ws`. It prints its port. Usage: node node.mjs [CERTIFICATE KEY]
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { WebSocketServer } from "ws";

const [cert, key] = process.argv.slice(2);
const BLOCK = Buffer.alloc(1 << 16, "0123456789abcdef");
/** By each request's `id` parameter: what became of it. */
const notes = {};

const routes = {
  "/notes": (_request, response) => response.end(JSON.stringify(notes)),
  "/raw": (request, _response, query) => request.socket.end(query.get("text"), "latin1"),
  "/hang": () => {},
  // The query names the answer's headers, and its status.
  "/headers": (request, response, query) => {
    const { status = 200, ...headers } = Object.fromEntries(query);
    response.writeHead(Number(status), headers).end(`For ${request.headers["remote-user"] ?? "anyone"}`);
  },
  "/events": (_request, response) => {
    response.writeHead(200, { "Content-Type": "text/event-stream" });
    response.write("data: first\n\n");
  },
  "/download": (_request, response, query, note) => {
    const size = Number(query.get("bytes"));
    response.writeHead(200, { "Content-Type": "text/plain", "Content-Length": size });
    const more = () => {
      while (note.sent < size) {
        const block = BLOCK.subarray(0, size - note.sent);
        note.sent += block.length;
        if (!response.write(block)) return;
      }
      response.end();
    };
    response.on("drain", more);
    more();
  },
  "/upload": (request, response) => {
    const hash = createHash("sha256");
    request.on("data", (chunk) => hash.update(chunk)).on("end", () => response.end(hash.digest("hex")));
  },
  "/pipe": (request, response) => request.pipe(response),
  "/too-large": (_request, response) => response.writeHead(413).end("Too large"),
  // As a server does that closes an idle connection just when it is used again.
  "/once-per-connection": ({ socket }, response) =>
    socket.requests > 1 ? socket.destroy() : response.end("ok"),
};

function echo(request, response) {
  const { method, url, headers, socket } = request;
  const chunks = [];
  request.on("data", (chunk) => chunks.push(chunk));
  request.on("end", () => {
    response.setHeader("Content-Type", "application/json").setHeader("Access-Control-Allow-Methods", "PUT");
    response.end(
      JSON.stringify({ method, url, headers, body: chunks.join(""), peerPort: socket.remotePort }),
    );
  });
}

function read({ url, headers }) {
  const query = new URLSearchParams(url.split("?")[1]);
  const note = { headers, sent: 0, received: 0, times: (notes[query.get("id")]?.times ?? 0) + 1 };
  if (query.has("id")) notes[query.get("id")] = note;
  return { path: url.split("?")[0].replace(/^\/(public|admin)(?=\/)/, ""), query, note };
}

const server = cert
  ? https.createServer({ cert: readFileSync(cert), key: readFileSync(key) })
  : http.createServer();
server.on("request", (request, response) => {
  const { path, query, note } = read(request);
  request.socket.requests = (request.socket.requests ?? 0) + 1;
  response.on("close", () => Object.assign(note, { closed: true }));
  (routes[path] ?? echo)(request, response, query, note);
});

const sockets = new WebSocketServer({
  server,
  handleProtocols: (offered) => [...offered].at(-1),
  verifyClient: ({ req }, done) => read(req).path === "/hang" || done(read(req).path !== "/declined", 418),
});
sockets.on("headers", (headers) => headers.push("Set-Cookie: room=1", "Set-Cookie: session_id=planted"));
sockets.on("connection", async (socket, request) => {
  const { path, query, note } = read(request);
  socket.send(JSON.stringify({ url: request.url, headers: request.headers }));
  socket.on("error", () => {});
  socket.on("close", (code, reason) => Object.assign(note, { closed: [code, String(reason)] }));
  socket.on("message", (data, binary) => {
    note.received++;
    if (String(data) === "close") socket.close(4001, "as asked");
    else socket.send(data, { binary });
  });
  if (path === "/deaf") socket.pause();
  while (note.sent < Number(query.get("bytes")) && !note.closed) {
    note.sent += BLOCK.length;
    await new Promise((sent) => socket.send(BLOCK, sent));
  }
});
server.listen(0, "127.0.0.1", () => console.log(String(server.address().port)));
