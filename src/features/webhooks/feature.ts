import type { Services } from "../../core/services.ts";
import type { Feature } from "../../http/feature.ts";
import type { Tx } from "../../platform/db/types.ts";
import { Lanes } from "../../platform/jobs/lanes.ts";
import { days, seconds } from "../../platform/lib/time.ts";
import { DELIVERY_TASK, LONGEST_DELAY } from "./schedule.ts";
import { bringForward, deleteBeyondNewest, deleteIdleSince, dueLanes } from "./store.ts";

const AT_ONCE = 16;
const KEPT_FOR = days(7);
const MOST_KEPT = 1_000_000;

export const webhooks: Feature = {
  routes: async () => ({ Webhooks: (await import("./routes.ts")).webhookRoutes }),
  observer: (services) =>
    services.config.WEBHOOK_URL &&
    (async (tx, changes) => (await import("./queue.ts")).queueEvents(services, tx, changes)),
  tasks(services) {
    const url = services.config.WEBHOOK_URL;
    if (!url) return [];
    const { run, settled } = new Lanes({
      atOnce: AT_ONCE,
      dueLanes: (search) => dueLanes(services.db, services.clock(), search),
      advance: async (lane) => (await import("./deliver.ts")).deliverNext(services, url, lane),
    });
    return [{ name: DELIVERY_TASK, every: seconds(1), run, settled }];
  },
  sweeps: [
    ({ clock }, tx, limit) => deleteIdleSince(tx, clock() - KEPT_FOR, limit),
    dropOverflow,
    // What was dated by a clock that has since been put back would wait for it to catch up.
    ({ clock }, tx, limit) => bringForward(tx, clock(), clock() + LONGEST_DELAY, limit),
  ],
};

async function dropOverflow({ log }: Services, tx: Tx, limit: number): Promise<number> {
  const dropped = await deleteBeyondNewest(tx, MOST_KEPT, limit);
  const unsent = dropped.filter((status) => status === "pending").length;
  if (unsent > 0)
    tx.afterCommit(() => log.error("Too many webhooks are queued, so the oldest were dropped", { unsent }));
  return dropped.length;
}
