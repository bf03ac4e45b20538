import { audit } from "../../core/audit/record.ts";
import { MFA_LAPSED, notices } from "../../core/notices/emails.ts";
import { isInvitation, type Link, openLink, useLink } from "../../core/notices/links.ts";
import { notify } from "../../core/notices/notify.ts";
import type { Services } from "../../core/services.ts";
import { proveMailbox } from "../../core/sessions/prove-mailbox.ts";
import { suspensionNote } from "../../core/sessions/suspension.ts";
import { consume } from "../../core/throttling/consume.ts";
import { perUser, resetNoticeLimits, unlockPassword } from "../../core/throttling/rate-limits.ts";
import { requireProvider } from "../../core/users/required-providers.ts";
import type { UserRow } from "../../core/users/user.ts";
import { canMail } from "../../platform/config/capabilities.ts";
import type { Tx } from "../../platform/db/types.ts";
import { missingField } from "../../platform/lib/errors.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import { replacePassword } from "./replace.ts";
import { acceptPassword, type Warning } from "./screen.ts";

/** Opens no session: the user signs in afterwards like anyone else. */
export async function resetPassword(
  services: Services,
  requester: Requester,
  input: { token: string; new_password: string },
): Promise<{ warnings: Warning[] }> {
  const link = await openLink(services, requester, "reset_password", input.token);
  const { warnings } = await setPasswordByLink(
    services,
    requester,
    link,
    input.new_password,
    async (tx, account, outcomes) => {
      // Someone who was invited had no password to be changed.
      if (!isInvitation(link.token))
        await notify(services, tx, account, notices.passwordReset(...outcomes), { requester });
      audit(services, tx, { type: "password_reset", actor: "user", requester, user: account });
    },
  );
  return { warnings };
}

/** Uses up a reset link or an invitation, which needs no password where they are off. `finish` runs last in the same transaction. */
export async function setPasswordByLink(
  services: Services,
  requester: Requester,
  link: Link<"reset_password">,
  password: string | undefined,
  finish: (tx: Tx, account: UserRow, outcomes: string[]) => Promise<void>,
): Promise<{ account: UserRow; warnings: Warning[] }> {
  requireProvider(services.config, link.account.email);
  await consume(services, requester, [perUser(services, link.account.id, "password reset")]);
  if (password === undefined && services.config.PASSWORD_SIGN_IN) throw missingField("new_password");
  const { hash = null, warnings = [] } =
    password === undefined
      ? {}
      : await acceptPassword(services, { password, field: "new_password", owner: link.account });

  return services.db.transaction(async (tx) => {
    const before = await useLink(services, tx, link);
    const cause = link.token.data.isByAdministrator ? "admin_reset" : "password_reset";
    let { account, affected } = await replacePassword(services, tx, before, hash, { cause, requester });
    // A link of 0.1.0 does not say, but it was handed over only where it could not be mailed.
    const { provesAddress = services.config.SMTP_URL !== undefined && canMail(services.config) } =
      link.token.data;
    if (provesAddress) account = await proveMailbox(services, tx, account);
    await resetNoticeLimits(services, tx, account);
    await unlockPassword(services, tx, account.email);
    await finish(tx, account, [
      ...suspensionNote(affected),
      ...(before.mfaEnabled && !account.mfaEnabled ? [MFA_LAPSED] : []),
    ]);
    return { account, warnings };
  });
}
