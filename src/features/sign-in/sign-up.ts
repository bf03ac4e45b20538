import { audit } from "../../core/audit/record.ts";
import { mail } from "../../core/delivery/outbox.ts";
import { addressTakenEmail } from "../../core/notices/emails.ts";
import { mailVerificationLink, pageUrl } from "../../core/notices/links.ts";
import type { Services } from "../../core/services.ts";
import type { IssuedSession } from "../../core/sessions/session.ts";
import { consume, tryConsume } from "../../core/throttling/consume.ts";
import { perIp, perRecipient } from "../../core/throttling/rate-limits.ts";
import { admitSignUp, offersSignUp } from "../../core/users/admission.ts";
import { checkedName } from "../../core/users/profile.ts";
import { requireProvider } from "../../core/users/required-providers.ts";
import { findAccountByEmail, insertAccount, updateAccount } from "../../core/users/store.ts";
import { emailFrom } from "../../core/users/user.ts";
import { canMail } from "../../platform/config/capabilities.ts";
import type { Tx } from "../../platform/db/types.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import type { FieldWarning } from "../../platform/lib/ignored-fields.ts";
import { unlessUnusable } from "../../platform/lib/ignored-fields.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import { requirePasswords } from "../passwords/require-passwords.ts";
import { checkPasswordLength, screenPassword, type Warning } from "../passwords/screen.ts";
import { assess } from "../risk/assess.ts";
import { screenSignUp } from "../risk/screen.ts";
import { verdictDetails } from "../risk/verdict.ts";
import { issueSession } from "./complete.ts";

export interface SignUp {
  /** Missing where verification is required, whether or not the address was free. */
  issued?: IssuedSession;
  warnings: Array<Warning | FieldWarning>;
}

export async function signUp(
  services: Services,
  requester: Requester,
  input: { email: string; password: string; name?: unknown; captcha?: string },
): Promise<SignUp> {
  const { config, db, clock } = services;
  requirePasswords(services);
  if (!offersSignUp(config)) throw new Refusal("signup_closed");
  const email = emailFrom(config, input.email);
  requireProvider(config, email);
  const { needsProof: discreet, mustVerify } = admitSignUp(config, email);
  const candidate = { password: input.password, field: "password", owner: { email } };
  checkPasswordLength(services, candidate);
  const rateLimits = [perIp(services, requester, "sign-ups")];
  const screening = await screenSignUp(services, { requester, captcha: input.captcha }, rateLimits);
  await consume(services, requester, rateLimits);
  const warnings = await screenPassword(services, candidate);
  // Only now, or refused passwords, which mail nothing, would keep the address from signing up.
  if (discreet) await consume(services, requester, [perRecipient(services, email, "sign-up")]);
  const ignored: FieldWarning[] = [];
  const name = await unlessUnusable(ignored, "name", input.name, checkedName);
  const hash = await services.hasher.hash(input.password);
  const risk = await assess(services, requester, { email }, screening);

  const issued = await db.transaction(async (tx) => {
    const account = await insertAccount(tx, {
      email,
      name,
      passwordHash: hash,
      mustVerify,
      createdAt: clock(),
    });
    if (!account) {
      if (!discreet) throw new Refusal("email_taken");
      return answerTaken(services, tx, requester, email, hash);
    }
    audit(services, tx, {
      type: "signup",
      actor: "user",
      requester,
      user: account,
      details: verdictDetails(config, risk),
    });
    // Over the limit the account is still made, or a stranger could keep the address from signing up.
    const mayMail =
      canMail(config) &&
      (discreet || (await tryConsume(services, tx, perRecipient(services, email, "sign-up"))) !== "over");
    if (mayMail) await mailVerificationLink(services, tx, account, requester);
    return discreet
      ? undefined
      : issueSession(services, tx, { requester, account, proofs: ["password"], risk }, "signup");
  });
  return { issued, warnings: [...warnings, ...ignored] };
}

async function answerTaken(
  services: Services,
  tx: Tx,
  requester: Requester,
  email: string,
  hash: string,
): Promise<undefined> {
  const found = await findAccountByEmail(tx, email);
  // Signing in with the password of an address's latest sign-up gives `email_unverified`. Unless it did so here
  // too, the difference would show that the address is taken. A decoy opens nothing.
  const owner = found && (await updateAccount(tx, found.id, { decoyHash: hash }));
  if (!owner) throw new Refusal("unavailable");
  await mail(services, tx, owner, addressTakenEmail(pageUrl(services, "forgot")));
  audit(services, tx, { type: "signup", outcome: "refused", actor: "anonymous", requester, user: owner });
}
