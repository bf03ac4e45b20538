import { describeError } from "../../platform/db/storage-error.ts";
import type { Tx } from "../../platform/db/types.ts";
import { Lanes } from "../../platform/jobs/lanes.ts";
import { whileRenewing } from "../../platform/jobs/lease.ts";
import type { Task } from "../../platform/jobs/scheduler.ts";
import { hours, minutes, seconds } from "../../platform/lib/time.ts";
import type { Services } from "../services.ts";
import { type OutboxKind, type OutboxMessages, RetryLater, Undeliverable } from "./messages.ts";
import {
  bringForward,
  claimEntry,
  deleteEntry,
  dueLanes,
  type Entry,
  nextInLane,
  postponeEntry,
} from "./store.ts";
import { TRAFFIC } from "./traffic.ts";

/** `id` is the same on every attempt, so that a receiver can drop the rare duplicate. */
export type Sender<Kind extends OutboxKind> = (
  services: Services,
  message: OutboxMessages[Kind],
  id: string,
) => Promise<void>;

const LEASE = seconds(10);
const LONGEST_BACKOFF = minutes(5);
/** The most that a receiver can ask for. */
const LONGEST_DELAY = hours(1);

/** Delivers the outbox's entries of one kind, each at least once. */
export function deliveryTask<Kind extends OutboxKind>(
  services: Services,
  kind: Kind,
  send: Sender<Kind>,
): Task {
  const { db, clock } = services;
  const { run, settled } = new Lanes({
    atOnce: TRAFFIC[kind].atOnce,
    dueLanes: (search) => dueLanes(db, kind, clock(), search),
    async advance(lane) {
      const [next] = await nextInLane(db, { kind, lane, now: clock() });
      if (!next) return "idle";
      await deliver(services, next.id, send);
      return "done";
    },
  });
  return { name: kind, every: seconds(1), run, settled };
}

async function deliver<Kind extends OutboxKind>(
  services: Services,
  id: number,
  send: Sender<Kind>,
): Promise<void> {
  const { db, clock, log, metrics } = services;
  const entry = await db.transaction((tx) => claimEntry(tx, id, clock(), clock() + LEASE));
  if (!entry) return;
  const { kind, attempts } = entry;
  try {
    const renew = (): Promise<void> => db.transaction((tx) => postponeEntry(tx, id, clock() + LEASE));
    await whileRenewing(LEASE, renew, () => handOver(services, entry, send));
    metrics.deliveries_total.add(kind, "sent");
  } catch (error) {
    const fields = { kind, entry: id, attempts, error: describeError(error) };
    if (!(error instanceof Undeliverable)) {
      log.warn("Delivery failed and will be retried", fields);
      metrics.deliveries_total.add(kind, "deferred");
      return db.transaction((tx) => postponeEntry(tx, id, clock() + retryDelay(attempts, error)));
    }
    log.error("Delivery failed and will not be retried", fields);
    metrics.deliveries_total.add(kind, "dropped");
  }
  await db.transaction((tx) => deleteEntry(tx, id));
}

function retryDelay(attempts: number, error: unknown): number {
  const backoff = Math.min(seconds(2 ** (attempts - 1)), LONGEST_BACKOFF);
  return error instanceof RetryLater ? Math.max(backoff, Math.min(error.delay, LONGEST_DELAY)) : backoff;
}

/** Entries that were dated by a clock that has since been put back would wait for it to catch up. */
export function redateOutbox({ clock }: Services, tx: Tx, limit: number): Promise<number> {
  const now = clock();
  return bringForward(tx, now, { untried: now + LEASE, tried: now + LONGEST_DELAY + LEASE }, limit);
}

async function handOver<Kind extends OutboxKind>(
  services: Services,
  entry: Entry,
  send: Sender<Kind>,
): Promise<void> {
  const { keys, clock } = services;
  if (entry.expiresAt <= clock()) throw new Undeliverable("It expired before it could be delivered");
  const payload = keys.open("outbox", entry.sealedPayload, entry.kind);
  if (payload === undefined) throw new Undeliverable("It cannot be decrypted");
  await send(services, JSON.parse(payload), keys.sign("outbox id", entry.sealedPayload).slice(0, 32));
}
