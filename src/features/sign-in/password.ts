import { auditNow } from "../../core/audit/record.ts";
import { knownDevice } from "../../core/devices/devices.ts";
import type { Services } from "../../core/services.ts";
import { consume } from "../../core/throttling/consume.ts";
import { guess } from "../../core/throttling/guess.ts";
import { passwordRateLimits, signInsTo } from "../../core/throttling/rate-limits.ts";
import { awaitsProof, signUpNeedsProof } from "../../core/users/admission.ts";
import { requireProvider } from "../../core/users/required-providers.ts";
import { findAccountByEmail, updateAccount } from "../../core/users/store.ts";
import { emailFrom, type UserRow } from "../../core/users/user.ts";
import type { Match } from "../../platform/crypto/hasher.ts";
import type { Verdict } from "../../platform/db/schema/risk-shapes.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import { requirePasswords } from "../passwords/require-passwords.ts";
import { assess } from "../risk/assess.ts";
import { noteTurnedAway } from "../risk/attacks.ts";
import { screenSignIn } from "../risk/screen.ts";
import { NOTHING_FOUND, verdictDetails } from "../risk/verdict.ts";
import { completeSignIn, type SignIn } from "./complete.ts";

interface Credentials {
  email: string;
  password: string;
  captcha?: string;
}

export async function signInWithPassword(
  services: Services,
  requester: Requester,
  input: Credentials,
): Promise<SignIn> {
  requirePasswords(services);
  const email = emailFrom(services.config, input.email);
  requireProvider(services.config, email);
  const { account, match, screening } = await checkCredentials(services, requester, { ...input, email });
  const attempt = {
    requester,
    account,
    proofs: ["password"],
    risk: await assess(services, requester, account, screening),
  };

  // A busy hasher is no reason to refuse the right password: the next sign-in will try again.
  const newHash = match.outdated
    ? await services.hasher.hash(input.password).catch(() => undefined)
    : undefined;
  const signIn = await completeSignIn(services, attempt, async (tx, current) => {
    // The password may have been changed while it was being checked.
    if (current.credentialVersion !== account.credentialVersion) return false;
    if (newHash) await updateAccount(tx, account.id, { passwordHash: newHash });
    return true;
  });
  if (!signIn) throw new Refusal("invalid_credentials");
  return signIn;
}

/** Lockout, delay, CAPTCHA, hash. An unknown address takes the same steps as a wrong password, and so the same time. */
async function checkCredentials(
  services: Services,
  requester: Requester,
  { email, password, captcha }: Credentials,
): Promise<{ account: UserRow; match: Match; screening: Verdict }> {
  const { db, config } = services;
  const [account, device] = await Promise.all([
    findAccountByEmail(db, email),
    knownDevice(db, requester, email),
  ]);
  const failure = {
    type: "login",
    user: { id: account?.id, email },
    details: { method: "password" },
  } as const;
  let screening = NOTHING_FOUND;
  try {
    return await guess(services, requester, {
      rateLimits: passwordRateLimits(services, requester, email, "strangers", device),
      onSuccess: signInsTo(services, requester, email, device !== undefined),
      async screen(tallies) {
        if (device) return;
        screening = await screenSignIn(services, { requester, captcha }, tallies);
        Object.assign(failure.details, verdictDetails(config, screening));
      },
      async check() {
        const match = await matchPassword(services, requester, account, password);
        return account && match && { account, match, screening };
      },
      refusal: "invalid_credentials",
      failure,
    });
  } catch (error) {
    const attempt = {
      requester,
      email,
      password,
      isKnownDevice: device !== undefined,
      signals: screening.signals,
    };
    if (error instanceof Refusal) await noteTurnedAway(services, attempt, error.code);
    throw error;
  }
}

async function matchPassword(
  services: Services,
  requester: Requester,
  account: UserRow | undefined,
  password: string,
): Promise<Match | undefined> {
  const { config, hasher } = services;
  if (!signUpNeedsProof(config)) return hasher.match(password, account?.passwordHash);

  // An unverified account's password must be indistinguishable from a decoy: second in line, and superseded by
  // the next sign-up.
  const [active, inactive] =
    account && !awaitsProof(config, account)
      ? [account.passwordHash, account.decoyHash]
      : [undefined, account?.decoyHash ?? account?.passwordHash];
  const match = await hasher.match(password, active, inactive);
  if (!match || match.hash === active) return match;
  await consume(services, requester, [signInsTo(services, requester, account?.email ?? "", false)]);
  const details = { method: "password", reason: "email_unverified" };
  await auditNow(services, {
    type: "login",
    outcome: "refused",
    actor: "anonymous",
    requester,
    user: account,
    details,
  });
  throw new Refusal("email_unverified");
}
