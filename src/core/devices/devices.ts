import { hashToken, newToken } from "../../platform/crypto/tokens.ts";
import type { Db, Tx } from "../../platform/db/types.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import type { Instant } from "../../platform/lib/time.ts";
import type { Services } from "../services.ts";
import { knownDeviceFailures, perIp, type RateLimit } from "../throttling/rate-limits.ts";
import { UNDO_WINDOW } from "../users/changes/store.ts";
import type { UserRow } from "../users/user.ts";
import {
  devicesOf,
  findKnownDevice,
  forgetDevicesOf,
  insertDevice,
  renameDevice,
  touchDevice,
} from "./store.ts";

/**
 * A name for the client's device, if the account at this address has signed in on it. It is the time of that
 * sign-in, not the cookie: any other account can have the cookie replaced, and would get fresh guesses with it.
 */
export async function knownDevice(db: Db, requester: Requester, email: string): Promise<string | undefined> {
  if (!requester.deviceToken) return undefined;
  return (await findKnownDevice(db, email, hashToken(requester.deviceToken)))?.lastSeenAt.toString();
}

export interface RememberedDevice {
  /** The cookie that it is to keep. */
  token: string;
  /** Undefined for a device that never counts as new. */
  firstSeenAt: Instant | undefined;
}

/** Records a sign-in on the requester's device. `createdAccount` says that the account was made on it. */
export async function rememberDevice(
  tx: Tx,
  requester: Requester,
  userId: number,
  now: Instant,
  createdAccount: boolean,
): Promise<RememberedDevice> {
  const presented = requester.deviceToken;
  const seen = presented
    ? await touchDevice(tx, userId, hashToken(presented), { lastSeenAt: now })
    : undefined;
  const firstSeenAt = seen ? seen.firstSeenAt : createdAccount ? 0 : now;
  if (presented && seen && !seen.forgotten)
    return { token: presented, firstSeenAt: firstSeenAt || undefined };
  // Someone else may have planted or copied that value, so it is replaced. Other accounts of this browser move with it.
  const token = newToken();
  const tokenHash = hashToken(token);
  if (presented) await renameDevice(tx, hashToken(presented), tokenHash);
  if (seen) await touchDevice(tx, userId, tokenHash, { forgotten: false });
  else await insertDevice(tx, { userId, tokenHash, firstSeenAt, lastSeenAt: now, forgotten: false });
  return { token, firstSeenAt: firstSeenAt || undefined };
}

export function forgetOtherDevices(tx: Tx, userId: number, requester?: Requester): Promise<void> {
  return forgetDevicesOf(tx, userId, requester?.deviceToken && hashToken(requester.deviceToken));
}

/** The limit on failures from the requester's IP address. */
export async function ipRateLimits(
  services: Services,
  requester: Requester,
  email: string | undefined,
): Promise<RateLimit[]> {
  const isKnown = email !== undefined && (await knownDevice(services.db, requester, email));
  return [isKnown ? knownDeviceFailures(services, requester, email) : perIp(services, requester, "failures")];
}

/** It has never had a password, and no one has signed in to it: an invitation that is not yet taken up, or an import. */
export async function isUnused(db: Db, { id, passwordHash, credentialVersion }: UserRow): Promise<boolean> {
  return passwordHash === null && credentialVersion === 0 && (await devicesOf(db, id)).length === 0;
}

/** Whether a device that the account first saw at `firstSeenAt` was still new to it at that time. */
export const wasNewDevice = (firstSeenAt: Instant | undefined, at: Instant): boolean =>
  firstSeenAt !== undefined && at - firstSeenAt < UNDO_WINDOW;
