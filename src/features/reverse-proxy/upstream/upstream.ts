import { type Address, Connection } from "./connection.ts";

/**
 * A write is lost if the app closes an idle connection just as it is sent. Servers count their keep-alive time in whole
 * seconds, so a connection that has been idle for well under one is not about to be closed.
 */
const FRESH_MS = 600;
/** An app that closes a connection because of its last answer has done so by then. */
const CLOSING_MS = 50;

/**
 * The app, and the connections to it. `fetch` will not do here: it allows a process 256 requests at once, which as
 * many event streams would use up, adds headers, shortens paths and obeys HTTP_PROXY. `node:http` costs far more time.
 */
export class Upstream {
  readonly #address: Address;
  readonly #idle: Connection[] = [];

  constructor(origin: string) {
    const { protocol, hostname, port } = new URL(origin);
    const tls = protocol === "https:";
    this.#address = {
      hostname: hostname.replace(/^\[|\]$/g, ""),
      port: Number(port || (tls ? 443 : 80)),
      tls,
    };
  }

  connect(): Connection {
    return new Connection(this.#address, this.#idle);
  }

  /** The one that was used last, so that those left from a burst time out. */
  takeIdle(): Connection | undefined {
    return this.#idle.pop();
  }

  /** The same for a request that cannot be sent again, so only one that the app is not about to close. */
  async takeForWrite(): Promise<Connection | undefined> {
    const connection = this.takeIdle();
    if (!connection) return undefined;
    const idleMs = performance.now() - connection.idleSince;
    if (idleMs >= FRESH_MS) connection.close();
    else if (connection.mayBeClosing && idleMs < CLOSING_MS) await Bun.sleep(CLOSING_MS - idleMs);
    return connection.isClosed ? undefined : connection;
  }

  closeIdle(): void {
    for (const connection of this.#idle.splice(0)) connection.close();
  }
}
