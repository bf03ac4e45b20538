import { Batches } from "./batches.ts";
import type { Engine } from "./engine.ts";
import { Room } from "./room.ts";
import { unwrapped } from "./storage-error.ts";
import type { Db, Observer, Step, Tx } from "./types.ts";

export interface Database extends Db {
  /** For the session check and start-up: see `Engine.lookUp`. */
  lookups: Db;
  watch: Engine["watch"];
  /** `work` may be run again after a deadlock or a long wait, so it touches nothing but `tx`. Hash and call out beforehand. */
  transaction<T>(work: (tx: Tx) => Promise<T>): Promise<T>;
  /** From now on, `observer` sees what each transaction does to users and sessions. */
  observe(observer: Observer): void;
  /** For work that is too long for one transaction. */
  batches: Batches;
  /** See `Engine.scrub`. */
  scrub(): Promise<void>;
  /** Fails while the database has no room to grow. */
  requireRoom(): Promise<void>;
  close(): Promise<void>;
}

export function databaseOn(engine: Engine): Database {
  const observers: Observer[] = [];
  const room = new Room(engine);
  const transact: Database["transaction"] = (work) =>
    transaction(engine, observers, work).catch((error) => {
      room.note(error);
      throw error;
    });
  return {
    ...engine.handleOn(engine.read),
    driver: engine.handleOn(engine.readFew).driver,
    lookups: engine.handleOn(engine.lookUp),
    watch: engine.watch,
    transaction: transact,
    observe: (observer) => void observers.push(observer),
    batches: new Batches(engine.dialect, transact),
    scrub: async () => engine.scrub?.(),
    requireRoom: () => room.require(),
    close: () => engine.close(),
  };
}

async function transaction<T>(
  engine: Engine,
  observers: Observer[],
  work: (tx: Tx) => Promise<T>,
): Promise<T> {
  const { result, after } = await engine.transact(async (run) => {
    const before = new Map<Step<never>, unknown[]>();
    const after: Array<() => void> = [];
    const tx: Tx = {
      ...engine.handleOn(run),
      beforeCommit: (step, ...items) => before.set(step, [...(before.get(step) ?? []), ...items]),
      afterCommit: (step) => after.push(step),
      changes: observers.length > 0 ? [] : undefined,
    };
    try {
      const result = await work(tx);
      if (tx.changes?.length) for (const observer of observers) await observer(tx, tx.changes);
      for (const [step, items] of before) await step(tx, items as never[]);
      return { result, after };
    } catch (error) {
      throw unwrapped(error);
    }
  });
  for (const step of after) step();
  return result;
}
