import { Gate } from "../lib/concurrency/gate.ts";
import { sharedRun } from "../lib/concurrency/shared-run.ts";
import { outsideRequestDeadline } from "./request-deadline.ts";
import type { Dialect, Tx } from "./types.ts";

/** Does at most `limit` rows' worth of work, and says how many rows that was. Fewer means that none are left. */
export type Batch = (tx: Tx, limit: number) => Promise<number>;

/** How long a batch should take, beyond what any commit costs on this disk and network. */
const TARGET_MS = 20;
const FEWEST_ROWS = 16;
const MOST_ROWS = 2_000;
const LONGEST_PAUSE_MS = 1_000;

/**
 * The way that all long work writes: in short transactions, one at a time in each process, so that a request never
 * waits behind more than one of them.
 */
export class Batches {
  readonly #gate = new Gate(1, Number.POSITIVE_INFINITY);
  #notBefore = 0;
  readonly #shares: Array<(tx: Tx) => Promise<void>> = [];
  readonly #commitShares = sharedRun(() => {
    const shares = this.#shares.splice(0);
    return this.transaction(async (tx) => {
      for (const share of shares) await share(tx);
    });
  });

  constructor(
    private readonly dialect: Dialect,
    private readonly transact: <T>(work: (tx: Tx) => Promise<T>) => Promise<T>,
  ) {}

  /** Repeats `batch` until it runs out of rows or `stopping` is aborted. */
  async repeat(batch: Batch, stopping?: AbortSignal): Promise<void> {
    const size = new BatchSize();
    while (!stopping?.aborted) {
      const limit = size.rows;
      if ((await this.transaction((tx) => batch(tx, limit), size)) < limit) return;
    }
  }

  /**
   * Writes what has been read beforehand, for work whose search would be too slow inside a transaction. The next page
   * is asked for when the last is written. Throws if `stopping` is aborted.
   */
  async each<Item>(
    pages: AsyncIterable<Item[]> | Iterable<Item[]>,
    write: (tx: Tx, items: Item[]) => Promise<void>,
    stopping?: AbortSignal,
  ): Promise<void> {
    const size = new BatchSize();
    for await (const page of pages) {
      for (let start = 0; start < page.length; ) {
        stopping?.throwIfAborted();
        const items = page.slice(start, start + size.rows);
        await this.transaction((tx) => write(tx, items), items.length === size.rows ? size : undefined);
        start += items.length;
      }
    }
  }

  /** A statement or two, which commit or fail together with whatever others ask for at about the same time. */
  async share<T>(work: (tx: Tx) => Promise<T>): Promise<T> {
    let result: T | undefined;
    this.#shares.push(async (tx) => {
      result = await work(tx);
    });
    await this.#commitShares();
    return result as T;
  }

  /** One batch, of a size that the caller knows to be small. */
  transaction<T>(work: (tx: Tx) => Promise<T>, size?: BatchSize): Promise<T> {
    return this.#gate.run(async () => {
      const pause = this.#notBefore - performance.now();
      if (pause > 0) await Bun.sleep(pause);
      const askedAt = performance.now();
      let begunAt = askedAt;
      const result = await outsideRequestDeadline(() =>
        this.transact((tx) => {
          begunAt = performance.now();
          return work(tx);
        }),
      );
      const endedAt = performance.now();
      size?.took(endedAt - begunAt);
      // Postgres queues those who wait for a lock. SQLite's waiters poll instead, and need a pause in which to find
      // it free. The wait for the lock counts too, which makes jobs in several processes leave gaps between them.
      if (this.dialect === "sqlite")
        this.#notBefore = endedAt + Math.min(endedAt - askedAt, LONGEST_PAUSE_MS);
      return result;
    });
  }
}

/** A row takes from microseconds to milliseconds, by job and by machine, so the size follows the time taken. */
class BatchSize {
  rows = FEWEST_ROWS;
  #quickest = Number.POSITIVE_INFINITY;

  took(milliseconds: number): void {
    this.#quickest = Math.min(this.#quickest, milliseconds);
    const factor = Math.min((this.#quickest + TARGET_MS) / milliseconds, 2);
    this.rows = Math.min(Math.max(Math.round(this.rows * factor), FEWEST_ROWS), MOST_ROWS);
  }
}

/**
 * Reads page after page until one is empty. `read` is given the page before, to take its place from. Pages are short,
 * as on SQLite a request's reads wait behind them.
 */
export async function* pagesOf<Item>(
  read: (limit: number, previous: Item[]) => Promise<Item[]>,
): AsyncGenerator<Item[]> {
  for (let page = await read(MOST_ROWS, []); page.length > 0; page = await read(MOST_ROWS, page)) yield page;
}
