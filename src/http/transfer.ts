import { sendQueue } from "../platform/lib/send-queue.ts";
import { seconds } from "../platform/lib/time.ts";
import type { RequestContext } from "./request-context.ts";

const CHECK_MS = 250;
/** Without a send queue to watch, progress shows in steps of a megabyte or more, which take a slow client minutes. */
const LONG_PATIENCE_MS = seconds(240);
/** The most that Bun allows. It also covers the last megabytes, which the kernel delivers once Bun has finished. */
const LONGEST_IDLE_SECONDS = 255;

interface TransferOptions {
  /** How long the client may take nothing of what is waiting for it. */
  patienceMs?: number;
  /** An event stream has no end to miss, so nothing but a stall is worth a line in the log. */
  isEndless?: boolean;
  onStall?(): void;
}

/**
 * Keeps the connection of a large answer open for as long as the client goes on reading, and logs it if it is cut short.
 * Bun's idle timeout cannot be left to do this. Linux reports a socket as writable only when a third of its buffer is
 * free, so Bun takes a slow reader for an idle one.
 */
export class Transfer {
  readonly #timer = setInterval(() => this.#check(), CHECK_MS).unref();
  /** Undefined while nothing is waiting for the client. */
  #waitingSince: number | undefined;
  #queued = 0;
  #sampledAt = 0;
  #isCut = false;

  constructor(
    private readonly context: RequestContext,
    private readonly options: TransferOptions = {},
  ) {
    context.closeIfIdleFor(LONGEST_IDLE_SECONDS);
    context.request.signal.addEventListener("abort", () => this.cut("The connection closed"));
  }

  /** There is more for the client than it has taken. */
  waitForClient(): void {
    this.#waitingSince ??= performance.now();
  }

  /** The client is ready for more, and the source may take as long as it likes. */
  waitForSource(): void {
    this.#waitingSince = undefined;
  }

  /** The caller breaks off the body. Bun acts on that only when the client reads, so this also closes the connection. */
  cut(reason: string, isLogged = !this.options.isEndless): void {
    if (isLogged && !this.#isCut) logCut(this.context, reason);
    this.#isCut = true;
  }

  #check(): void {
    const { sockets } = this.context.listenerState;
    // Bun forgets a request once all of its answer is with the kernel, or its connection has closed.
    const peer = sockets?.requestIP(this.context.request);
    if (!peer || this.#isCut) clearInterval(this.#timer);
    this.context.closeIfIdleFor(this.#isCut ? 1 : LONGEST_IDLE_SECONDS);
    if (peer && !this.#isCut) this.#judge(sockets?.port ?? 0, peer.port);
  }

  async #judge(localPort: number, peerPort: number): Promise<void> {
    const { patienceMs = LONG_PATIENCE_MS, onStall } = this.options;
    const now = performance.now();
    const lastLook = Math.max(this.#waitingSince ?? now, this.#sampledAt);
    if (now - lastLook < patienceMs / 16) return;
    this.#sampledAt = now;
    const queued = await sendQueue(localPort, peerPort);
    if (this.#waitingSince === undefined) return;
    if (queued !== this.#queued) this.#waitingSince = now;
    this.#queued = queued;
    if (now - this.#waitingSince <= Math.max(patienceMs, queued > 0 ? 0 : LONG_PATIENCE_MS)) return;
    this.cut("The client stopped reading", true);
    onStall?.();
  }
}

export function logCut(context: RequestContext, reason: string): void {
  context.services.log.warn("A transfer was cut short", {
    reason,
    method: context.request.method,
    path: context.pathForLog,
    user_id: (context.session ?? context.key)?.user.id,
    request_id: context.id,
  });
}
