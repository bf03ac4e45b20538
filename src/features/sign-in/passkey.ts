import type { Services } from "../../core/services.ts";
import { closeChallenge, findChallenge } from "../../core/sessions/challenge.ts";
import { VERIFIED_PASSKEY } from "../../core/sessions/proofs.ts";
import type { IssuedSession } from "../../core/sessions/session.ts";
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
  );
}
