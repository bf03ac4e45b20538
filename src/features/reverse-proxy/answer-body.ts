import type { RequestContext } from "../../http/request-context.ts";
import { Transfer } from "../../http/transfer.ts";
import { seconds } from "../../platform/lib/time.ts";
import type { Connection } from "./upstream/connection.ts";

/** Bun sends a stream in chunks, without its Content-Length. A body up to this size is worth a short wait to keep it. */
const MOST_GATHERED = 1024 * 1024;
/** With this much waiting for the client, the app has to wait too. */
const MOST_QUEUED = 256 * 1024;
/** The kernel takes a body of this size at once, however slow the client. */
const MOST_UNWATCHED = 32 * 1024;

interface Listener {
  /** The body may end anywhere. */
  isEndless: boolean;
  /** Called once, when there is something to answer with. */
  onReady(body: Uint8Array | ReadableStream): void;
  /** The client has gone, or has stopped reading. */
  onGiveUp(): void;
}

/** The body of the app's answer on its way to the client: in one piece if it is small and prompt, else as a stream. */
export class AnswerBody {
  /** Undefined once they have been handed on. */
  #gathered: Buffer[] | undefined = [];
  #stream: ReadableStreamDefaultController<Uint8Array> | undefined;
  #transfer: Transfer | undefined;
  #isPaused = false;

  constructor(
    private readonly context: RequestContext,
    private readonly headers: Headers,
    private readonly source: Connection,
    private readonly listener: Listener,
  ) {
    // Even then, the bytes that came with the head may turn out to be all of it.
    if (Number(headers.get("content-length") ?? Number.POSITIVE_INFINITY) > MOST_GATHERED)
      queueMicrotask(() => this.startStreaming());
  }

  /** From then on, the transfer decides how long the client's connection stays open. */
  get isUnderWay(): boolean {
    return this.#transfer !== undefined;
  }

  add(chunk: Buffer): void {
    this.#gathered?.push(chunk);
    this.#stream?.enqueue(chunk);
    if ((this.#stream?.desiredSize ?? 1) > 0 || this.#isPaused) return;
    this.#isPaused = true;
    this.source.pause();
    this.#transfer?.waitForClient();
  }

  startStreaming(): void {
    const gathered = this.#take();
    if (!gathered) return;
    this.#watch();
    this.listener.onReady(this.#streamOf(gathered));
  }

  #streamOf(gathered: Buffer[]): ReadableStream<Uint8Array> {
    const source: Bun.UnderlyingSource<Uint8Array> = {
      start: (stream) => {
        this.#stream = stream;
        for (const chunk of gathered) stream.enqueue(chunk);
      },
      pull: () => this.#resume(),
      cancel: () => {
        this.#stream = undefined;
        this.listener.onGiveUp();
      },
    };
    return new ReadableStream(source, new ByteLengthQueuingStrategy({ highWaterMark: MOST_QUEUED }));
  }

  end(): void {
    const gathered = this.#take();
    if (gathered) {
      const whole = gathered.length === 1 ? (gathered[0] as Buffer) : Buffer.concat(gathered);
      if (whole.length > MOST_UNWATCHED) this.#watch();
      // Bun labels plain bytes as application/octet-stream, where the app gave no type. It leaves a stream alone.
      this.listener.onReady(this.headers.has("content-type") ? whole : this.#streamOf(gathered));
    }
    this.#resume();
    this.#stream?.close();
    this.#transfer?.waitForClient();
  }

  /** The client's connection is broken off, so that a part cannot pass for the whole. */
  breakOff(reason: string): void {
    this.#take();
    this.#transfer?.cut(reason);
    if (this.listener.isEndless) this.#stream?.close();
    // Without a reason, as Bun would print one.
    else this.#stream?.error();
  }

  #watch(): void {
    this.#transfer = new Transfer(this.context, {
      patienceMs: seconds(this.context.services.config.UPSTREAM_TIMEOUT_SECONDS),
      isEndless: this.listener.isEndless,
      onStall: this.listener.onGiveUp,
    });
  }

  #take(): Buffer[] | undefined {
    const gathered = this.#gathered;
    this.#gathered = undefined;
    return gathered;
  }

  #resume(): void {
    if (!this.#isPaused) return;
    this.#isPaused = false;
    this.source.resume();
    this.#transfer?.waitForSource();
  }
}
