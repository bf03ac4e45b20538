import { keepPrivate } from "../../http/caching.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import { seconds } from "../../platform/lib/time.ts";
import { headersForClient } from "./headers.ts";
import { type Admitted, appFailed, clientLeft, closeCodeFor, type OpenRelays, type Relay } from "./relay.ts";
import type { Visitor } from "./visitor.ts";

const LARGEST_MESSAGE = 16 * 1024 * 1024;
/** With this much waiting for the app, the client has to wait too. */
const MOST_QUEUED = 256 * 1024;
const [NO_STATUS, ABNORMAL] = [1005, 1006];
const NEGOTIATED = /^sec-websocket-/i;

type Client = Bun.ServerWebSocket<WebSocketRelay>;

/** The data of Bun's `handshake` event. */
interface Handshake {
  statusCode: number;
  rawHeaders: string[];
}

export const isWebSocket = ({ method, headers }: Request): boolean =>
  method === "GET" && headers.get("upgrade")?.toLowerCase() === "websocket";

/** A WebSocket to the client and another to the app. The client's is accepted only once the app has accepted. */
export class WebSocketRelay implements Relay {
  static readonly handlers: Bun.WebSocketHandler<WebSocketRelay> = {
    maxPayloadLength: LARGEST_MESSAGE,
    // Past this Bun would drop messages. The app is paused long before.
    backpressureLimit: 4 * LARGEST_MESSAGE,
    closeOnBackpressureLimit: true,
    open(client) {
      client.data.#client = client;
    },
    message: (client, message) => client.data.#toApp(client, message),
    drain(client) {
      if (client.getBufferedAmount() === 0) client.data.#app.resume();
    },
    close: (client, code, reason) => client.data.#close(code, reason),
    ping() {},
    pong() {},
  };

  readonly visitor: Visitor | undefined;
  readonly isEndless = true;
  wasActive = false;
  readonly #outcome = Promise.withResolvers<Response | undefined>();
  readonly #app: Bun.WebSocket;
  #client: Client | undefined;
  #appHeaders = new Headers();
  #isOver = false;

  constructor(
    private readonly admitted: Admitted,
    private readonly open: OpenRelays,
  ) {
    const { context } = admitted;
    this.visitor = admitted.visitor;
    this.#app = connect(admitted);
    this.#app.addEventListener("handshake", (event) => this.#onHandshake((event as MessageEvent).data));
    this.#app.onopen = () => this.#accept();
    this.#app.onmessage = ({ data }) => this.#toClient(data);
    this.#app.onclose = ({ code, reason }) => {
      if (!this.#client && !this.#isOver) this.#outcome.reject(appFailed(context, reason));
      this.#close(code, reason);
    };
    context.takeAsLongAsNeeded();
    open.add(this);
  }

  /** Undefined once the connection has been upgraded. Rejects with a Refusal if the app gave no answer. */
  get response(): Promise<Response | undefined> {
    return this.#outcome.promise;
  }

  #onHandshake({ statusCode: status, rawHeaders }: Handshake): void {
    const headers = headersForClient(this.admitted.context.services, rawHeaders);
    for (const name of [...headers.keys()]) if (NEGOTIATED.test(name)) headers.delete(name);
    this.#appHeaders = headers;
    if (status < 200 || status > 599) return;
    // The app has declined. Bun does not read the body that says why.
    for (const name of ["content-length", "content-encoding"]) headers.delete(name);
    keepPrivate(this.admitted.context.request, headers, true);
    this.#outcome.resolve(new Response(null, { status, headers }));
    this.#close(ABNORMAL, "");
  }

  #accept(): void {
    const { request, listenerState } = this.admitted.context;
    const headers = this.#appHeaders;
    if (this.#app.protocol) headers.set("Sec-WebSocket-Protocol", this.#app.protocol);
    const server = listenerState.sockets as Bun.Server<WebSocketRelay>;
    if (server.upgrade(request, { headers, data: this })) this.#outcome.resolve(undefined);
    else this.cut(clientLeft());
  }

  #toClient(message: string | Buffer): void {
    if (!this.#isOver && this.#client?.send(message) === -1) this.#app.pause();
  }

  #toApp(client: Client, message: string | Buffer<ArrayBuffer>): void {
    if (this.#isOver) return;
    this.wasActive = true;
    this.#app.send(message);
    if (this.#app.bufferedAmount > MOST_QUEUED && !client.isPaused) this.#holdBack(client);
  }

  /** There is no event for an outgoing WebSocket that has drained. */
  async #holdBack(client: Client): Promise<void> {
    client.pause();
    for (
      let wait = 1;
      !this.#isOver && this.#app.bufferedAmount > MOST_QUEUED;
      wait = Math.min(2 * wait, 100)
    )
      await Bun.sleep(wait);
    client.resume();
  }

  tick(now: number): void {
    if (this.#client) return;
    const { request, services, startedAt } = this.admitted.context;
    if (request.signal.aborted) this.cut(clientLeft());
    else if (now - startedAt > seconds(services.config.UPSTREAM_TIMEOUT_SECONDS))
      this.cut(new Refusal("gateway_timeout"));
  }

  cut(refusal: Refusal): void {
    this.#outcome.reject(refusal);
    this.#close(closeCodeFor(refusal), refusal.code);
  }

  #close(code: number, reason: string): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.open.delete(this);
    if (!this.#client) this.admitted.context.takeTheUsualTime();
    for (const side of [this.#client, this.#app]) {
      side?.resume();
      // These two codes are never sent. They say how the other side ended.
      if (code === NO_STATUS) side?.close();
      else if (code === ABNORMAL || !isSendable(code)) side?.terminate();
      else side?.close(code, reason);
    }
  }
}

const isSendable = (code: number): boolean =>
  (code >= 1000 && code <= 1014 && code !== 1004) || (code >= 3000 && code < 5000);

function connect({ context: { request, services }, pathAndQuery, headers }: Admitted): Bun.WebSocket {
  const origin = services.config.UPSTREAM_URL ?? "";
  try {
    return new WebSocket(origin.replace("http", "ws") + pathAndQuery, {
      headers: headers.filter(([name]) => !NEGOTIATED.test(name)),
      protocols: request.headers
        .get("sec-websocket-protocol")
        ?.split(",")
        .map((name) => name.trim()),
      perMessageDeflate: false,
    }) as unknown as Bun.WebSocket;
  } catch {
    throw new Refusal("malformed_body", { detail: "The WebSocket handshake is not valid." });
  }
}
