import { hashToken } from "../../platform/crypto/tokens.ts";
import type { Assessment } from "../../platform/db/schema/risk-shapes.ts";
import type { Proof } from "../../platform/db/schema/shapes.ts";
import type { Tx } from "../../platform/db/types.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import { minutes } from "../../platform/lib/time.ts";
import type { SignInClaims } from "../lifecycle.ts";
import type { Services } from "../services.ts";
import { consumeToken, findToken } from "../tokens/store.ts";
import { findAccount } from "../users/store.ts";
import type { UserRow } from "../users/user.ts";

export const CHALLENGE_LIFETIME = minutes(5);

/** A sign-in that has passed its first step and awaits the second. It is no session. */
export interface OpenChallenge {
  tokenHash: string;
  account: UserRow;
  proofs: Proof[];
  claims?: SignInClaims;
  /** As assessed at the first step. */
  risk: Assessment;
}

export const challengeExpired = (): Refusal =>
  new Refusal("not_authenticated", { detail: "This sign-in has expired. Please start again." });

export async function findChallenge(
  { db, clock }: Services,
  requester: Requester,
): Promise<OpenChallenge | undefined> {
  const token =
    requester.challengeToken &&
    (await findToken(db, "mfa_challenge", hashToken(requester.challengeToken), clock()));
  // A sign-in ends as it began, with a cookie or with a token.
  if (!token || token.userId === null || token.data.isBearer !== requester.isBearer) return undefined;
  const account = await findAccount(db, token.userId);
  return account?.credentialVersion === token.data.credentialVersion
    ? {
        tokenHash: token.tokenHash,
        account,
        proofs: token.data.proofs ?? ["password"],
        claims: token.data.claims,
        risk: token.data.risk,
      }
    : undefined;
}

export async function closeChallenge(
  { clock }: Services,
  tx: Tx,
  { tokenHash }: OpenChallenge,
): Promise<void> {
  if (!(await consumeToken(tx, "mfa_challenge", tokenHash, clock()))) throw challengeExpired();
}
