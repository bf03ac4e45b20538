import { keepPrivate } from "../../http/caching.ts";
import { logCut } from "../../http/transfer.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import { seconds } from "../../platform/lib/time.ts";
import { AnswerBody } from "./answer-body.ts";
import { headersForClient } from "./headers.ts";
import { type Admitted, appFailed, clientLeft, type OpenRelays, type Relay } from "./relay.ts";
import type { Receiver } from "./upstream/answer-parser.ts";
import type { Connection } from "./upstream/connection.ts";
import { isRepeatable, mayShareConnection, requestStart, sendRest } from "./upstream/request.ts";
import { RequestBody } from "./upstream/request-body.ts";
import type { Upstream } from "./upstream/upstream.ts";
import type { Visitor } from "./visitor.ts";

/** Python's `http.server` neither skips a body that its handler left unread nor closes the connection after it. */
const LEAVES_BODIES_UNREAD = /^(Base|Simple)HTTP\//;

/** One request to the app, and its answer. */
export class HttpRelay implements Relay, Receiver {
  readonly visitor: Visitor | undefined;
  readonly expectsBody: boolean;
  isEndless = false;
  wasActive = false;
  readonly #outcome = Promise.withResolvers<Response>();
  #connection: Connection | undefined;
  #mayRepeat = false;
  #body: AnswerBody | undefined;
  #lastSentAt = performance.now();
  #isLong = false;
  #isOver = false;

  constructor(
    private readonly admitted: Admitted,
    private readonly upstream: Upstream,
    private readonly open: OpenRelays,
  ) {
    const { request } = admitted.context;
    this.visitor = admitted.visitor;
    this.expectsBody = request.method !== "HEAD";
    open.add(this);
    if (isRepeatable(request)) this.#send(upstream.takeIdle());
    else this.#write(request.body ? new RequestBody(request.headers, request.body) : undefined);
  }

  /** Rejects with a Refusal if there is nothing of the app's to send. */
  get response(): Promise<Response> {
    return this.#outcome.promise;
  }

  #send(idle?: Connection, body?: RequestBody, isShared = true): Connection {
    const { request } = this.admitted.context;
    this.#mayRepeat = idle !== undefined && isRepeatable(request);
    this.#connection = idle ?? this.upstream.connect();
    this.#connection.begin(requestStart(request, this.admitted, body, isShared), this, isShared);
    return this.#connection;
  }

  async #write(body: RequestBody | undefined): Promise<void> {
    const goesOn = (): boolean => {
      this.#lastSentAt = performance.now();
      this.wasActive = true;
      return !this.#isOver;
    };
    try {
      await body?.gather();
      const isShared = mayShareConnection(body);
      const idle = isShared ? await this.upstream.takeForWrite() : undefined;
      if (!goesOn()) return idle?.close();
      const connection = this.#send(idle, body, isShared);
      if (body && !body.isWhole) await sendRest(body, connection, goesOn);
    } catch {
      this.cut(clientLeft());
    } finally {
      if (!body?.isWhole) body?.discard();
    }
  }

  onHead(status: number, raw: string[]): void {
    const { context, requirement } = this.admitted;
    const connection = this.#connection as Connection;
    const headers = headersForClient(context.services, raw);
    // On a public path too, as the app may have written the answer for the user that it was told of.
    if (this.visitor) keepPrivate(context.request, headers, requirement.roles.length > 0);
    if (context.request.body && LEAVES_BODIES_UNREAD.test(headers.get("server") ?? "")) connection.retire();
    this.isEndless = headers.get("content-type")?.startsWith("text/event-stream") === true;
    const isEmpty = !this.expectsBody || status === 204 || status === 304;
    // A careless app sends the body all the same, and it would pass for the answer to someone else's request.
    if (!this.expectsBody || (isEmpty && Number(headers.get("content-length")) > 0)) connection.retire();
    if (status >= 500) connection.mayBeClosing = true;
    this.#body = new AnswerBody(context, headers, connection, {
      isEndless: this.isEndless,
      onReady: (body) => {
        try {
          this.#outcome.resolve(new Response(isEmpty ? null : body, { status, headers }));
        } catch {
          this.cut(appFailed(context, `It responded with the status ${status}`));
        }
      },
      onGiveUp: () => this.cut(clientLeft()),
    });
  }

  onData(chunk: Buffer): void {
    this.#body?.add(chunk);
  }

  onEnd(): void {
    this.#finish();
    this.#body?.end();
  }

  onError(error: Error): void {
    // The app may have closed the idle connection just as it was taken.
    if (this.#mayRepeat && !this.#body) this.#send();
    else this.cut(appFailed(this.admitted.context, (error as NodeJS.ErrnoException).code ?? error.message));
  }

  tick(now: number): void {
    const { context } = this.admitted;
    if (context.request.signal.aborted) this.cut(clientLeft());
    else if (this.#body) this.#body.startStreaming();
    else if (now - this.#lastSentAt > seconds(context.services.config.UPSTREAM_TIMEOUT_SECONDS))
      this.cut(new Refusal("gateway_timeout"));
    else if (!this.#isLong) {
      this.#isLong = true;
      context.takeAsLongAsNeeded();
    }
  }

  cut(refusal: Refusal): void {
    this.#outcome.reject(refusal);
    if (this.#isOver) return;
    this.#finish();
    this.#connection?.close();
    const { context } = this.admitted;
    if (this.#body) this.#body.breakOff(refusal.message);
    else if (context.request.body) logCut(context, refusal.message);
  }

  #finish(): void {
    this.#isOver = true;
    this.open.delete(this);
    if (this.#isLong && !this.#body?.isUnderWay) this.admitted.context.takeTheUsualTime();
  }
}
