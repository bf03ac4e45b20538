import { beginTrailErasure, type FinishErasure } from "../../core/audit/erasure.ts";
import { audit } from "../../core/audit/record.ts";
import { notices } from "../../core/notices/emails.ts";
import { inform } from "../../core/notices/notify.ts";
import type { Services } from "../../core/services.ts";
import { asCaller } from "../../core/sessions/as-caller.ts";
import { clearFewEnded, endedCleanUp } from "../../core/sessions/ended.ts";
import { disableAccount } from "../../core/sessions/revoke.ts";
import type { Caller } from "../../core/sessions/session.ts";
import { beginGeneration } from "../../core/sessions/store.ts";
import { tokensOf } from "../../core/tokens/store.ts";
import { keepLastAdmin } from "../../core/users/roles.ts";
import { deleteAccount, lockAccount } from "../../core/users/store.ts";
import type { UserRow } from "../../core/users/user.ts";
import type { Tx } from "../../platform/db/types.ts";
import type { DurableJob } from "../../platform/jobs/durable.ts";
import { beginJob } from "../../platform/jobs/durable.ts";
import type { Requester } from "../../platform/lib/requester.ts";

export async function eraseOwnAccount(services: Services, caller: Caller): Promise<void> {
  const finish = await asCaller(services, caller, async (tx, account) => {
    const finishErasure = await eraseAccount(services, tx, account, caller.requester);
    audit(services, tx, { type: "account_erased", actor: "user", user: { id: account.id } });
    return finishErasure;
  });
  await finish();
}

/**
 * Leaves only the id, in audit events that no longer say whose it was. The account goes at once, and the events are
 * cleared when the result is called after the commit. The caller's event must add nothing personal.
 */
export async function eraseAccount(
  services: Services,
  tx: Tx,
  account: UserRow,
  requester?: Requester,
): Promise<FinishErasure> {
  await keepLastAdmin(tx, account);
  // An intruder may have moved the account first, so each address that could still have taken it back is told too.
  const links = await tokensOf(tx, account.id, "not_me", services.clock());
  for (const email of new Set([account.email, ...links.map(({ data }) => data.email)]))
    await inform(services, tx, { ...account, email }, notices.erased(), requester);
  await beginGeneration(tx, account.id);
  if (await clearFewEnded(services, tx, account.id)) return deleteNow(services, tx, account);
  await disableAccount(services, tx, account);
  return beginJob(services, tx, crowdedErasure, { userId: account.id });
}

async function deleteNow(services: Services, tx: Tx, account: UserRow): Promise<FinishErasure> {
  await deleteAccount(tx, account.id);
  return beginTrailErasure(services, tx, account);
}

/** For an account with more sessions and grants than one transaction can delete. It is disabled meanwhile. */
export const crowdedErasure: DurableJob<Services, { userId: number }> = {
  kind: "crowded-erasure",
  async run(services, run) {
    await endedCleanUp.run(services, run);
    const finish = await services.db.batches.transaction(async (tx) => {
      const account = await lockAccount(tx, run.state.userId);
      return account && deleteNow(services, tx, account);
    });
    await finish?.();
  },
};
