import { Gate } from "../lib/concurrency/gate.ts";
import { sharedRun } from "../lib/concurrency/shared-run.ts";
import type { Task } from "./scheduler.ts";

export interface LaneSearch {
  except: string[];
  limit: number;
  newestFirst: boolean;
}

/** A queue in the database whose entries each belong to a lane, such as their recipient's. */
export interface LanedQueue {
  /** How many entries may be under way at a time. */
  atOnce: number;
  /** The lane of each entry that is due, by the time at which it fell due. */
  dueLanes(search: LaneSearch): Promise<string[]>;
  /** Deals with the next entry of a lane. After "failed", the queue slows down until an entry is "done". */
  advance(lane: string): Promise<"done" | "failed" | "idle">;
}

/** So many lanes take turns. Any more wait until some of those are empty. */
const MOST_LANES = 256;

/**
 * Works through a queue so that neither one lane's backlog nor an entry that hangs holds up the other lanes. A lane has
 * one entry under way at a time, and goes to the back of the line after each.
 */
export class Lanes implements Pick<Task, "run" | "settled"> {
  readonly #active = new Map<string, Promise<void>>();
  readonly #turns: Gate;
  readonly #look = sharedRun(() => this.#startDueLanes());
  #stopping: AbortSignal | undefined;
  #hasMore = false;
  #isFailing = false;
  #error: unknown;

  constructor(private readonly queue: LanedQueue) {
    this.#turns = new Gate(queue.atOnce, Number.POSITIVE_INFINITY);
  }

  /** Starts what is due without waiting for it. Throws what has gone wrong in a lane since the last run. */
  readonly run = async (stopping: AbortSignal): Promise<void> => {
    const error = this.#error;
    [this.#stopping, this.#error] = [stopping, undefined];
    await this.#look();
    if (error) throw error;
  };

  readonly settled = async (): Promise<void> => {
    while (this.#active.size > 0) await Promise.all(this.#active.values());
  };

  // A dead receiver costs a few attempts for each run, whatever the backlog. They go to the newest entries, as the old
  // ones may be all that it refuses.
  async #startDueLanes(): Promise<void> {
    const newestFirst = this.#isFailing;
    const most = newestFirst ? this.queue.atOnce : MOST_LANES;
    const seen = new Set(this.#active.keys());
    this.#hasMore = true;
    while (this.#hasMore && seen.size < most && !this.#stopping?.aborted) {
      const limit = most - seen.size;
      const due = await this.queue.dueLanes({ except: [...seen], limit, newestFirst });
      this.#hasMore = due.length === limit;
      for (const lane of new Set(due)) {
        seen.add(lane);
        this.#active.set(lane, this.#drain(lane));
      }
    }
  }

  async #drain(lane: string): Promise<void> {
    const takeTurn = async (): Promise<boolean> => {
      const outcome = this.#stopping?.aborted ? "idle" : await this.queue.advance(lane);
      if (outcome !== "idle") this.#isFailing = outcome === "failed";
      return outcome === "done";
    };
    try {
      let done = 0;
      while (await this.#turns.run(takeTurn)) done++;
      if (done > 0 && this.#hasMore && !this.#isFailing && this.#active.size <= MOST_LANES / 2)
        await this.#look();
    } catch (error) {
      this.#error = error;
    } finally {
      this.#active.delete(lane);
    }
  }
}
