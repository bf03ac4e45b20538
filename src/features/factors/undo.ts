import { wasNewDevice } from "../../core/devices/devices.ts";
import { undoPointOf } from "../../core/notices/store.ts";
import type { Undo } from "../../core/revocation.ts";
import type { Services } from "../../core/services.ts";
import { setMfaEnabled } from "../../core/sessions/revoke.ts";
import type { Caller } from "../../core/sessions/session.ts";
import { deviceFirstSeenAt } from "../../core/sessions/suspension.ts";
import type { RecordedChange } from "../../core/users/changes/store.ts";
import {
  amendChange,
  changesSince,
  deleteChanges,
  recordChange,
  UNDO_WINDOW,
} from "../../core/users/changes/store.ts";
import type { UserRow } from "../../core/users/user.ts";
import type { FactorChange, UndoPoint } from "../../platform/db/schema/shapes.ts";
import type { Tx } from "../../platform/db/types.ts";
import { availableMethods } from "./overview.ts";
import { deletePasskey } from "./passkeys/store.ts";
import { insertRecoveryCodes } from "./recovery-codes/store.ts";
import type { FactorMethod } from "./store.ts";
import { deleteFactors } from "./store.ts";

// What recovery does to second factors. Whoever follows a link has shown only the mailbox, so it must not be a way
// past a second factor, unless a new device added the account's first one.

/** `account` is as it was before the change. */
export function recordFactorChange(
  { clock }: Services,
  tx: Tx,
  account: UserRow,
  change: Partial<Omit<FactorChange, "kind">>,
): Promise<void> {
  return recordChange(
    tx,
    account.id,
    { kind: "factors", wasRequired: account.mfaEnabled, ...change },
    clock(),
  );
}

/**
 * A session that removes the last factor and adds another has replaced it. That is no first factor, even for a link
 * that reaches back to the addition and no longer to the removal.
 */
export async function recordFactorAdded(
  services: Services,
  tx: Tx,
  caller: Caller,
  account: UserRow,
  factor: Omit<NonNullable<FactorChange["added"]>, "deviceFirstSeenAt">,
): Promise<void> {
  const added = { ...factor, deviceFirstSeenAt: await deviceFirstSeenAt(services, tx, caller) };
  const signIn = await undoPointOf(tx, account.id, caller.session.id);
  const [earliest] = await changesSince(tx, account.id, "factors", signIn?.revision ?? 0, services.clock());
  const isReplacement = !account.mfaEnabled && earliest?.change.wasRequired;
  await recordFactorChange(services, tx, account, {
    added,
    ...(isReplacement && { wasRequired: true, formerCodes: [] }),
  });
}

const factorChangesSince = (
  { clock }: Services,
  tx: Tx,
  userId: number,
  revision = 0,
): Promise<RecordedChange<"factors">[]> => changesSince(tx, userId, "factors", revision, clock());

/**
 * Removes the factors of one kind that were added since. One that was removed or replaced stays gone: the usual
 * reason is a stolen phone, which opens the mailbox too.
 */
export async function removeAddedSince(
  services: Services,
  tx: Tx,
  userId: number,
  method: FactorMethod,
  { since, sessionId }: Undo,
): Promise<void> {
  for (const {
    change: { added },
  } of await factorChangesSince(services, tx, userId, since.revision)) {
    if (added?.method !== method) continue;
    await (added.passkeyId ? deletePasskey(tx, userId, added.passkeyId) : deleteFactors(tx, userId, method));
  }
  if (since.revision !== undefined) return;
  // Release 0.1.0 recorded no changes, but it did note when each factor was added, and by which session.
  const limit = services.clock() - UNDO_WINDOW;
  await deleteFactors(tx, userId, method, { since: Math.max(since.at, limit) });
  if (sessionId) await deleteFactors(tx, userId, method, { sessionId, since: limit });
}

/** Brings back the recovery codes of that time, and with them whether a second factor is required. */
export async function restoreRequirement(
  services: Services,
  tx: Tx,
  account: UserRow,
  undo: Undo,
): Promise<void> {
  const { since } = undo;
  const userId = account.id;
  const changes = await factorChangesSince(services, tx, userId, since.revision);
  // A first factor comes with new codes, in the place of none.
  const earliest = changes.find(({ change }) => change.formerCodes || !change.wasRequired);
  if (earliest) {
    await deleteFactors(tx, userId, "recovery_code");
    await insertRecoveryCodes(
      tx,
      (earliest.change.formerCodes ?? []).map((code) => ({ ...code, userId })),
    );
  }
  await removeAddedSince(services, tx, userId, "recovery_code", undo);

  const wasRequired = changes[0]?.change.wasRequired ?? account.mfaEnabled;
  const first = account.mfaEnabled ? changes.findLast(({ change }) => !change.wasRequired) : undefined;
  const mfaEnabled = wasRequired || (first !== undefined && !intruderAddedFirst(first, since));
  await setMfaEnabled(services, tx, userId, mfaEnabled);
  // An earlier link may go back to before that device was known, and needs the record to tell.
  await deleteChanges(
    tx,
    userId,
    changes.filter((each) => each !== first || wasRequired || !mfaEnabled),
  );
}

/** Whether the device was new: unknown to the account at the point gone back to, and for under a week after. */
function intruderAddedFirst({ change, createdAt }: RecordedChange<"factors">, since: UndoPoint): boolean {
  const firstSeenAt = change.added?.deviceFirstSeenAt;
  return wasNewDevice(firstSeenAt, createdAt) && (firstSeenAt ?? 0) >= since.at;
}

/**
 * At a reset. If the account had no second factor a week ago, and has none but the passkeys of new devices, those may
 * all be an intruder's. Requiring one of them would shut the owner out.
 */
export async function dropIntrudersRequirement(services: Services, tx: Tx, account: UserRow): Promise<void> {
  const changes = await factorChangesSince(services, tx, account.id);
  if (!account.mfaEnabled || changes[0]?.change.wasRequired !== false) return;
  const isByNewDevices = changes.every(
    ({ change: { added }, createdAt }) => !added || wasNewDevice(added.deviceFirstSeenAt, createdAt),
  );
  const factors = (await availableMethods(tx, account.id)).filter((method) => method !== "recovery_code");
  if (!isByNewDevices || factors.join() !== "passkey") return;
  await deleteFactors(tx, account.id, "recovery_code");
  // "This wasn't me" must still find those passkeys, but bring back neither their codes nor the need for them.
  for (const each of changes)
    await amendChange(tx, each, { kind: "factors", wasRequired: false, added: each.change.added });
  await setMfaEnabled(services, tx, account.id, false);
}

/** An administrator's reset of the second factor is final: no link brings back what came before it. */
export async function forgetFactorChanges(services: Services, tx: Tx, userId: number): Promise<void> {
  await deleteChanges(tx, userId, await factorChangesSince(services, tx, userId));
}
