import type { Keyring } from "../crypto/keyring.ts";
import { newPublicId } from "../crypto/tokens.ts";
import type { Database } from "../db/database.ts";
import { outsideRequestDeadline } from "../db/request-deadline.ts";
import type { Tx } from "../db/types.ts";
import { type Clock, seconds } from "../lib/time.ts";
import { whileRenewing } from "./lease.ts";
import type { Task } from "./scheduler.ts";
import {
  deleteJob,
  deleteLease,
  insertJob,
  jobNames,
  readJob,
  renewLease,
  takeLease,
  updateJob,
} from "./store.ts";

interface Context {
  db: Database;
  keys: Keyring;
  clock: Clock;
}

export interface Run<State> {
  /** As of the last commit. */
  state: State;
  /** Records progress together with the batch that made it. */
  save(tx: Tx, state: State): Promise<void>;
  stopping?: AbortSignal;
}

/** A bulk act that must be finished once it has begun, whatever becomes of the process that began it. */
export interface DurableJob<Services, State> {
  /** It is stored, so it never changes. */
  kind: string;
  /** Returns only when nothing is left to do. It may be cut off anywhere, and run again. */
  run(services: Services, run: Run<State>): Promise<void>;
  /** Runs once, in the transaction that strikes the job off. */
  conclude?(services: Services, tx: Tx, state: State): Promise<void>;
}

/** Does a job that has been committed, and gives its last state. If this fails, a server takes the job up. */
export type FinishJob<State> = () => Promise<State>;

const LEASE = seconds(10);

/** Records the job in the transaction of the change that calls for it. The state is encrypted, as it may be personal. */
export async function beginJob<Services extends Context, State>(
  services: Services,
  tx: Tx,
  job: DurableJob<Services, State>,
  state: State,
): Promise<FinishJob<State>> {
  const name = await queueJob(services, tx, job, state);
  await takeLease(tx, name, services.clock(), LEASE);
  return () => outsideRequestDeadline(() => finish(services, job, name, state));
}

/** The same for a job that nobody waits for, which a server takes up within seconds. Gives its name. */
export async function queueJob<Services extends Context, State>(
  services: Services,
  tx: Tx,
  job: DurableJob<Services, State>,
  state: State,
): Promise<string> {
  const name = `job ${job.kind} ${newPublicId()}`;
  await insertJob(tx, name, seal(services, name, state));
  return name;
}

/** Finishes the jobs of one kind whose process has stopped renewing their lease. */
export function resumingTask<Services extends Context, State>(
  services: Services,
  job: DurableJob<Services, State>,
): Task {
  return {
    name: `resume ${job.kind}`,
    every: seconds(2),
    async run(stopping) {
      const failures: unknown[] = [];
      for (const { name } of await jobNames(services.db, `job ${job.kind} %`))
        await resume(services, job, name, stopping).catch((error) => failures.push(error));
      if (failures.length > 0 && !stopping.aborted) throw failures[0];
    },
  };
}

async function resume<Services extends Context, State>(
  services: Services,
  job: DurableJob<Services, State>,
  name: string,
  stopping: AbortSignal,
): Promise<void> {
  const { db, keys, clock } = services;
  stopping.throwIfAborted();
  const sealed = await db.transaction(async (tx) => {
    if (!(await takeLease(tx, name, clock(), LEASE))) return undefined;
    const stored = await readJob(tx, name);
    if (stored === undefined) await deleteLease(tx, name);
    return stored;
  });
  if (sealed === undefined) return;
  const state = keys.open("job", sealed, name);
  if (state === undefined) throw new Error(`The property "${name}" cannot be decrypted`);
  await finish(services, job, name, JSON.parse(state), stopping);
}

async function finish<Services extends Context, State>(
  services: Services,
  job: DurableJob<Services, State>,
  name: string,
  initial: State,
  stopping?: AbortSignal,
): Promise<State> {
  const { db, clock } = services;
  const run: Run<State> = {
    state: initial,
    stopping,
    async save(tx, state) {
      await updateJob(tx, name, seal(services, name, state));
      tx.afterCommit(() => {
        run.state = state;
      });
    },
  };
  const renew = (): Promise<void> => db.transaction((tx) => renewLease(tx, name, clock() + LEASE));
  await whileRenewing(LEASE, renew, () => job.run(services, run));
  await db.batches.transaction(async (tx) => {
    await deleteLease(tx, name);
    if (await deleteJob(tx, name)) await job.conclude?.(services, tx, run.state);
  });
  return run.state;
}

const seal = ({ keys }: Context, name: string, state: unknown): string =>
  keys.seal("job", JSON.stringify(state), name);
