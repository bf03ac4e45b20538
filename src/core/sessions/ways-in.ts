import { canMail } from "../../platform/config/capabilities.ts";
import type { Tx } from "../../platform/db/types.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import { mailResetLink } from "../notices/links.ts";
import type { Services } from "../services.ts";
import { tryConsume } from "../throttling/consume.ts";
import type { RateLimit } from "../throttling/rate-limits.ts";
import { hasRequiredProvider, mailboxIsWayIn } from "../users/required-providers.ts";
import type { User, UserRow } from "../users/user.ts";
import { usesPassword } from "../users/user.ts";

/** Runs `remove` on a locked account, and throws if that took away its last way to sign in. */
export async function keepingAWayIn<T>(
  services: Services,
  tx: Tx,
  account: User,
  remove: () => Promise<T>,
): Promise<T> {
  const { config } = services;
  // Without providers the mailbox is always a way in, by a code or by a reset.
  if (config.PROVIDERS.length === 0 || config.EMAIL_SIGN_IN || usesPassword(config, account)) return remove();
  const hadOne = await hasWayIn(services, tx, account);
  const removed = await remove();
  if (hadOne && !(await hasWayIn(services, tx, account))) throw new Refusal("last_sign_in_method");
  return removed;
}

/**
 * For an owner whose passkeys have been suspended, on a server where neither a reset nor a mailed code lets them in.
 * Says whether a link was mailed, now or within `limit`.
 */
export async function offerWayBack(
  services: Services,
  tx: Tx,
  account: UserRow,
  limit?: RateLimit,
): Promise<boolean> {
  const { config } = services;
  const { email } = account;
  if (!canMail(config) || mailboxIsWayIn(config, email) || hasRequiredProvider(config, email)) return false;
  if (await hasWayIn(services, tx, account)) return false;
  if (!limit || (await tryConsume(services, tx, limit)) !== "over")
    await mailResetLink(services, tx, account, { kind: "wayBack" });
  return true;
}

async function hasWayIn(services: Services, tx: Tx, account: User): Promise<boolean> {
  for (const feature of services.features)
    if (await feature.hasWayIn?.(services, tx, account.id)) return true;
  return false;
}
