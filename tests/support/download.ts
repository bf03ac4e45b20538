import { once } from "node:events";
import { connect } from "node:net";
import { endOfTest } from "./cleanup.ts";

/**
 * Asks for a file, and takes nothing more than its start until `read` is called. That reads at a given pace for some
 * seconds, or else to the end, which sets the body's length in `bytes` and whether it `isWhole`.
 */
export async function openDownload({ url }, path, headers) {
  const socket = connect(Number(new URL(url).port), "127.0.0.1").on("error", () => {});
  endOfTest.add(() => socket.destroy());
  const lines = Object.entries({ host: "app.test", connection: "close", ...headers }).map((pair) =>
    pair.join(": "),
  );
  socket.write([`GET ${path} HTTP/1.1`, ...lines, "\r\n"].join("\r\n"));
  await once(socket, "readable");
  const parts = [];
  const download = {
    leave: () => socket.resetAndDestroy(),
    async read({ bytesPerSecond, seconds = 0 } = {}) {
      for (let step = 0; step < seconds * 10; step++) {
        parts.push(socket.read(bytesPerSecond / 10) ?? Buffer.alloc(0));
        await Bun.sleep(100);
      }
      if (seconds > 0) return;
      socket.on("data", (part) => parts.push(part)).resume();
      if (!socket.closed) await new Promise((resolve) => socket.on("close", resolve));
      Object.assign(download, measure(Buffer.concat(parts)));
    },
  };
  return download;
}

function measure(answer) {
  let at = answer.indexOf("\r\n\r\n") + 4;
  const declared = /^content-length: (\d+)/im.exec(answer.toString("latin1", 0, at))?.[1];
  if (declared) return { bytes: answer.length - at, isWhole: answer.length - at === Number(declared) };
  for (let bytes = 0; ; ) {
    const lineEnd = answer.indexOf("\r\n", at);
    const size = lineEnd < 0 ? Number.NaN : Number.parseInt(answer.toString("latin1", at, lineEnd), 16);
    if (!size) return { bytes, isWhole: size === 0 };
    bytes += size;
    at = lineEnd + size + 4;
  }
}
