import { audit } from "../../core/audit/record.ts";
import { inform } from "../../core/notices/notify.ts";
import type { Undo } from "../../core/revocation.ts";
import type { Services } from "../../core/services.ts";
import { touchedSince } from "../../core/sessions/suspension.ts";
import { changesSince, deleteChanges } from "../../core/users/changes/store.ts";
import { mailboxIsWayIn } from "../../core/users/required-providers.ts";
import type { UserRow } from "../../core/users/user.ts";
import type { Tx } from "../../platform/db/types.ts";
import { endedNotice } from "./emails.ts";
import { detach, linkedIdentities } from "./identities.ts";
import { labelOf, providerNameOf } from "./providers.ts";
import type { Identity } from "./store.ts";
import { deleteIdentities, findLinked, identitiesOf, isLinked, updateIdentity } from "./store.ts";

/**
 * "This wasn't me". Links made since are undone, and so are unlinks. Gives the ids of the identities to suspend: those
 * that come back, or that the intruder may have used. Whose they are cannot be told, but only the owner has the mailbox.
 */
export async function undoIdentityChanges(
  services: Services,
  tx: Tx,
  account: UserRow,
  undo: Undo,
): Promise<string[]> {
  const { config, clock } = services;
  const recorded = await changesSince(tx, account.id, "identity", undo.since.revision ?? 0, clock());
  const wasTouched = await touchedSince(services, tx, account.id, undo);
  const added: Identity[] = [];
  const inDoubt: Identity[] = [];
  for (const identity of await identitiesOf(tx, account.id)) {
    const first = recorded.find(({ change }) => change.id === identity.id)?.change;
    if (first?.wasLinked === false) {
      if (isLinked(identity)) added.push(identity);
    } else if (isLinked(identity)) {
      if (first || wasTouched(identity) || !account.emailVerified) inDoubt.push(identity);
    } else if (first && !(await findLinked(tx, identity))) {
      await updateIdentity(tx, identity.id, { unlinkedAt: null });
      inDoubt.push(identity);
    }
  }

  // Where providers are the only way in, removing every identity would shut the owner out too.
  const isOnlyWay = !mailboxIsWayIn(config, account.email);
  if (isOnlyWay && (await linkedIdentities(tx, account.id)).length === added.length) inDoubt.push(...added);
  else for (const identity of added) await detach(services, tx, account, identity);
  await deleteChanges(tx, account.id, recorded);
  return inDoubt.map(({ id }) => id);
}

/** On the first proof of the mailbox, as a stranger may have opened the account. No undo brings these back. */
export async function endIdentities(services: Services, tx: Tx, account: UserRow): Promise<void> {
  const identities = await identitiesOf(tx, account.id);
  const linked = identities.filter(isLinked);
  for (const identity of linked) {
    await detach(services, tx, account, identity);
    const details = { provider: providerNameOf(services.config, identity) };
    audit(services, tx, { type: "identity_unlinked", actor: "system", user: account, details });
  }
  await deleteIdentities(tx, identities);
  const labels = new Set(linked.map((identity) => labelOf(services.config, identity)));
  if (labels.size > 0) await inform(services, tx, account, endedNotice([...labels]));
}
