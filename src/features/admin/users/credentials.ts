import { audit } from "../../../core/audit/record.ts";
import { wasInvited } from "../../../core/audit/store.ts";
import { mail } from "../../../core/delivery/outbox.ts";
import { isUnused } from "../../../core/devices/devices.ts";
import { mailResetLink } from "../../../core/notices/links.ts";
import type { Services } from "../../../core/services.ts";
import { revoke } from "../../../core/sessions/revoke.ts";
import { unlockCodes, unlockPassword } from "../../../core/throttling/rate-limits.ts";
import { voidTokens } from "../../../core/tokens/store.ts";
import { hasRequiredProvider } from "../../../core/users/required-providers.ts";
import { findAccount } from "../../../core/users/store.ts";
import { canMail } from "../../../platform/config/capabilities.ts";
import type { Config } from "../../../platform/config/config.ts";
import { Refusal } from "../../../platform/lib/errors.ts";
import { FACTOR_NAMES, type Factor, settleFactors } from "../../factors/changes.ts";
import { availableMethods } from "../../factors/overview.ts";
import { deleteFactors } from "../../factors/store.ts";
import { forgetFactorChanges } from "../../factors/undo.ts";
import { replacePassword } from "../../passwords/replace.ts";
import { acceptPassword, type Warning } from "../../passwords/screen.ts";
import { actOf, noSuchUser, type Operator, onAccount } from "../operator.ts";
import { factorsRemovedEmail, passwordSetEmail } from "./emails.ts";

const reachesMailbox = (config: Config): boolean => config.SMTP_URL !== undefined && canMail(config);

/** An operator sees a link only where it cannot reach its owner by mail. */
export const unlessMailed = (config: Config, link: string): string | undefined =>
  reachesMailbox(config) ? undefined : link;

/**
 * Passkeys, identities and keys are suspended at once. The old password and the sessions last until the link is used.
 * An invitation not yet taken up is sent again.
 */
export function startReset(
  services: Services,
  operator: Operator,
  id: number,
): Promise<{ mailed: boolean; link?: string }> {
  return onAccount(services, operator, id, async (tx, account) => {
    const isNew = await isUnused(tx, account);
    if (!isNew && hasRequiredProvider(services.config, account.email))
      throw new Refusal("forbidden", {
        detail:
          "The user must sign in through their organization's provider, so no link would work. To suspend their passkeys, linked accounts and API keys, set their email address.",
      });
    // Without passwords, a new invitation is how an administrator lets someone back in, unless a mailed code can.
    if (!isNew && services.config.EMAIL_SIGN_IN && !services.config.PASSWORD_SIGN_IN)
      throw new Refusal("forbidden", {
        detail:
          "Passwords are turned off, so there is none to reset. The user can sign in with an emailed code. If they have lost access to their email, set another email address.",
      });
    const kind = isNew || !services.config.PASSWORD_SIGN_IN ? "invitation" : "reset";
    const mailed = reachesMailbox(services.config);
    // An imported account has no password either, but no administrator typed its address.
    const provesAddress = mailed || (isNew && (await wasInvited(tx, id)));
    // The last invitation may have gone astray.
    if (kind === "invitation") await voidTokens(tx, id, ["reset_password"]);
    if (!isNew) await revoke(services, tx, account, { cause: "admin_reset_start" });
    const url = await mailResetLink(services, tx, account, { kind, provesAddress, isByAdministrator: true });
    const link = unlessMailed(services.config, url);
    audit(services, tx, actOf(operator, "admin_reset_started", account, { kind, mailed }));
    return { mailed, link };
  });
}

export async function setPassword(
  services: Services,
  operator: Operator,
  id: number,
  password: string,
): Promise<{ warnings: Warning[] }> {
  const owner = await findAccount(services.db, id);
  if (!owner) throw noSuchUser();
  const { hash, warnings } = await acceptPassword(services, { password, field: "password", owner });

  await onAccount(services, operator, id, async (tx, account) => {
    await replacePassword(services, tx, account, hash, { cause: "admin_reset" });
    await unlockPassword(services, tx, account.email);
    await mail(services, tx, account, passwordSetEmail());
    audit(services, tx, actOf(operator, "admin_password_set", account));
  });
  return { warnings };
}

/** The kinds that a name stands for: one, `all`, or none if it is unknown. */
export function factorsNamed(name: string): Factor[] {
  return (Object.keys(FACTOR_NAMES) as Factor[]).filter((factor) => name === factor || name === "all");
}

/** Says which of the kinds the user had. */
export function removeFactors(
  services: Services,
  operator: Operator,
  id: number,
  factors: Factor[],
): Promise<Factor[]> {
  return onAccount(services, operator, id, async (tx, account) => {
    const removed: Factor[] = [];
    for (const factor of factors) if (await deleteFactors(tx, id, factor)) removed.push(factor);
    // "This wasn't me" can leave a second factor required, with only recovery codes or nothing to answer with.
    const isOnlyRequired =
      account.mfaEnabled && (await availableMethods(tx, id)).every((method) => method === "recovery_code");
    if (removed.length === 0 && !(isOnlyRequired && factors.length > 0))
      throw new Refusal("not_found", { detail: "The user has no such second factor." });
    if (await settleFactors(services, tx, id)) await forgetFactorChanges(services, tx, id);
    await unlockCodes(services, tx, id);
    // The device that was lost may be signed in.
    const { sessions = 0 } = await revoke(services, tx, account, { cause: "factor_change" });
    await mail(services, tx, account, factorsRemovedEmail(removed.map((factor) => FACTOR_NAMES[factor])));
    audit(services, tx, actOf(operator, "admin_factor_removed", account, { factors: removed, sessions }));
    return removed;
  });
}
