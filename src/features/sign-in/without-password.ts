import { audit } from "../../core/audit/record.ts";
import { isUnused } from "../../core/devices/devices.ts";
import { notices } from "../../core/notices/emails.ts";
import { inform } from "../../core/notices/notify.ts";
import type { Services } from "../../core/services.ts";
import { methodOf } from "../../core/sessions/proofs.ts";
import { proveMailbox } from "../../core/sessions/prove-mailbox.ts";
import type { IssuedSession } from "../../core/sessions/session.ts";
import { isLive } from "../../core/sessions/session.ts";
import { findSession } from "../../core/sessions/store.ts";
import { consume } from "../../core/throttling/consume.ts";
import { perIp } from "../../core/throttling/rate-limits.ts";
import { voidTokens } from "../../core/tokens/store.ts";
import { admitSignUp } from "../../core/users/admission.ts";
import { requireProvider } from "../../core/users/required-providers.ts";
import { insertAccount, updateAccount } from "../../core/users/store.ts";
import type { UserRow } from "../../core/users/user.ts";
import { hashToken } from "../../platform/crypto/tokens.ts";
import type { Tx } from "../../platform/db/types.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import { replacePassword } from "../passwords/replace.ts";
import { assess } from "../risk/assess.ts";
import { verdictDetails } from "../risk/verdict.ts";
import type { SignInAttempt } from "./complete.ts";
import { issueSession } from "./complete.ts";

// What the ways to sign in that need no password have in common.

/**
 * Makes an account and its first session. Undefined if the address is taken. `attach` uses up what was presented, or
 * stores it with the account, and throws to call it all off.
 */
export async function signUpWithoutPassword(
  services: Services,
  requester: Requester,
  user: Pick<UserRow, "email" | "emailVerified"> & Partial<Pick<UserRow, "name" | "roles" | "roleSources">>,
  shown: Pick<SignInAttempt, "proofs" | "authenticatedAt">,
  attach: (tx: Tx, account: UserRow) => Promise<void>,
): Promise<IssuedSession | undefined> {
  const { config, db, clock } = services;
  requireProvider(config, user.email, shown.proofs);
  const { needsProof, mustVerify } = admitSignUp(config, user.email);
  if (needsProof && !user.emailVerified) throw new Refusal("email_unverified");
  await consume(services, requester, [perIp(services, requester, "sign-ups")]);
  const risk = await assess(services, requester, { email: user.email });
  return db.transaction(async (tx) => {
    const account = await insertAccount(tx, { ...user, mustVerify, createdAt: clock() });
    if (!account) return undefined;
    await attach(tx, account);
    audit(services, tx, {
      type: "signup",
      actor: "user",
      requester,
      user: account,
      details: { method: methodOf(shown.proofs), ...verdictDetails(config, risk) },
    });
    return issueSession(services, tx, { requester, account, ...shown, risk }, "signup");
  });
}

/**
 * For a sign-in that proves the account's address. If that is the first proof, a stranger may have opened the account,
 * so its password and sessions end, unless the browser is signed in to it already.
 */
export async function verifyBySignIn(
  services: Services,
  tx: Tx,
  requester: Requester,
  account: UserRow,
): Promise<UserRow> {
  if (account.emailVerified) {
    // This sign-in takes the place of the invitation, whose link may have passed through other hands.
    if (await isUnused(tx, account)) await voidTokens(tx, account.id, ["reset_password"]);
    return account;
  }
  if (await isSignedInTo(services, tx, requester, account))
    return markVerified(services, tx, requester, account);
  audit(services, tx, { type: "email_verified", actor: "user", requester, user: account });
  await replacePassword(services, tx, account, null, { cause: "password_reset", requester });
  const proved = await proveMailbox(services, tx, account);
  if (account.passwordHash !== null) {
    await inform(services, tx, proved, notices.passwordRemoved(), requester);
    audit(services, tx, { type: "password_removed", actor: "system", requester, user: account });
  }
  return proved;
}

async function isSignedInTo(
  { config, clock }: Services,
  tx: Tx,
  requester: Requester,
  account: UserRow,
): Promise<boolean> {
  const sessions = await Promise.all(
    requester.sessionTokens.map((token) => findSession(tx, hashToken(token), clock())),
  );
  const live = sessions.filter((session) => session && isLive(config, session, clock()));
  return live.length > 0 && live.every((session) => session?.userId === account.id);
}

/** For someone who has shown one of the account's credentials as well as its mailbox. */
export async function markVerified(
  services: Services,
  tx: Tx,
  requester: Requester,
  account: UserRow,
): Promise<UserRow> {
  await voidTokens(tx, account.id, ["verify_email"]);
  audit(services, tx, { type: "email_verified", actor: "user", requester, user: account });
  return updateAccount(tx, account.id, { emailVerified: true, decoyHash: null });
}
