import { audit } from "../../../core/audit/record.ts";
import { notices } from "../../../core/notices/emails.ts";
import { mailVerificationLink } from "../../../core/notices/links.ts";
import { inform } from "../../../core/notices/notify.ts";
import type { Services } from "../../../core/services.ts";
import { revoke } from "../../../core/sessions/revoke.ts";
import { offerWayBack } from "../../../core/sessions/ways-in.ts";
import { resetNoticeLimits } from "../../../core/throttling/rate-limits.ts";
import { findAccountByEmail } from "../../../core/users/store.ts";
import type { UserRow } from "../../../core/users/user.ts";
import { emailFrom } from "../../../core/users/user.ts";
import { canMail } from "../../../platform/config/capabilities.ts";
import type { Tx } from "../../../platform/db/types.ts";
import { invalidField, Refusal } from "../../../platform/lib/errors.ts";
import { setEmail } from "../../account/change-email.ts";
import type { Operator } from "../operator.ts";
import { actOf } from "../operator.ts";

/**
 * Gives an account back for good: every mailed link is void, so no earlier address can claim it again. Naming the
 * address that it already has ends no session.
 */
export async function setAddress(
  services: Services,
  tx: Tx,
  operator: Operator,
  account: UserRow,
  email: string,
  isVerified: boolean,
): Promise<UserRow> {
  const hasMoved = email !== account.email;
  const changed = hasMoved ? await setEmail(services, tx, account, email, isVerified) : account;
  const cause = hasMoved ? "admin_address_change" : "admin_address_confirmation";
  const affected = await revoke(services, tx, changed, { cause });
  // A notice is left out only while an earlier link covers it, and those have just gone.
  await resetNoticeLimits(services, tx, { ...account, email, emailVerified: true });
  await resetNoticeLimits(services, tx, { ...account, email, emailVerified: false });
  if (affected.passkeys) await offerWayBack(services, tx, changed);
  if (hasMoved) {
    for (const recipient of [account, changed])
      await inform(services, tx, recipient, notices.movedByAdministrator(email));
    if (!isVerified && !account.disabled && canMail(services.config))
      await mailVerificationLink(services, tx, changed);
  }
  audit(services, tx, actOf(operator, "admin_email_set", changed, { changed: hasMoved }));
  return changed;
}

/** The canonical address, or a refusal if it is invalid or another account's. */
export async function freeAddress({ config, db }: Services, input: unknown, userId: number): Promise<string> {
  if (typeof input !== "string") throw invalidField("email", "Expected string.");
  const email = emailFrom(config, input);
  const holder = await findAccountByEmail(db, email);
  if (holder && holder.id !== userId) throw new Refusal("email_taken");
  return email;
}
