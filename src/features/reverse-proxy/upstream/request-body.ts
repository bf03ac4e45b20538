/** A body that is no larger than this, and no slower, is read whole before the app hears of it. */
const MOST_GATHERED = 256 * 1024;
const GATHERING_MS = 100;

/** The body of a client's request: the `start` that has been gathered, and a way to read the rest. */
export class RequestBody {
  start: Buffer = Buffer.alloc(0);
  isWhole = false;
  /** Undefined if the client did not say, and the body has not been seen whole. */
  length: number | undefined;
  readonly #reader: ReadableStreamDefaultReader<Uint8Array>;
  /** A read that gathering gave up waiting for. */
  #late: Promise<Uint8Array | undefined> | undefined;
  #received = 0;

  constructor(headers: Headers, stream: ReadableStream<Uint8Array>) {
    const declared = headers.has("transfer-encoding") ? null : headers.get("content-length");
    this.length = declared !== null && /^\d{1,15}$/.test(declared) ? Number(declared) : undefined;
    this.#reader = stream.getReader() as ReadableStreamDefaultReader<Uint8Array>;
  }

  async gather(): Promise<void> {
    const chunks: Uint8Array[] = [];
    const timeUp = Promise.withResolvers<"late">();
    const timer = setTimeout(timeUp.resolve, GATHERING_MS, "late");
    while (!this.isWhole && !this.#late && (this.length ?? this.#received) <= MOST_GATHERED) {
      const reading = this.#read();
      const chunk = await Promise.race([reading, timeUp.promise]);
      if (chunk === "late") this.#late = reading;
      else if (chunk) chunks.push(chunk);
      else this.isWhole = true;
    }
    clearTimeout(timer);
    this.start = Buffer.concat(chunks);
    if (this.isWhole) this.length = this.start.length;
  }

  /** The next part after `start`, or undefined at the end. */
  next(): Promise<Uint8Array | undefined> {
    const late = this.#late;
    this.#late = undefined;
    return late ?? this.#read();
  }

  /** Lets Bun throw away whatever the client has still to send. */
  discard(): void {
    this.#reader.cancel().catch(() => {});
  }

  async #read(): Promise<Uint8Array | undefined> {
    const { done, value } = await this.#reader.read();
    this.#received += value?.length ?? 0;
    const expected = this.length ?? this.#received;
    if (done ? this.#received !== expected : this.#received > expected)
      throw new Error("The body's length does not match Content-Length");
    return value;
  }
}
