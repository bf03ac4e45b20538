import type { Services } from "../../core/services.ts";
import type { UserRow } from "../../core/users/user.ts";
import { newPublicId } from "../../platform/crypto/tokens.ts";
import type { Change } from "../../platform/db/changes.ts";
import type { Tx } from "../../platform/db/types.ts";
import { dataOf, netChanges, userIdIn } from "./events.ts";
import { sealData } from "./payload.ts";
import { DELIVERY_TASK, firstAttempt } from "./schedule.ts";
import { accountsAmong, highestSequence, insertDeliveries } from "./store.ts";

/**
 * Writes a delivery for each change that the receiver asked for, in the transaction that made them. `elsewhere` are users
 * whom this database may not have.
 */
export async function queueEvents(
  services: Services,
  tx: Tx,
  changes: readonly Change[],
  elsewhere: UserRow[] = [],
): Promise<void> {
  const { config, clock, keys, scheduler } = services;
  const now = clock();
  const wanted = netChanges(changes, now).filter(({ type }) =>
    // The summary of an import stands for its users.
    config.WEBHOOK_EVENTS.includes(type === "users.imported" ? "user.created" : type),
  );
  if (wanted.length === 0) return;

  const erased = changes
    .flatMap((change) => (change.type === "user.deleted" ? change.user : []))
    .concat(elsewhere);
  const living = await accountsAmong(tx, [...new Set(wanted.flatMap((change) => userIdIn(change) ?? []))]);
  const isLiving = new Set(living);
  const users = new Map<number | undefined, UserRow>([...erased, ...living].map((user) => [user.id, user]));
  // One user's changes take turns, so each sees the number of the one before. The clock keeps the numbers rising
  // when the table is emptied, as by a restore.
  const first = Math.max(now * 1000, (await highestSequence(tx)) + 1);

  const deliveries = wanted.map((change, index) => {
    const user = users.get(userIdIn(change));
    const { whole, impersonal } = dataOf(change, user);
    const webhookId = `msg_${newPublicId()}`;
    return {
      webhookId,
      sequence: first + index,
      type: change.type,
      userId: user?.id ?? null,
      impersonalData: impersonal,
      sealedData: user && isLiving.has(user) ? sealData(keys, webhookId, whole) : null,
      createdAt: now,
      ...firstAttempt(now),
    };
  });
  await insertDeliveries(tx, deliveries);
  tx.afterCommit(() => scheduler.wake(DELIVERY_TASK));
}
