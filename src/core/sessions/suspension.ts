import { canMail } from "../../platform/config/capabilities.ts";
import type { Config } from "../../platform/config/config.ts";
import { hashToken } from "../../platform/crypto/tokens.ts";
import type { Tx } from "../../platform/db/types.ts";
import { deviceName } from "../../platform/lib/device-name.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import type { Instant } from "../../platform/lib/time.ts";
import { audit } from "../audit/record.ts";
import { wasNewDevice } from "../devices/devices.ts";
import { findKnownDevice } from "../devices/store.ts";
import { notices, SOME_ARE_SUSPENDED } from "../notices/emails.ts";
import type { Initiator } from "../notices/notify.ts";
import { notify } from "../notices/notify.ts";
import type { Undo } from "../revocation.ts";
import type { Services } from "../services.ts";
import { consumeIn } from "../throttling/consume.ts";
import { perUser } from "../throttling/rate-limits.ts";
import { changesSince, recordChange } from "../users/changes/store.ts";
import type { UserRow } from "../users/user.ts";
import { usesPassword } from "../users/user.ts";
import { CHALLENGE_LIFETIME } from "./challenge.ts";
import type { Affected } from "./revoke.ts";
import type { Caller } from "./session.ts";
import { findSession } from "./store.ts";

// A passkey, linked identity or API key that may be an intruder's is suspended until its owner keeps or removes it.

type Suspendable = Parameters<typeof notices.kept>[0];

/** When the account first saw the caller's device. Undefined for one that never counts as new. */
export async function deviceFirstSeenAt(
  { clock }: Services,
  tx: Tx,
  { requester, session }: Caller,
): Promise<Instant | undefined> {
  const { deviceToken, userAgent = null } = requester;
  const known = deviceToken && (await findKnownDevice(tx, session.user.email, hashToken(deviceToken)));
  if (known) return known.firstSeenAt || undefined;
  // Without a device cookie it is a script that keeps only the session's, or a thief who took only that.
  if (deviceName(userAgent) !== deviceName(session.userAgent)) return clock();
  return (await findSession(tx, session.tokenHash, 0))?.metadata.deviceFirstSeenAt;
}

/** Who adds or keeps a credential, and when the account first saw their device. */
export interface Adder extends Initiator {
  requester: Requester;
  deviceFirstSeenAt: Instant | undefined;
}

export const adderOf = async (services: Services, tx: Tx, caller: Caller): Promise<Adder> => ({
  requester: caller.requester,
  sessionId: caller.session.id,
  deviceFirstSeenAt: await deviceFirstSeenAt(services, tx, caller),
});

/** Keeping a credential is as good as adding it, so recovery treats both alike. */
export async function recordKept(
  services: Services,
  tx: Tx,
  user: UserRow,
  adder: Adder,
  credential: Suspendable,
  id: string,
): Promise<void> {
  const { requester, deviceFirstSeenAt } = adder;
  await consumeIn(services, tx, requester, perUser(services, user.id, "keep"));
  await recordChange(tx, user.id, { kind: "kept", id, deviceFirstSeenAt }, services.clock());
  await notify(services, tx, user, notices.kept(credential), adder);
  audit(services, tx, {
    type: "credential_kept",
    actor: "user",
    requester,
    user,
    details: { credential, id },
  });
}

/** The ids of the passkeys and identities that a device new to the account added or kept in the last seven days. */
export async function addedByNewDevices({ clock }: Services, tx: Tx, userId: number): Promise<string[]> {
  const changes = await changesSince(tx, userId, ["factors", "identity", "kept"], 0, clock());
  return changes.flatMap(({ change, createdAt }) => {
    if (change.kind === "factors")
      return (wasNewDevice(change.added?.deviceFirstSeenAt, createdAt) && change.added?.passkeyId) || [];
    if (change.kind === "kept") return wasNewDevice(change.deviceFirstSeenAt, createdAt) ? change.id : [];
    return !change.wasLinked && change.isByNewDevice !== false ? change.id : [];
  });
}

/** Gives a test for whether a credential was used or kept in the period that is being undone. */
export async function touchedSince(
  { clock }: Services,
  tx: Tx,
  userId: number,
  { since }: Undo,
): Promise<(credential: { id: string; lastUsedAt: Instant | null }) => boolean> {
  const kept = await changesSince(tx, userId, "kept", since.revision ?? 0, clock());
  // A session begins after its first step, by as long as the second can take.
  return ({ id, lastUsedAt }) =>
    (lastUsedAt ?? -Infinity) >= since.at - CHALLENGE_LIFETIME || kept.some(({ change }) => change.id === id);
}

/** Without mail, an owner who has no password could not get past a suspension. An administrator's reset link can. */
export const survivesSuspension = (config: Config, account: UserRow): boolean =>
  canMail(config) || usesPassword(config, account);

/** Gives how many they are. */
export function auditSuspension(
  services: Services,
  tx: Tx,
  user: UserRow,
  credential: Suspendable,
  ids: string[],
): number {
  if (ids.length > 0)
    audit(services, tx, {
      type: "credential_suspended",
      actor: "system",
      user,
      details: { credential, ids },
    });
  return ids.length;
}

/** For the mail that tells of a recovery. */
export const suspensionNote = ({ passkeys, identities }: Affected): string[] =>
  passkeys || identities ? [SOME_ARE_SUSPENDED] : [];
