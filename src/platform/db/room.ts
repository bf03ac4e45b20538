import { randomBytes } from "node:crypto";
import type { Engine } from "./engine.ts";
import { deleteProperty, setProperty } from "./properties.ts";
import { StorageError } from "./storage-error.ts";

/** What a write fails with on a full disk, over a quota, or past a limit on the size of files. */
const NO_ROOM = /^(SQLITE_FULL|SQLITE_IOERR.*|53100|58030)$/;
/** More than any request writes, or the trial would fit where they do not. */
const TRIAL_BYTES = 256 * 1024;
/** Anyone may ask, so a verdict is reused. */
const REUSE_MS = 1_000;

/** Finds out whether the database can still grow. It needs no traffic, which a server that is not ready does not get. */
export class Room {
  #hasWriteFailed = false;
  #verdict: Promise<void> | undefined;
  #staleAt = 0;

  constructor(private readonly engine: Engine) {}

  /** To be told of every transaction that fails. */
  note(error: unknown): void {
    if (this.#hasWriteFailed || !(error instanceof StorageError && NO_ROOM.test(error.code ?? ""))) return;
    this.#hasWriteFailed = true;
    this.#verdict = undefined;
  }

  require(): Promise<void> {
    if (this.#verdict && performance.now() < this.#staleAt) return this.#verdict;
    this.#staleAt = Number.POSITIVE_INFINITY;
    this.#verdict = this.#examine().finally(() => {
      this.#staleAt = performance.now() + REUSE_MS;
    });
    return this.#verdict;
  }

  async #examine(): Promise<void> {
    const { engine } = this;
    await engine.requireFreeSpace?.();
    if (!this.#hasWriteFailed) return;
    // A limit that the free space does not show is gone only when a write succeeds.
    await engine.transact(async (run) => {
      const handle = engine.handleOn(run);
      await setProperty(handle, "room_trial", randomBytes(TRIAL_BYTES).toBase64());
      await deleteProperty(handle, "room_trial");
    });
    this.#hasWriteFailed = false;
  }
}
