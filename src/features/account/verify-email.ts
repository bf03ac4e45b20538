import { openLink, useLink } from "../../core/notices/links.ts";
import type { Services } from "../../core/services.ts";
import type { Session } from "../../core/sessions/session.ts";
import { findSession } from "../../core/sessions/store.ts";
import { storeToken } from "../../core/tokens/issue.ts";
import type { Token } from "../../core/tokens/store.ts";
import type { UserRow } from "../../core/users/user.ts";
import type { Tx } from "../../platform/db/types.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import { days } from "../../platform/lib/time.ts";
import { confirmPassword } from "../passwords/confirm-password.ts";
import { assess } from "../risk/assess.ts";
import type { SignIn } from "../sign-in/complete.ts";
import { completeSignIn } from "../sign-in/complete.ts";
import { markVerified } from "../sign-in/without-password.ts";
import { applyEmailChange } from "./change-email.ts";

/**
 * Confirms an address, at sign-up or after a change. The link proves only the mailbox. The account's cookie or
 * password must come with it, or a stranger could sign up with someone's address and have them activate it.
 */
export async function verifyEmail(
  services: Services,
  requester: Requester,
  session: Session | undefined,
  input: { token: string; password?: string },
): Promise<UserRow> {
  const link = await openLink(services, requester, ["verify_email", "change_email"], input.token);
  const ownSession = session?.user.id === link.account.id ? session : undefined;
  if (!ownSession) {
    if (input.password === undefined) {
      throw new Refusal("not_authenticated", { detail: "Sign in to this account, or give its password." });
    }
    await confirmPassword(services, requester, link.account, input.password, {
      from: "strangers",
      type: "email_verified",
    });
  }

  return services.db.transaction(async (tx) => {
    const account = await useLink(services, tx, link);
    const stillProved = ownSession
      ? await findSession(tx, ownSession.tokenHash, services.clock())
      : account.credentialVersion === link.account.credentialVersion;
    if (!stillProved) throw new Refusal("not_authenticated");
    const verified = await confirmAddress(services, tx, requester, account, link.token);
    const { email, returnTo } = link.token.data;
    await storeToken(services, tx, "used_verification", link.token.tokenHash, {
      userId: account.id,
      lifetime: days(30),
      data: { email, returnTo },
    });
    return verified;
  });
}

async function confirmAddress(
  services: Services,
  tx: Tx,
  requester: Requester,
  account: UserRow,
  token: Token<"verify_email" | "change_email">,
): Promise<UserRow> {
  if (token.purpose === "change_email") return applyEmailChange(services, tx, requester, account, token.data);

  return markVerified(services, tx, requester, account);
}

/** For someone whom `verifyEmail` has just asked for the password. They have shown that and the mailbox, but no second factor. */
export async function signInAfterVerifying(
  services: Services,
  requester: Requester,
  account: UserRow,
): Promise<SignIn> {
  const attempt = {
    requester,
    account,
    proofs: ["password", "email"],
    risk: await assess(services, requester, account),
  };
  const signIn = await completeSignIn(
    services,
    attempt,
    async (_tx, current) => current.credentialVersion === account.credentialVersion,
  );
  if (!signIn) throw new Refusal("not_authenticated");
  return signIn;
}
