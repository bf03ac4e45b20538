import type { AuditEvent } from "../../core/audit/event.ts";
import { audit } from "../../core/audit/record.ts";
import { wasInvited } from "../../core/audit/store.ts";
import { rememberDevice } from "../../core/devices/devices.ts";
import { devicesOf } from "../../core/devices/store.ts";
import type { SignInClaims } from "../../core/lifecycle.ts";
import { notices } from "../../core/notices/emails.ts";
import { notify } from "../../core/notices/notify.ts";
import type { Services } from "../../core/services.ts";
import { CHALLENGE_LIFETIME } from "../../core/sessions/challenge.ts";
import { openSession } from "../../core/sessions/issue.ts";
import { isMultiFactor, methodOf } from "../../core/sessions/proofs.ts";
import type { IssuedSession } from "../../core/sessions/session.ts";
import { consume, consumeIn } from "../../core/throttling/consume.ts";
import { mailedCodesTo, signInsTo } from "../../core/throttling/rate-limits.ts";
import { issueToken } from "../../core/tokens/issue.ts";
import { awaitsProof } from "../../core/users/admission.ts";
import { lacksRequiredProvider, providerRequired } from "../../core/users/required-providers.ts";
import { lockAccount } from "../../core/users/store.ts";
import type { UserRow } from "../../core/users/user.ts";
import { canMail } from "../../platform/config/capabilities.ts";
import { hashToken } from "../../platform/crypto/tokens.ts";
import type { Assessment } from "../../platform/db/schema/risk-shapes.ts";
import type { Proof } from "../../platform/db/schema/shapes.ts";
import type { Db, Tx } from "../../platform/db/types.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import type { Instant } from "../../platform/lib/time.ts";
import { availableMethods, type FactorMethod } from "../factors/overview.ts";
import { issueSentCode } from "../factors/sent-codes.ts";
import { recordSignIn } from "../risk/assess.ts";
import { isEnforcing, verdictDetails } from "../risk/verdict.ts";

/** A mailed code is no factor. It stands in for one when a sign-in is risky and the account has none. */
export type ChallengeMethod = FactorMethod | "email";

export interface Challenge {
  token: string;
  methods: ChallengeMethod[];
}

export type SignIn = { issued: IssuedSession; challenge?: never } | { challenge: Challenge; issued?: never };

export interface SignInAttempt {
  requester: Requester;
  account: UserRow;
  /** What the user has shown so far. */
  proofs: Proof[];
  claims?: SignInClaims;
  risk: Assessment;
  /** When they showed it, if that was before now, as at a provider where they were still signed in. */
  authenticatedAt?: Instant;
}

/**
 * Every way of signing in ends here: account state, risk, second factor, session, audit.
 *
 * `redeem` runs with the account locked. It uses up whatever was presented, or confirms that it still holds. If it
 * gives false, this gives undefined. Changes to the account belong in a feature's `onSignIn`, which waits for the last step.
 */
export async function completeSignIn(
  services: Services,
  given: SignInAttempt,
  redeem: (tx: Tx, account: UserRow) => Promise<boolean>,
): Promise<SignIn | undefined> {
  if (needsMailedCode(services, given))
    await consume(services, given.requester, [mailedCodesTo(services, given.account.email)]);
  const outcome = await services.db.transaction(async (tx): Promise<SignIn | Refusal | undefined> => {
    const account = await lockAccount(tx, given.account.id);
    if (!account || !(await redeem(tx, account))) return undefined;
    const attempt = { ...given, account };
    // The answer to a challenge was counted with the step that opened it.
    if (given.proofs.length === 1)
      await consumeIn(
        services,
        tx,
        given.requester,
        signInsTo(services, given.requester, account.email, given.risk.arrival.isKnownDevice),
      );
    const refusal = barrier(services, attempt);
    if (refusal) {
      const details = { method: methodOf(attempt.proofs), reason: refusal.code };
      record(services, tx, attempt, { type: "login", outcome: "refused", actor: "anonymous", details });
      // Returned, not thrown, so that the event is committed.
      return refusal;
    }
    const owesFactor = account.mfaEnabled && !isMultiFactor(attempt.proofs);
    if (owesFactor || needsMailedCode(services, attempt))
      return { challenge: await challenge(services, tx, attempt) };
    for (const { onSignIn } of services.features)
      if (onSignIn) attempt.account = await onSignIn(services, tx, attempt.account, attempt);
    return { issued: await issueSession(services, tx, attempt) };
  });
  if (outcome instanceof Refusal) throw outcome;
  return outcome;
}

