import { ElysiaCustomStatusResponse } from "elysia";
import type { Session } from "../../core/sessions/session.ts";
import { visitorOf } from "../../features/reverse-proxy/access.ts";
import { closeCodeFor, type OpenRelays, type Relay } from "../../features/reverse-proxy/relay.ts";
import type { Visitor } from "../../features/reverse-proxy/visitor.ts";
import type { RequestContext } from "../../http/request-context.ts";
import { problem } from "../../http/responses.ts";
import type { Refusal } from "../../platform/lib/errors.ts";

/** Elysia gives each WebSocket its handlers as its data. */
interface Handlers {
  open(socket: Bun.ServerWebSocket<Handlers>): unknown;
  message(socket: Bun.ServerWebSocket<Handlers>, message: unknown): unknown;
}

/** A request to a guarded route of an app that embeds Postern, for as long as its answer or its WebSocket lasts. */
export class GuardedRequest implements Relay {
  static readonly #byRequest = new WeakMap<Request, GuardedRequest>();
  static readonly #tapped = new WeakSet<object>();

  readonly isEndless = false;
  wasActive = false;
  #socket: Bun.ServerWebSocket<Handlers> | undefined;
  #refusal: Refusal | undefined;

  private constructor(
    private readonly context: RequestContext,
    readonly visitor: Visitor,
    private readonly open: OpenRelays,
  ) {}

  /** A route may have several guards, and is followed once. */
  static follow(context: RequestContext, session: Session, open: OpenRelays): void {
    const { request, services, listenerState } = context;
    if (GuardedRequest.#byRequest.has(request)) return;
    const guarded = new GuardedRequest(context, visitorOf(services, session), open);
    GuardedRequest.#byRequest.set(request, guarded);
    open.add(guarded);
    if (request.headers.has("upgrade") && listenerState.sockets)
      GuardedRequest.#tapUpgrades(listenerState.sockets as Bun.Server<Handlers>);
  }

  /** What to send in place of a handler's answer, so that none of it passes once access has ended. */
  static gate(request: Request, answer: unknown): unknown {
    const guarded = GuardedRequest.#byRequest.get(request);
    return guarded ? guarded.#gate(answer) : undefined;
  }

  /** No hook of a plugin is shown a route's WebSocket, so it is picked up on its way through the server. */
  static #tapUpgrades(server: Bun.Server<Handlers>): void {
    if (GuardedRequest.#tapped.has(server)) return;
    GuardedRequest.#tapped.add(server);
    const upgrade = server.upgrade.bind(server);
    server.upgrade = (request, options) => {
      const guarded = GuardedRequest.#byRequest.get(request);
      if (guarded && options?.data) guarded.#tap(options.data);
      return upgrade(request, options);
    };
  }

  tick(): void {
    const { request, listenerState } = this.context;
    const isOpen = this.#socket
      ? this.#socket.readyState === WebSocket.OPEN
      : listenerState.sockets?.requestIP(request);
    if (!isOpen) this.open.delete(this);
  }

  cut(refusal: Refusal): void {
    this.#refusal = refusal;
    this.open.delete(this);
    if (this.#socket) this.#socket.close(closeCodeFor(refusal), refusal.code);
    // Bun has no other way to close a request's connection. It takes up to four seconds from the last byte sent.
    else this.context.closeIfIdleFor(1);
  }

  #tap(handlers: Handlers): void {
    const { open, message } = handlers;
    handlers.open = (socket) => {
      this.#socket = socket;
      return this.#refusal ? this.cut(this.#refusal) : open?.(socket);
    };
    handlers.message = (socket, data) => {
      this.wasActive = true;
      return this.#refusal ? undefined : message?.(socket, data);
    };
  }

  /** A stream is held rather than ended, so that it cannot pass for whole before its connection closes. */
  #gate(answer: unknown): unknown {
    if (this.#refusal) return problem(this.#refusal);
    // `sse()` marks a stream with a property.
    if (answer instanceof ReadableStream) return Object.assign(this.#gateStream(answer), answer);
    if (isAsyncGenerator(answer)) return this.#gateGenerator(answer);
    if (answer instanceof ElysiaCustomStatusResponse)
      return new ElysiaCustomStatusResponse(answer.code, this.#gate(answer.response) ?? answer.response);
    return isStreamed(answer) ? new Response(this.#gateStream(answer.body), answer) : undefined;
  }

  #gateStream(source: ReadableStream): ReadableStream {
    const parts = source.getReader();
    return new ReadableStream(
      {
        pull: async (stream) => {
          const { done, value } = await this.#unlessCut(parts.read());
          if (done) stream.close();
          else stream.enqueue(value);
        },
        cancel: (reason) => parts.cancel(reason),
      },
      { highWaterMark: 0 },
    );
  }

  #gateGenerator(source: AsyncGenerator): AsyncGenerator {
    const next = source.next.bind(source);
    return Object.assign(source, { next: () => this.#unlessCut(next()) });
  }

  async #unlessCut<Part>(reading: Promise<Part>): Promise<Part> {
    const part = await reading;
    return this.#refusal ? new Promise(() => {}) : part;
  }
}

const isAsyncGenerator = (value: unknown): value is AsyncGenerator =>
  Object.prototype.toString.call(value) === "[object AsyncGenerator]";

/** Text or a file would lose its length and ranges as a stream. Only Bun's description of a Response tells them apart. */
const isStreamed = (value: unknown): value is Response & { body: ReadableStream } =>
  value instanceof Response && !/^ {2}(Blob|FileRef) /m.test(Bun.inspect(value)) && value.body !== null;
