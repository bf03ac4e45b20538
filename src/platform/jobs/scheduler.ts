import { describeError } from "../db/storage-error.ts";
import { withDeadline } from "../lib/concurrency/deadline.ts";
import type { Log } from "../telemetry/log.ts";

export interface Task {
  name: string;
  /** Milliseconds from the end of one run to the start of the next. */
  every: number;
  /** A long run should end early once `stopping` is aborted. */
  run(stopping: AbortSignal): Promise<void>;
  /** Waits for the work that its runs have started and left going. */
  settled?(): Promise<void>;
}

// Long enough that the work a request leaves behind does not show in the timing of the next one.
const WAKE_DELAY_MS = 100;
const STOP_WAIT_MS = 5_000;

interface Loop {
  task: Task;
  timer?: Timer;
  running?: Promise<void>;
  woken: boolean;
  /** Why the last run failed. The same failure is logged once. */
  failure?: string;
}

/** Runs background tasks again and again, never two runs of one task at once. */
export class Scheduler {
  readonly #loops = new Map<string, Loop>();
  readonly #stopping = new AbortController();

  constructor(private readonly log: Log) {}

  start(tasks: Task[]): void {
    for (const task of tasks) {
      const loop: Loop = { task, woken: false };
      this.#loops.set(task.name, loop);
      this.#schedule(loop, Math.min(task.every, 1_000));
    }
  }

  /** Runs a task soon. In a process that started no tasks, a server picks the work up by itself. */
  wake(name: string): void {
    const loop = this.#loops.get(name);
    if (!loop || loop.woken) return;
    loop.woken = true;
    if (!loop.running) this.#schedule(loop, WAKE_DELAY_MS);
  }

  /** Starts the tasks that have been woken without the usual delay. */
  hurry(): void {
    for (const loop of this.#loops.values()) if (loop.woken && !loop.running) this.#schedule(loop, 0);
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    const loops = [...this.#loops.values()];
    for (const loop of loops) clearTimeout(loop.timer);
    const finished = Promise.all(
      loops.map(async ({ running, task }) => {
        await running;
        await task.settled?.();
      }),
    );
    // Whatever is cut off is still in the database, and is taken up again.
    await withDeadline(finished, STOP_WAIT_MS, () => new Error()).catch(() => {});
  }

  #schedule(loop: Loop, delay: number): void {
    clearTimeout(loop.timer);
    if (this.#stopping.signal.aborted) return;
    loop.timer = setTimeout(() => {
      loop.running = this.#run(loop);
    }, delay).unref();
  }

  async #run(loop: Loop): Promise<void> {
    loop.woken = false;
    try {
      await loop.task.run(this.#stopping.signal);
      loop.failure = undefined;
    } catch (error) {
      const failure = describeError(error);
      if (failure !== loop.failure)
        this.log.warn("A background job failed", { job: loop.task.name, error: failure });
      loop.failure = failure;
    }
    loop.running = undefined;
    this.#schedule(loop, loop.woken ? WAKE_DELAY_MS : loop.task.every);
  }
}
