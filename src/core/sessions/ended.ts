import type { Tx } from "../../platform/db/types.ts";
import type { DurableJob } from "../../platform/jobs/durable.ts";
import type { Services } from "../services.ts";
import { deleteEndedSessions } from "./store.ts";

// A new generation ends any number of a user's sessions and grants in one write. Their rows are deleted afterwards.

/** What a request deletes by itself. Few users have more. */
const CLEARED_AT_ONCE = 200;

async function clearEnded({ features }: Services, tx: Tx, userId: number, limit: number): Promise<number> {
  let cleared = await deleteEndedSessions(tx, userId, limit);
  for (const feature of features)
    if (cleared < limit) cleared += (await feature.clearEnded?.(tx, userId, limit - cleared)) ?? 0;
  return cleared;
}

/** False if there may be more. */
export async function clearFewEnded(services: Services, tx: Tx, userId: number): Promise<boolean> {
  return (await clearEnded(services, tx, userId, CLEARED_AT_ONCE)) < CLEARED_AT_ONCE;
}

export const endedCleanUp: DurableJob<Services, { userId: number }> = {
  kind: "ended",
  async run(services, { state: { userId }, stopping }) {
    await services.db.batches.repeat((tx, limit) => clearEnded(services, tx, userId, limit), stopping);
    stopping?.throwIfAborted();
  },
};
