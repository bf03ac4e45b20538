import { audit } from "../../core/audit/record.ts";
import type { Undo } from "../../core/revocation.ts";
import type { Services } from "../../core/services.ts";
import { asCaller } from "../../core/sessions/as-caller.ts";
import type { Policy } from "../../core/sessions/policies.ts";
import { onlyUndone } from "../../core/sessions/policies.ts";
import type { Caller } from "../../core/sessions/session.ts";
import { consume } from "../../core/throttling/consume.ts";
import { perUser } from "../../core/throttling/rate-limits.ts";
import { changesSince, deleteChanges, recordChange } from "../../core/users/changes/store.ts";
import { checkedName } from "../../core/users/profile.ts";
import { updateAccount } from "../../core/users/store.ts";
import type { User, UserRow } from "../../core/users/user.ts";
import type { Tx } from "../../platform/db/types.ts";

/** The name is all of their profile that users write themselves. */
export async function changeOwnName(services: Services, caller: Caller, input: string | null): Promise<User> {
  const { requester, session } = caller;
  const name = checkedName(input);
  await consume(services, requester, [perUser(services, session.user.id, "profile")]);
  return asCaller(services, caller, async (tx, account) => {
    if (name === account.name) return account;
    // Erasure leaves an event's details in place, so they name the field and never its value.
    audit(services, tx, {
      type: "profile_changed",
      actor: "user",
      requester,
      user: account,
      details: { fields: ["name"] },
    });
    await recordChange(tx, account.id, { kind: "name", from: account.name, to: name }, services.clock());
    return updateAccount(tx, account.id, { name });
  });
}

export const namePolicy: Policy = onlyUndone(undoNameChanges);

async function undoNameChanges(
  { clock }: Services,
  tx: Tx,
  account: UserRow,
  { since }: Undo,
): Promise<void> {
  const changes = await changesSince(tx, account.id, "name", since.revision ?? 0, clock());
  // A name that an administrator has set since then stays.
  if (changes[0] && changes.at(-1)?.change.to === account.name)
    await updateAccount(tx, account.id, { name: changes[0].change.from });
  await deleteChanges(tx, account.id, changes);
}
