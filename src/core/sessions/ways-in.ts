import { canMail } from "../../platform/config/capabilities.ts";
import type { Tx } from "../../platform/db/types.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import { mailResetLink } from "../notices/links.ts";
import type { Services } from "../services.ts";
import { requiredProviders } from "../users/required-providers.ts";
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

/** For an owner whose passkeys have been suspended, on a server where neither a reset nor a mailed code lets them in. */
export async function offerWayBack(services: Services, tx: Tx, account: UserRow): Promise<void> {
  const { config } = services;
  if (
    config.PASSWORD_SIGN_IN ||
    config.EMAIL_SIGN_IN ||
    !canMail(config) ||
    requiredProviders(config, account.email).length > 0
  )
    return;
  if (!(await hasWayIn(services, tx, account)))
    await mailResetLink(services, tx, account, { kind: "wayBack" });
}

async function hasWayIn(services: Services, tx: Tx, account: User): Promise<boolean> {
  for (const feature of services.features)
    if (await feature.hasWayIn?.(services, tx, account.id)) return true;
  return false;
}
