import { audit } from "../../core/audit/record.ts";
import { mail, requireMail } from "../../core/delivery/outbox.ts";
import { ipRateLimits } from "../../core/devices/devices.ts";
import type { Services } from "../../core/services.ts";
import { asCaller } from "../../core/sessions/as-caller.ts";
import type { Caller, IssuedSession } from "../../core/sessions/session.ts";
import { consume } from "../../core/throttling/consume.ts";
import { guess } from "../../core/throttling/guess.ts";
import { perIp, perRecipient, wrongSignInCodes } from "../../core/throttling/rate-limits.ts";
import { hasRequiredProvider, requireProvider } from "../../core/users/required-providers.ts";
import type { User } from "../../core/users/user.ts";
import { usesPassword } from "../../core/users/user.ts";
import { canMail } from "../../platform/config/capabilities.ts";
import type { Config } from "../../platform/config/config.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import { issueSentCode, redeemSentCode } from "../factors/sent-codes.ts";
import { beginReauth } from "../sign-in/reauth.ts";
import { reauthEmail } from "./emails.ts";

/** It must be no easier than signing in, and a user without a password must have some way. */
export function mayReauthByEmail(config: Config, user: User): boolean {
  if (hasRequiredProvider(config, user.email)) return false;
  return canMail(config) && (config.EMAIL_SIGN_IN || !usesPassword(config, user));
}

export async function sendReauthCode(services: Services, caller: Caller): Promise<void> {
  const { requester, session } = caller;
  requireProvider(services.config, session.user.email);
  requireMail(services);
  if (!mayReauthByEmail(services.config, session.user))
    throw new Refusal("forbidden", { detail: "Confirm your identity with your password or a passkey." });
  await consume(services, requester, [
    perIp(services, requester, "messages"),
    perRecipient(services, session.user.email, "reauth"),
  ]);
  await asCaller(services, caller, async (tx, account) => {
    const code = await issueSentCode(services, tx, "reauth_code", {
      userId: account.id,
      binding: session.id,
      data: {},
    });
    await mail(services, tx, account, reauthEmail(code));
    audit(services, tx, {
      type: "code_sent",
      actor: "user",
      requester,
      user: account,
      details: { method: "email" },
    });
  });
}

/** Throws `mfa_required` if the user has a second factor, which `reauthenticate` then takes alone. */
export async function reauthWithEmail(
  services: Services,
  caller: Caller,
  code: string,
): Promise<IssuedSession> {
  const { requester, session } = caller;
  const { user } = session;
  await guess(services, requester, {
    rateLimits: [
      ...(await ipRateLimits(services, requester, user.email)),
      wrongSignInCodes(services, user.email, "sessions"),
    ],
    check: () =>
      asCaller(services, caller, (tx) => redeemSentCode(services, tx, "reauth_code", session.id, code)),
    refusal: "invalid_code",
    failure: { type: "reauth", actor: "user", user, details: { method: "email" } },
  });
  return beginReauth(services, caller, "email");
}
