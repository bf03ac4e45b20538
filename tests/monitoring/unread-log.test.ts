import { expect, test } from "bun:test";
import { closeSync, constants, openSync, readSync } from "node:fs";
import { endOfTest, tempFolder } from "../support/cleanup.ts";
import { Client } from "../support/client.ts";
import { executable } from "../support/executable.ts";
import { eventually, freePort, isAnswering } from "../support/net.ts";
import { scrape } from "./scraping.ts";

const DROPPED = "postern_log_lines_dropped_total";

function open(path, flags) {
  const descriptor = openSync(path, flags);
  endOfTest.add(() => closeSync(descriptor));
  return descriptor;
}

/** A pipe that is read only when the test says so. */
async function pipe() {
  const path = `${tempFolder()}/pipe`;
  await Bun.$`mkfifo ${path}`;
  const reader = open(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const buffer = Buffer.alloc(1 << 16);
  let text = "";
  const read = () => {
    try {
      for (;;) text += buffer.toString("utf8", 0, readSync(reader, buffer));
    } catch {
      return text;
    }
  };
  return { writer: open(path, "w"), read };
}

async function serveInto(output, WORKERS) {
  const PORT = String(freePort());
  const env = { PORT, WORKERS, LOG_FORMAT: "json" };
  const child = Bun.spawn([await executable()], { cwd: tempFolder(), env, stdout: output, stderr: output });
  endOfTest.add(() => {
    child.kill("SIGKILL");
    return child.exited;
  });
  const url = `http://127.0.0.1:${PORT}`;
  await eventually(() => isAnswering(`${url}/healthz`));
  let requests = 0;
  const logLine = async () => {
    requests++;
    await (await fetch(`${url}/openapi.json/${"x".repeat(200)}`)).text();
  };
  return {
    child,
    requests: () => requests,
    dropped: async () => (await scrape({ client: () => new Client(url) }))[DROPPED],
    logLines: () => Promise.all(Array.from({ length: 200 }, logLine)),
  };
}

test.each(["1", "2"])(
  "each log line is either written whole or counted as dropped, with WORKERS=%s",
  async (WORKERS) => {
    const { writer, read } = await pipe();
    const server = await serveInto(writer, WORKERS);
    await eventually(async () => (await server.logLines()) && (await server.dropped()) > 0);
    const dropped = await server.dropped();

    const lines = () => read().split("\n").slice(0, -1).map(JSON.parse);
    const reported = () => lines().reduce((sum, line) => sum + (line.lines ?? 0), 0);
    const written = () => lines().filter(({ status }) => status === 404).length;
    await eventually(() => reported() === dropped && written() + dropped === server.requests());
  },
);

test.each(["1", "2"])("a log that nobody reads does not prevent a stop, with WORKERS=%s", async (WORKERS) => {
  const server = await serveInto((await pipe()).writer, WORKERS);
  for (let round = 0; round < 10; round++) await server.logLines();
  server.child.kill("SIGINT");
  expect(await server.child.exited).toBe(0);
});

test("a log on a full disk does not stop the server", async () => {
  const server = await serveInto(open("/dev/full", "w"), "1");
  await server.logLines();
  expect(await server.dropped()).toBeGreaterThanOrEqual(200);
});

test("a command whose result cannot be written fails", async () => {
  const { exitCode, stderr } = Bun.spawnSync([await executable(), "secret"], {
    stdout: open("/dev/full", "w"),
  });
  expect([exitCode, String(stderr)]).toEqual([1, "postern: The result could not be written (ENOSPC).\n"]);
});