function barrier({ config }: Services, { account, proofs, claims }: SignInAttempt): Refusal | undefined {
  if (account.disabled) return new Refusal("account_disabled");
  if (lacksRequiredProvider(config, account.email, proofs)) return providerRequired(config, account.email);
  return awaitsProof(config, account) && !claims?.mailbox ? new Refusal("email_unverified") : undefined;
}

function needsMailedCode({ config }: Services, { account, proofs, risk }: SignInAttempt): boolean {
  if (account.mfaEnabled || isMultiFactor(proofs) || proofs.includes("email")) return false;
  return risk.answer === "challenge" && isEnforcing(config) && canMail(config);
}

export async function challengeMethods(db: Db, account: UserRow): Promise<ChallengeMethod[]> {
  return account.mfaEnabled ? availableMethods(db, account.id) : ["email"];
}

async function challenge(services: Services, tx: Tx, attempt: SignInAttempt): Promise<Challenge> {
  const { requester, account, proofs, claims, risk } = attempt;
  const methods = await challengeMethods(tx, account);
  const token = await issueToken(services, tx, "mfa_challenge", {
    userId: account.id,
    lifetime: CHALLENGE_LIFETIME,
    data: {
      credentialVersion: account.credentialVersion,
      proofs,
      claims,
      risk,
      isBearer: requester.isBearer,
    },
  });
  if (!account.mfaEnabled) {
    const code = await issueSentCode(services, tx, "email_code", {
      userId: account.id,
      binding: hashToken(token),
      data: {},
    });
    await notify(services, tx, account, notices.signInCode(code, risk.arrival.place.country), { requester });
  }
  const method = methodOf(proofs);
  // Without a method, the event means a password.
  const details = { methods, ...(method !== "password" && { method }) };
  record(services, tx, attempt, { type: "login_challenged", actor: "anonymous", details });
  return { token, methods };
}

/** The last step. Sign-up comes straight here, as an account made in this transaction has nothing to check. */
export async function issueSession(
  services: Services,
  tx: Tx,
  attempt: SignInAttempt,
  method = methodOf(attempt.proofs),
): Promise<IssuedSession> {
  const { requester, account, proofs, risk } = attempt;
  const now = services.clock();
  const device = await rememberDevice(
    tx,
    requester,
    account.id,
    now,
    await createdAccount(services, tx, attempt, method),
  );
  const metadata = {
    method,
    proofs,
    country: risk.arrival.place.country,
    deviceFirstSeenAt: device.firstSeenAt,
  };
  const issued = await openSession(services, tx, requester, account, metadata, now, attempt.authenticatedAt);
  await recordSignIn(services, tx, requester, account, issued.sessionId, risk);
  record(services, tx, attempt, {
    type: "login",
    actor: "user",
    details: { method, session: issued.sessionId, ...(requester.isBearer && { bearer: true }) },
  });
  return { ...issued, deviceToken: device.token };
}

/** An invitation sets no cookie, nor does a sign-up that awaits verification, so the first device to sign in stands in. */
async function createdAccount(
  { config }: Services,
  tx: Tx,
  { account, proofs }: SignInAttempt,
  method: string,
): Promise<boolean> {
  if (method === "signup") return true;
  const beganWithoutCookie =
    proofs[0] === "invitation" || account.mustVerify || config.EMAIL_VERIFICATION === "required";
  const hasReplacedPassword = account.hasPassword && account.credentialVersion > 1;
  if (!beganWithoutCookie && hasReplacedPassword) return false;
  if ((await devicesOf(tx, account.id)).length > 0) return false;
  // A mailed code, a reset or a trusted provider can take the place of the invitation.
  return beganWithoutCookie || wasInvited(tx, account.id);
}

function record(
  services: Services,
  tx: Tx,
  { requester, account, risk }: SignInAttempt,
  event: AuditEvent,
): void {
  const details = { ...event.details, ...verdictDetails(services.config, risk) };
  audit(services, tx, { ...event, requester, user: account, details });
}
