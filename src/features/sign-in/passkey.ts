import type { Services } from "../../core/services.ts";
import { closeChallenge, findChallenge } from "../../core/sessions/challenge.ts";
import { VERIFIED_PASSKEY } from "../../core/sessions/proofs.ts";
import type { IssuedSession } from "../../core/sessions/session.ts";
import { offerWayBack } from "../../core/sessions/ways-in.ts";
import { perRecipient } from "../../core/throttling/rate-limits.ts";
import { lockAccount } from "../../core/users/store.ts";
import type { UserRow } from "../../core/users/user.ts";
import { invalidField, Refusal } from "../../platform/lib/errors.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import { type AssertionJson, guessPasskey, redeemAssertion } from "../factors/passkeys/assertion.ts";
import { assess } from "../risk/assess.ts";
import { completeSignIn } from "./complete.ts";

/** A passkey answers an open challenge by presence alone. Without one it must have verified its user. */
export async function signInWithPasskey(
  services: Services,
  requester: Requester,
  response: AssertionJson,
): Promise<IssuedSession> {
  const open = await findChallenge(services, requester);
  let ownerOfSuspended: UserRow | undefined;
  return guessPasskey(
    services,
    requester,
    response,
    { type: "login", user: open?.account },
    async (assertion) => {
      const { terms, passkey, owner: account } = assertion;
      const answered = open?.tokenHash === terms.challengeHash ? open : undefined;
      // What was asked for as one account's second factor is good for that and nothing else.
      if (!terms.login || (terms.challengeHash && answered?.account.id !== passkey.userId)) return undefined;
      if (passkey.suspended && !answered) {
        ownerOfSuspended = account;
        return undefined;
      }

      const risk = answered?.risk ?? (await assess(services, requester, account));
      const proofs = answered ? [...answered.proofs, "passkey"] : [VERIFIED_PASSKEY];
      const signIn = await completeSignIn(
        services,
        { requester, account, proofs, risk, claims: answered?.claims },
        async (tx) => {
          if (!(await redeemAssertion(services, tx, assertion, proofs))) return false;
          if (answered) await closeChallenge(services, tx, answered);
          return true;
        },
      );
      return signIn?.issued;
    },
  ).catch(async (error) => {
    // Only after it has been counted and audited as any refused passkey is.
    const isRefused = error instanceof Refusal && error.code === "invalid_credentials";
    throw isRefused && ownerOfSuspended ? await explainSuspension(services, ownerOfSuspended) : error;
  });
}

/** For someone who has shown that they hold the passkey. If it is the owner's only way in, they are mailed another. */
async function explainSuspension(services: Services, { id }: UserRow): Promise<Refusal> {
  const isMailed = await services.db.transaction(async (tx) => {
    const account = await lockAccount(tx, id);
    return account && offerWayBack(services, tx, account, perRecipient(services, account.email, "way back"));
  });
  const advice = isMailed
    ? "Open the link that we sent to the account’s email address"
    : "Sign in another way";
  return invalidField(
    "id",
    `That passkey is suspended. ${advice}, and you can then keep it.`,
    "invalid_credentials",
  );
}
