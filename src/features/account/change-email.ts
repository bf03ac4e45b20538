import { audit } from "../../core/audit/record.ts";
import { mail, requireMail } from "../../core/delivery/outbox.ts";
import { addressTakenEmail, newAddressEmail, notices } from "../../core/notices/emails.ts";
import { newAddressLink, pageUrl } from "../../core/notices/links.ts";
import { inform, notify } from "../../core/notices/notify.ts";
import type { Services } from "../../core/services.ts";
import { asCaller } from "../../core/sessions/as-caller.ts";
import { revoke } from "../../core/sessions/revoke.ts";
import type { Caller } from "../../core/sessions/session.ts";
import { consume } from "../../core/throttling/consume.ts";
import { perIp, perRecipient, perUser } from "../../core/throttling/rate-limits.ts";
import type { TokenData } from "../../core/tokens/purposes.ts";
import { tokensOf, voidTokens } from "../../core/tokens/store.ts";
import { refuseLeavingDomains } from "../../core/users/admission.ts";
import { hasRequiredProvider } from "../../core/users/required-providers.ts";
import { findAccountByEmail, updateAccount } from "../../core/users/store.ts";
import { emailFrom, type UserRow } from "../../core/users/user.ts";
import type { Config } from "../../platform/config/config.ts";
import { isUniqueViolation } from "../../platform/db/storage-error.ts";
import type { Tx } from "../../platform/db/types.ts";
import { invalidField, Refusal } from "../../platform/lib/errors.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import { watchCredentialChange } from "../risk/takeover.ts";
import { byAge, voidOutrankedLinks } from "./link-rank.ts";

/** Nothing changes until the new address confirms. The answer is the same if that address is taken. */
export async function requestEmailChange(services: Services, caller: Caller, input: string): Promise<void> {
  const { requester, session } = caller;
  const email = emailFrom(services.config, input, "new_email");
  refuseLeavingDomains(services.config, caller.session.user.email, email, "new_email");
  refuseRequiredDomains(services.config, session.user.email, email);
  if (email === session.user.email) throw invalidField("new_email", "That is already your email address.");
  requireMail(services);
  await consume(services, requester, [
    perIp(services, requester, "messages"),
    perUser(services, session.user.id, "email change"),
    perRecipient(services, email, "change"),
  ]);

  await asCaller(services, caller, async (tx, account) => {
    // The earlier link may have gone to a mistyped address.
    await voidTokens(tx, account.id, ["change_email"]);
    await notify(services, tx, account, notices.emailChangeRequested(email), {
      requester,
      sessionId: session.id,
    });
    // Made even if it is never sent: the export shows a pending change, and must not tell the two cases apart.
    const link = await newAddressLink(services, tx, account, email, session.id, requester.returnTo);
    const holder = await findAccountByEmail(tx, email);
    if (holder)
      await mail(
        services,
        tx,
        holder,
        addressTakenEmail(services.config.PASSWORD_SIGN_IN ? pageUrl(services, "forgot") : undefined),
      );
    else await mail(services, tx, { id: account.id, email }, newAddressEmail(link));
    await watchCredentialChange(services, tx, caller);
    audit(services, tx, { type: "email_change_requested", actor: "user", requester, user: account });
  });
}

export async function applyEmailChange(
  services: Services,
  tx: Tx,
  requester: Requester,
  account: UserRow,
  { email, sessionId, since }: TokenData["change_email"],
): Promise<UserRow> {
  refuseRequiredDomains(services.config, account.email, email);
  const changed = await setEmail(services, tx, account, email, true);
  const links = await tokensOf(tx, account.id, "not_me", services.clock());
  const [earliestThere] = links.filter(({ data }) => data.email === email).sort(byAge);
  // Moving back to an address that could have undone the move must not hand the other address a link to redo it.
  if (earliestThere) await voidOutrankedLinks(services, tx, earliestThere);
  // An unverified address may be a typo, and its reader a stranger who must get no way into the account.
  if (!account.emailVerified) await voidTokens(tx, account.id, ["not_me"]);
  const isOutranked =
    earliestThere &&
    !links.some((link) => link.data.email === account.email && byAge(link, earliestThere) < 0);
  if (!account.emailVerified || isOutranked) await inform(services, tx, account, notices.emailChanged(email));
  else await notify(services, tx, account, notices.emailChanged(email), { requester, sessionId, since });
  audit(services, tx, { type: "email_changed", actor: "user", requester, user: changed });
  return changed;
}

/** A move would lead out from under a required provider, or into its domain without it. */
function refuseRequiredDomains(config: Config, from: string, to: string): void {
  if ([from, to].some((email) => hasRequiredProvider(config, email)))
    throw invalidField(
      "new_email",
      "That domain uses single sign-on, so only an administrator can make this change.",
    );
}

/** Moves the account to another address, and voids what was mailed to the old one. */
export async function setEmail(
  services: Services,
  tx: Tx,
  account: UserRow,
  email: string,
  emailVerified: boolean,
): Promise<UserRow> {
  await revoke(services, tx, account, { cause: "address_change" });
  const credentialVersion = account.credentialVersion + 1;
  try {
    return await updateAccount(tx, account.id, {
      email,
      emailVerified,
      decoyHash: null,
      credentialVersion,
    });
  } catch (error) {
    throw isUniqueViolation(error) ? new Refusal("email_taken") : error;
  }
}
