import { AnswerParser, type Receiver } from "./answer-parser.ts";

const IDLE_SECONDS = 30;

export interface Address {
  hostname: string;
  port: number;
  tls: boolean;
}

/** A connection to the app, which carries one request at a time. */
export class Connection {
  /** When its last answer ended, by `performance.now()`. */
  idleSince = 0;
  /** Some apps close a connection after every answer without saying so, and more do after a failure. */
  mayBeClosing = true;
  readonly #parser = new AnswerParser();
  #socket: Bun.Socket | undefined;
  #isReady = false;
  #isClosed = false;
  #mayReuse = false;
  #unsent: Uint8Array | undefined;
  #onSent: (() => void) | undefined;

  /** @param idle The list that it is in while it waits for another request. */
  constructor(
    { hostname, port, tls }: Address,
    private readonly idle: Connection[],
  ) {
    const ready = (): void => {
      this.#isReady = true;
      this.#flush();
    };
    const socket: Bun.SocketHandler<undefined> = {
      open: (opened) => {
        this.#socket = opened;
        if (this.#isClosed) opened.terminate();
        else if (!tls) ready();
      },
      handshake: (_, isVerified, error) => {
        if (isVerified && !error) ready();
        else
          this.close(
            error ?? new Error("The app's TLS certificate does not match the host name in UPSTREAM_URL"),
          );
      },
      data: (_, bytes) => this.#read(bytes),
      drain: () => this.#flush(),
      timeout: () => this.close(),
      error: (_, error) => this.close(error),
      close: (_, error) => (error ? this.close(error) : this.#read(undefined)),
    };
    Bun.connect({ hostname, port, tls, socket }).catch((error) => this.close(error));
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  /** Sends the start of a request. With `mayReuse` that is all of it, and another may follow its answer. */
  begin(start: Uint8Array, receiver: Receiver, mayReuse: boolean): void {
    this.#parser.receiver = receiver;
    this.#mayReuse = mayReuse;
    this.mayBeClosing = this.idleSince === 0;
    this.#socket?.timeout(0);
    this.#queue(start);
  }

  /** The answer that is arriving will be its last. */
  retire(): void {
    this.#mayReuse = false;
  }

  /** Resolves once the app has taken the bytes, or the connection is closed. One write at a time. */
  write(bytes: Uint8Array): Promise<void> {
    return new Promise((resolve) => {
      this.#onSent = resolve;
      if (this.#isClosed) resolve();
      else this.#queue(bytes);
    });
  }

  pause(): void {
    this.#socket?.pause();
  }

  resume(): void {
    this.#socket?.resume();
  }

  /** A receiver that is still waiting is told only if there is an error. */
  close(error?: Error): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    const { receiver } = this.#parser;
    this.#parser.receiver = undefined;
    if (this.idle.includes(this)) this.idle.splice(this.idle.indexOf(this), 1);
    // A reset tells the app at once that a request is off, whatever is still queued for it.
    if (receiver) this.#socket?.terminate();
    else this.#socket?.close();
    this.#onSent?.();
    if (error) receiver?.onError(error);
  }

  #queue(bytes: Uint8Array): void {
    this.#unsent = this.#unsent ? Buffer.concat([this.#unsent, bytes]) : bytes;
    this.#flush();
  }

  #flush(): void {
    if (!this.#isReady || !this.#socket || !this.#unsent) return;
    const sent = Math.max(this.#socket.write(this.#unsent), 0);
    this.#unsent = sent < this.#unsent.length ? this.#unsent.subarray(sent) : undefined;
    if (!this.#unsent) this.#onSent?.();
  }

  /** Undefined is the end of the stream. */
  #read(bytes: Buffer | undefined): void {
    if (this.#isClosed) return;
    const parser = this.#parser;
    const wasAsked = parser.receiver !== undefined;
    try {
      if (bytes) parser.read(bytes);
      else parser.readEnd();
    } catch (error) {
      this.close(error as Error);
    }
    if (parser.receiver || this.#isClosed) return;
    if (!(bytes && wasAsked && this.#mayReuse && parser.keepsAlive && !this.#unsent)) this.close();
    else {
      this.#socket?.timeout(IDLE_SECONDS);
      this.idleSince = performance.now();
      this.idle.push(this);
    }
  }
}
