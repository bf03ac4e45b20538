import { ipRateLimits, knownDevice } from "../../core/devices/devices.ts";
import type { Services } from "../../core/services.ts";
import { guess } from "../../core/throttling/guess.ts";
import { wrongSignInCodes } from "../../core/throttling/rate-limits.ts";
import { deleteThrottle } from "../../core/throttling/store.ts";
import { consumeToken, findToken } from "../../core/tokens/store.ts";
import { maySignUp } from "../../core/users/admission.ts";
import { findAccountByEmail } from "../../core/users/store.ts";
import { secretsMatch } from "../../platform/crypto/tokens.ts";
import type { Tx } from "../../platform/db/types.ts";
import { missingField, Refusal } from "../../platform/lib/errors.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import { asTyped } from "../factors/pasted.ts";
import { assess } from "../risk/assess.ts";
import type { SignIn } from "../sign-in/complete.ts";
import { completeSignIn } from "../sign-in/complete.ts";
import { signUpWithoutPassword } from "../sign-in/without-password.ts";
import type { Attempt } from "./attempt.ts";
import { openAttempt, secretHash } from "./attempt.ts";
import { signInMails } from "./request.ts";

export interface EmailProof {
  /** The cookie of the browser that asked. */
  attempt: string | undefined;
  code?: string;
  /** From the link. */
  token?: string;
}

export async function signInWithEmail(
  services: Services,
  requester: Requester,
  proof: EmailProof,
): Promise<SignIn> {
  if (proof.code === undefined && proof.token === undefined) throw missingField("code");
  const attempt = openAttempt(services, proof.attempt);
  // There is nothing to guess at, so this is neither counted nor recorded.
  if (!attempt || attempt.isBearer !== requester.isBearer)
    throw new Refusal("invalid_code", {
      detail: "That code has expired, or was asked for in another browser.",
    });
  const { email } = attempt;
  const [account, device] = await Promise.all([
    findAccountByEmail(services.db, email),
    knownDevice(services.db, requester, email),
  ]);
  const wrong = wrongSignInCodes(services, email, device ? "known devices" : "strangers");
  return guess(services, requester, {
    rateLimits: [
      ...(await ipRateLimits(services, requester, email)),
      ...(proof.token === undefined ? [wrong] : []),
    ],
    async check() {
      if (!(await matches(services, attempt, proof))) return undefined;
      return (
        (account ? undefined : await signUp(services, requester, attempt)) ??
        signIn(services, requester, attempt)
      );
    },
    refusal: "invalid_code",
    failure: { type: "login", user: { id: account?.id, email }, details: { method: "email" } },
  });
}

/** It uses nothing up, so a page may ask it about a link. */
export async function matches(
  services: Services,
  attempt: Attempt,
  { code = "", token }: Omit<EmailProof, "attempt">,
): Promise<boolean> {
  const stored = await findToken(services.db, "email_sign_in", attempt.tokenHash, services.clock());
  const given = secretHash(services, attempt, token ?? asTyped(code));
  return secretsMatch(given, stored?.data[token === undefined ? "code" : "link"] ?? "");
}

async function useUp(services: Services, tx: Tx, { email, tokenHash }: Attempt): Promise<boolean> {
  if (!(await consumeToken(tx, "email_sign_in", tokenHash, services.clock()))) return false;
  // The mailbox's reader wanted these mails, so they are no flood.
  for (const isKnownDevice of [false, true])
    await deleteThrottle(tx, signInMails(services, email, isKnownDevice));
  return true;
}

/** Undefined if the address has got an account meanwhile, or may not have one. */
async function signUp(
  services: Services,
  requester: Requester,
  attempt: Attempt,
): Promise<SignIn | undefined> {
  const { email } = attempt;
  if (!maySignUp(services.config, email)) return undefined;
  const issued = await signUpWithoutPassword(
    services,
    requester,
    { email, emailVerified: true },
    { proofs: ["email"] },
    async (tx) => {
      if (!(await useUp(services, tx, attempt))) throw new Refusal("invalid_code");
    },
  );
  return issued && { issued };
}

async function signIn(
  services: Services,
  requester: Requester,
  attempt: Attempt,
): Promise<SignIn | undefined> {
  const account = await findAccountByEmail(services.db, attempt.email);
  if (!account) return undefined;
  const risk = await assess(services, requester, account);
  return completeSignIn(
    services,
    { requester, account, proofs: ["email"], claims: { mailbox: true }, risk },
    async (tx, current) => current.email === attempt.email && useUp(services, tx, attempt),
  );
}
