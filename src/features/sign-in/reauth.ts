import { audit } from "../../core/audit/record.ts";
import type { Services } from "../../core/services.ts";
import { accountOf, asCaller } from "../../core/sessions/as-caller.ts";
import { CHALLENGE_LIFETIME } from "../../core/sessions/challenge.ts";
import { rotateToken } from "../../core/sessions/issue.ts";
import { methodOf, VERIFIED_PASSKEY } from "../../core/sessions/proofs.ts";
import type { Caller, IssuedSession, Session } from "../../core/sessions/session.ts";
import { amendSessionMetadata } from "../../core/sessions/store.ts";
import { consumeIn } from "../../core/throttling/consume.ts";
import { signInsTo } from "../../core/throttling/rate-limits.ts";
import { storeToken } from "../../core/tokens/issue.ts";
import { consumeToken, findToken, voidTokens } from "../../core/tokens/store.ts";
import { requireProvider } from "../../core/users/required-providers.ts";
import type { UserRow } from "../../core/users/user.ts";
import type { Proof } from "../../platform/db/schema/shapes.ts";
import type { Tx } from "../../platform/db/types.ts";
import { invalidField } from "../../platform/lib/errors.ts";
import { type CodeAnswer, guessCode, redeemCode } from "../factors/codes.ts";
import { availableMethods, secondFactorRequired } from "../factors/overview.ts";
import { type AssertionJson, guessPasskey, redeemAssertion } from "../factors/passkeys/assertion.ts";
import { confirmPassword } from "../passwords/confirm-password.ts";

export interface SecondStep extends Partial<CodeAnswer> {
  passkey?: AssertionJson;
}

export interface Reauthentication extends SecondStep {
  password?: string;
}

/** Asks for as much as a sign-in would, and then counts the session as recent again, under a new token. */
export async function reauthenticate(
  services: Services,
  caller: Caller,
  { password, ...second }: Reauthentication,
): Promise<IssuedSession> {
  const first = password === undefined ? await pendingFirstProof(services, caller.session) : undefined;
  if (first) return completeReauth(services, caller, first, second);
  requireProvider(services.config, caller.session.user.email);
  if (password === undefined) {
    if (!second.passkey) throw invalidField("password", "Give your password, or a passkey.");
    return withPasskey(services, caller, second.passkey, [VERIFIED_PASSKEY]);
  }
  const account = await accountOf(services, caller);
  await confirmPassword(services, caller.requester, account, password, { from: "sessions", type: "reauth" });
  return completeReauth(services, caller, "password", second);
}

const stepKey = (session: Session): string => `reauth ${session.id}`;

/**
 * Takes any first proof but a password, once it has been checked. If the user has a second factor, this throws
 * `mfa_required`, and for a few minutes `reauthenticate` takes that factor alone.
 */
export async function beginReauth(services: Services, caller: Caller, proof: Proof): Promise<IssuedSession> {
  requireProvider(services.config, caller.session.user.email, [proof]);
  if (caller.session.user.mfaEnabled) {
    await asCaller(services, caller, async (tx, { id: userId }) => {
      await voidTokens(tx, userId, ["reauth_step"]);
      await storeToken(services, tx, "reauth_step", stepKey(caller.session), {
        userId,
        lifetime: CHALLENGE_LIFETIME,
        data: { proof },
      });
    });
  }
  return completeReauth(services, caller, proof, {});
}

export async function pendingFirstProof(
  { db, clock }: Services,
  session: Session,
): Promise<Proof | undefined> {
  return (await findToken(db, "reauth_step", stepKey(session), clock()))?.data.proof;
}

async function completeReauth(
  services: Services,
  caller: Caller,
  first: Proof,
  { passkey, method, code }: SecondStep,
): Promise<IssuedSession> {
  const { id, mfaEnabled } = caller.session.user;
  if (passkey) return withPasskey(services, caller, passkey, [first, "passkey"]);
  if (mfaEnabled && method && code !== undefined) return withCode(services, caller, first, { method, code });
  const issued = await refresh(services, caller, [first], async (_tx, account) => !account.mfaEnabled);
  if (!issued) throw secondFactorRequired(await availableMethods(services.db, id));
  return issued;
}

function withCode(
  services: Services,
  caller: Caller,
  first: Proof,
  answer: CodeAnswer,
): Promise<IssuedSession> {
  const { requester, session } = caller;
  const proofs = [first, answer.method];
  const failure = { type: "reauth", actor: "user", details: { method: methodOf(proofs) } } as const;
  return guessCode(services, requester, session.user, answer.method, failure, () =>
    refresh(services, caller, proofs, (tx, account) =>
      redeemCode(services, tx, { requester, account, binding: session.id }, answer),
    ),
  );
}

function withPasskey(
  services: Services,
  caller: Caller,
  response: AssertionJson,
  proofs: Proof[],
): Promise<IssuedSession> {
  const { requester, session } = caller;
  const failure = { type: "reauth", actor: "user", user: session.user } as const;
  return guessPasskey(services, requester, response, failure, async (assertion) => {
    const isOwn = assertion.passkey.userId === session.user.id && assertion.terms.sessionId === session.id;
    if (!isOwn) return undefined;
    return refresh(services, caller, proofs, (tx) => redeemAssertion(services, tx, assertion, proofs));
  });
}

function refresh(
  services: Services,
  caller: Caller,
  proofs: Proof[],
  redeem: (tx: Tx, account: UserRow) => Promise<boolean>,
): Promise<IssuedSession | undefined> {
  const { requester, session } = caller;
  return asCaller(services, caller, async (tx, account) => {
    if (!(await redeem(tx, account))) return undefined;
    await consumeIn(services, tx, requester, {
      ...signInsTo(services, requester, account.email, true),
      rule: "reauth",
    });
    audit(services, tx, {
      type: "reauth",
      actor: "user",
      requester,
      user: account,
      details: { method: methodOf(proofs) },
    });
    await consumeToken(tx, "reauth_step", stepKey(session), 0);
    await amendSessionMetadata(tx, session.tokenHash, () => ({ proofs }));
    return rotateToken(services, tx, caller, account, services.clock());
  });
}
