import { type Address, Connection } from "./connection.ts";

/**
 * A write is lost if the app closes an idle connection just as it is sent. Servers count their keep-alive time in whole
 * seconds, so a connection that has been idle for well under one is not about to be closed.
 */
const FRESH_MS = 600;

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
  takeIdle(isRepeatable: boolean): Connection | undefined {
    const connection = this.#idle.pop();
    if (!connection || isRepeatable || performance.now() - connection.idleSince < FRESH_MS) return connection;
    // A new one is about to take its place.
    connection.close();
    return undefined;
  }

  closeIdle(): void {
    for (const connection of this.#idle.splice(0)) connection.close();
  }
}
