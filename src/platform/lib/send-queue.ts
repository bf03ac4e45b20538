/** One reading serves everyone who asks while it is under way, as the tables list every socket of the machine. */
let reading: Promise<string> | undefined;

const readTable = (name: string): Promise<string> =>
  Bun.file(`/proc/self/net/${name}`)
    .text()
    .catch(() => "");

async function readTables(): Promise<string> {
  const tables = await Promise.all([readTable("tcp"), readTable("tcp6")]);
  reading = undefined;
  return tables.join("");
}

const hex = (port: number): string => port.toString(16).toUpperCase().padStart(4, "0");

/** The bytes that the kernel still holds for the peer of a TCP connection. It is 0 where there is no Linux to ask. */
export async function sendQueue(localPort: number, peerPort: number): Promise<number> {
  reading ??= readTables();
  // A row has the local address, the peer's address, the state (01 is established) and the queue.
  const row = new RegExp(`:${hex(localPort)} \\w+:${hex(peerPort)} 01 (\\w+):`, "g");
  let bytes = 0;
  for (const [, queued = ""] of (await reading).matchAll(row)) bytes += Number.parseInt(queued, 16);
  return bytes;
}
