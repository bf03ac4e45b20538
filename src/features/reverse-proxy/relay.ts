import type { Services } from "../../core/services.ts";
import type { RequestContext } from "../../http/request-context.ts";
import { REQUEST_DEADLINE_MS } from "../../platform/db/request-deadline.ts";
import { describeError } from "../../platform/db/storage-error.ts";
import { withDeadline } from "../../platform/lib/concurrency/deadline.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import { confirm } from "./access.ts";
import type { HeaderList } from "./headers.ts";
import type { Requirement } from "./paths.ts";
import type { Visitor } from "./visitor.ts";

const TICK_MS = 250;

/** A request that has been let through. */
export interface Admitted {
  context: RequestContext;
  visitor: Visitor | undefined;
  requirement: Requirement;
  pathAndQuery: string;
  headers: HeaderList;
}

/** A request or a WebSocket that is under way between a client and the app. */
export interface Relay {
  readonly visitor: Visitor | undefined;
  /** A WebSocket or an event stream. There is no point in waiting for its end. */
  readonly isEndless: boolean;
  /** Set when the client sends something, which counts as use of its session. */
  wasActive: boolean;
  /** Looks at its own time limits. `now` is a reading of `performance.now()`. */
  tick(now: number): void;
  /** Closes both sides. Nothing more passes either way. */
  cut(refusal: Refusal): void;
}

/** Asks again and again whether the visitor of each open relay is still allowed, and cuts off those who are not. */
export class OpenRelays {
  // Not a Set, whose outgrown tables point to their successors. They would keep every ended relay in memory until the
  // next full garbage collection.
  readonly #open: Relay[] = [];
  readonly #timer = setInterval(() => this.#tick(), TICK_MS).unref();
  #isConfirming = false;
  #isStopping = false;

  constructor(private readonly services: Services) {}

  add(relay: Relay): void {
    this.#open.push(relay);
  }

  delete(relay: Relay): void {
    // Those that end soon are near the end.
    const index = this.#open.lastIndexOf(relay);
    if (index >= 0) this.#open.splice(index, 1);
  }

  /** From now on, only relays that will end by themselves are left to run. */
  windDown(): void {
    this.#isStopping = true;
    this.#tick();
  }

  close(): void {
    clearInterval(this.#timer);
    for (const relay of [...this.#open]) relay.cut(new Refusal("unavailable"));
  }

  #tick(): void {
    const now = performance.now();
    // Newest first, so that those which have ended are quick to delete.
    for (const relay of this.#open.toReversed()) {
      if (this.#isStopping && relay.isEndless) relay.cut(new Refusal("unavailable"));
      else relay.tick(now);
    }
    if (this.#open.length > 0 && !this.#isConfirming) this.#confirmAll();
  }

  async #confirmAll(): Promise<void> {
    this.#isConfirming = true;
    const unconfirmed = new Set(this.#open);
    const all = Promise.all(
      [...unconfirmed].map((relay) => this.#confirm(relay).then(() => unconfirmed.delete(relay))),
    );
    try {
      await withDeadline(all, REQUEST_DEADLINE_MS, () => new Error("The database did not respond in time"));
    } catch (error) {
      // No answer is no proof of a live session.
      this.services.log.error("Closing the connections whose sessions cannot be checked", {
        error: describeError(error),
      });
      for (const relay of unconfirmed) if (relay.visitor) relay.cut(new Refusal("unavailable"));
    }
    this.#isConfirming = false;
  }

  async #confirm(relay: Relay): Promise<void> {
    const { visitor, wasActive } = relay;
    relay.wasActive = false;
    try {
      if (visitor) await confirm(this.services, visitor, wasActive);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      relay.cut(error);
    }
  }
}

/** The operator is told the cause, and the visitor only that there is one. */
export function appFailed({ services, id }: RequestContext, cause: string): Refusal {
  services.log.error("The app failed", {
    upstream: services.config.UPSTREAM_URL,
    error: cause,
    request_id: id,
  });
  return new Refusal("bad_gateway");
}

/** No one is left to read it. It is a 4xx so that it does not count as a failure of the server's. */
export const clientLeft = (): Refusal =>
  new Refusal("malformed_body", { detail: "The request was interrupted." });

const [GOING_AWAY, POLICY_VIOLATION] = [1001, 1008];

/** For a WebSocket that is cut. */
export const closeCodeFor = ({ code }: Refusal): number =>
  code === "unavailable" ? GOING_AWAY : POLICY_VIOLATION;
