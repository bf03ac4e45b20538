import { postWebhook } from "../../core/delivery/webhook.ts";
import type { Services } from "../../core/services.ts";
import { describeError } from "../../platform/db/storage-error.ts";
import type { LanedQueue } from "../../platform/jobs/lanes.ts";
import { whileRenewing } from "../../platform/jobs/lease.ts";
import { seconds } from "../../platform/lib/time.ts";
import { payloadOf } from "./payload.ts";
import { afterFailure } from "./schedule.ts";
import { claimDelivery, type Delivery, nextInLane, type Outcome, updateClaimed } from "./store.ts";

const LEASE = seconds(10);

/** Sends a user's next event, and holds no transaction while the receiver thinks. */
export async function deliverNext(
  services: Services,
  url: URL,
  lane: string,
): ReturnType<LanedQueue["advance"]> {
  const { db, clock } = services;
  // Twice the lease, as another instance's clock may be ahead.
  const id = await nextInLane(db, lane, clock(), clock() + 2 * LEASE);
  const delivery = id && (await db.batches.share((tx) => claimDelivery(tx, id, clock(), clock() + LEASE)));
  if (!delivery) return "idle";
  const renew = (): Promise<void> =>
    db.transaction((tx) => updateClaimed(tx, delivery, { dueAt: clock() + LEASE }));
  const outcome = await whileRenewing(LEASE, renew, () => attempt(services, url, delivery));
  await db.batches.share((tx) => updateClaimed(tx, delivery, outcome));
  return outcome.status === "delivered" ? "done" : "failed";
}

async function attempt(services: Services, url: URL, delivery: Delivery): Promise<Outcome> {
  const { keys, clock, log, metrics } = services;
  const { id, webhookId, attempts } = delivery;
  try {
    await postWebhook(services, url, webhookId, payloadOf(keys, delivery));
    metrics.deliveries_total.add("webhook", "sent");
    return { status: "delivered", dueAt: clock(), lastError: null };
  } catch (error) {
    const next = afterFailure(delivery, error, clock());
    const lastError = describeError(error);
    const fields = { delivery: id, attempts, error: lastError };
    if (next.status === "failed") log.error("A webhook failed and will not be retried", fields);
    else log.warn("A webhook failed and will be retried", fields);
    metrics.deliveries_total.add("webhook", next.status === "failed" ? "dropped" : "deferred");
    return { ...next, lastError };
  }
}
