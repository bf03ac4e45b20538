import type { Services } from "../../../core/services.ts";
import type { ReverseProxy } from "../../../features/reverse-proxy/proxy.ts";
import { IDLE_SECONDS, type ListenerState } from "../../../http/request-context.ts";
import type { Route } from "../../../http/route.ts";
import { withDeadline } from "../../../platform/lib/concurrency/deadline.ts";
import { mountAlone } from "../mount.ts";
import type { Certificate } from "./certificate.ts";
import { listenFailure } from "./port.ts";

const IN_FLIGHT_MS = 15_000;

interface ListenerOptions {
  certificate?: Certificate;
  reusePort: boolean;
  proxy?: ReverseProxy;
  /** Those to mount at once. */
  routes: Route[];
}

/** One listening socket and the connections it accepted. A new certificate needs a new one. */
export class Listener {
  readonly #listenerState: ListenerState = { isClosing: false };
  readonly #server: Bun.Server<unknown>;
  readonly #port: number;
  readonly #log: Services["log"];
  /** The descriptors of the listeners that it joined. */
  readonly #others: number[] = [];
  #descriptor: number | undefined;
  #drained: Promise<void> | undefined;
  #finished: Promise<void> | undefined;

  constructor(
    services: Services,
    { certificate, reusePort, proxy, routes }: ListenerOptions,
    predecessor?: Listener,
  ) {
    const { config } = services;
    const app = mountAlone(services, routes, this.#listenerState, proxy);
    if (predecessor) {
      predecessor.#findDescriptor();
      this.#others = loadSockets()?.listenersOn(config.PORT) ?? [];
    }
    const exitHooks = process.listeners("beforeExit");
    try {
      app.listen({
        hostname: config.HOST,
        port: config.PORT,
        reusePort,
        development: false,
        idleTimeout: IDLE_SECONDS,
        ...(proxy && { websocket: proxy.websocket }),
        // Bodies are limited as they are read, which gives a proper error where Bun would give a bare one.
        maxRequestBodySize: Number.MAX_SAFE_INTEGER,
        ...(certificate && {
          tls: { cert: certificate.cert, key: certificate.key },
          http2: true,
          http3: config.HTTP3,
        }),
      });
    } catch (error) {
      throw listenFailure(config, error);
    }
    // Elysia adds one for each listener, and it would keep every retired one in memory.
    for (const hook of process.listeners("beforeExit"))
      if (!exitHooks.includes(hook)) process.off("beforeExit", hook);
    this.#server = app.server as Bun.Server<unknown>;
    this.#listenerState.sockets = this.#server;
    this.#port = config.PORT;
    this.#log = services.log;
  }

  /** Put off, to spare start-up, until it closes or another listener is about to join it. */
  #findDescriptor(): number | undefined {
    this.#descriptor ??= loadSockets()
      ?.listenersOn(this.#port)
      .find((each) => !this.#others.includes(each));
    return this.#descriptor;
  }

  /** Takes no more connections. For up to `drainMs` it still answers on those it has, closing each with its answer. */
  drain(drainMs: number): Promise<void> {
    this.#drained ??= this.#drain(drainMs);
    return this.#drained;
  }

  /** Closes idle connections, and waits for the requests in flight. */
  finish(): Promise<void> {
    this.#finished ??= this.#server.stop();
    return this.#finished;
  }

  /** The same, but cuts off those that take too long. */
  async finishSoon(): Promise<void> {
    await withDeadline(this.finish(), IN_FLIGHT_MS, () => new Error()).catch(() => this.#server.stop(true));
  }

  async #drain(drainMs: number): Promise<void> {
    const sockets = drainMs > 0 ? loadSockets() : undefined;
    const descriptor = sockets && this.#findDescriptor();
    if (sockets && descriptor !== undefined) {
      if (!sockets.stopHandshakes(descriptor))
        this.#log.warn("The system does not let the listener close gently, so a new connection may be reset");
      this.#listenerState.isClosing = true;
      await sockets.closeListener(descriptor, this.#port);
      const deadline = performance.now() + drainMs;
      while (performance.now() < deadline && sockets.hasSocketsOn(this.#port)) await Bun.sleep(100);
    }
  }
}

type Sockets = typeof import("./linux-sockets.ts");

/** Undefined without Linux, glibc and /proc. A listener then closes its idle connections at once. */
function loadSockets(): Sockets | undefined {
  try {
    const sockets: Sockets = require("./linux-sockets.ts");
    sockets.listenersOn(0);
    return sockets;
  } catch {
    return undefined;
  }
}
