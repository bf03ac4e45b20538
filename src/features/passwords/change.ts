import { audit } from "../../core/audit/record.ts";
import { notices } from "../../core/notices/emails.ts";
import { notify } from "../../core/notices/notify.ts";
import type { Services } from "../../core/services.ts";
import { accountOf, asCaller } from "../../core/sessions/as-caller.ts";
import { rotateToken } from "../../core/sessions/issue.ts";
import type { Session } from "../../core/sessions/session.ts";
import { type Caller, type IssuedSession, isRecent } from "../../core/sessions/session.ts";
import { consume } from "../../core/throttling/consume.ts";
import { perUser } from "../../core/throttling/rate-limits.ts";
import { requireProvider } from "../../core/users/required-providers.ts";
import type { UserRow } from "../../core/users/user.ts";
import { missingField, Refusal } from "../../platform/lib/errors.ts";
import { watchCredentialChange } from "../risk/takeover.ts";
import { confirmPassword } from "./confirm-password.ts";
import { replacePassword } from "./replace.ts";
import { acceptPassword, checkPasswordLength, type Warning } from "./screen.ts";

/** Also sets a first password, for which there is no current one to give. */
export async function changePassword(
  services: Services,
  caller: Caller,
  input: { current_password?: string; new_password: string },
): Promise<{ issued: IssuedSession; warnings: Warning[] }> {
  const { requester, session } = caller;
  requireProvider(services.config, session.user.email);
  const owner = await accountOf(services, caller);
  const current = owner.passwordHash === null ? undefined : input.current_password;
  if (owner.passwordHash !== null && current === undefined) throw missingField("current_password");
  requireRecentForPassword(services, session, owner);
  const candidate = { password: input.new_password, field: "new_password" };
  checkPasswordLength(services, candidate);
  if (current !== undefined)
    await confirmPassword(services, requester, owner, current, {
      from: "sessions",
      type: "password_changed",
    });
  await consume(services, requester, [perUser(services, owner.id, "password change")]);
  const { hash, warnings } = await acceptPassword(services, { ...candidate, owner });
  const issued = await asCaller(services, caller, async (tx, before) => {
    const { account } = await replacePassword(services, tx, before, hash, {
      cause: "password_change",
      exceptSessionId: session.id,
      requester,
    });
    await notify(services, tx, account, notices.passwordChanged(), { requester, sessionId: session.id });
    audit(services, tx, { type: "password_changed", actor: "user", requester, user: account });
    await watchCredentialChange(services, tx, caller);
    return rotateToken(services, tx, caller, account);
  });
  return { issued, warnings };
}

/** The current password is proof enough only where there is one, and it is all that a sign-in takes. */
export function requireRecentForPassword(
  { config, clock }: Services,
  session: Session,
  account: UserRow,
): void {
  const passwordSuffices = account.passwordHash !== null && !account.mfaEnabled;
  if (!passwordSuffices && !isRecent(config, session, clock())) throw new Refusal("reauth_required");
}
