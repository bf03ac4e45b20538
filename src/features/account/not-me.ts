import { audit } from "../../core/audit/record.ts";
import { notices } from "../../core/notices/emails.ts";
import { mailResetLink, openLink, useLink } from "../../core/notices/links.ts";
import { inform } from "../../core/notices/notify.ts";
import type { Services } from "../../core/services.ts";
import { disableAccount } from "../../core/sessions/revoke.ts";
import { suspensionNote } from "../../core/sessions/suspension.ts";
import { offerWayBack } from "../../core/sessions/ways-in.ts";
import { resetNoticeLimits } from "../../core/throttling/rate-limits.ts";
import { voidTokens } from "../../core/tokens/store.ts";
import { allowsPassword } from "../../core/users/required-providers.ts";
import { findAccountByEmail, lockAccount, updateAccount } from "../../core/users/store.ts";
import type { UserRow } from "../../core/users/user.ts";
import type { Config } from "../../platform/config/config.ts";
import type { Tx } from "../../platform/db/types.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import { AWAITS_ADMINISTRATOR, availableMethods } from "../factors/overview.ts";
import type { FactorMethod } from "../factors/store.ts";
import { replacePassword } from "../passwords/replace.ts";
import { setEmail } from "./change-email.ts";
import { voidOutrankedLinks } from "./link-rank.ts";

export interface Secured {
  /** A second factor is still required, and none is left to answer with. */
  awaitsAdministrator: boolean;
  /** A link to choose a new password has been mailed. */
  awaitsPassword: boolean;
}

/** "This wasn't me": throws everyone out, undoes what was done since the sign-in in question, and starts a reset. */
export async function disown(services: Services, requester: Requester, secret: string): Promise<Secured> {
  const link = await openLink(services, requester, "not_me", secret);
  const { email, sessionId, since = { at: link.token.createdAt } } = link.token.data;
  return services.db.transaction(async (tx) => {
    const before = await useLink(services, tx, link);
    const hasMoved = before.email !== email;
    await voidOutrankedLinks(services, tx, link.token);
    const restored = hasMoved ? await restoreAddress(services, tx, before, email) : before;
    // If there is a password, the intruder knows it or chose it.
    const undo = { since, sessionId };
    const { account, affected } = await replacePassword(services, tx, restored, null, {
      cause: "not_me",
      requester,
      undo,
    });
    const methods = await availableMethods(tx, account.id);
    await resetNoticeLimits(services, tx, account);
    await inform(
      services,
      tx,
      account,
      notices.secured(...outcomes(services.config, account, methods, hasMoved), ...suspensionNote(affected)),
      requester,
    );
    const awaitsPassword = allowsPassword(services.config, account.email);
    if (awaitsPassword) await mailResetLink(services, tx, account);
    if (affected.passkeys) await offerWayBack(services, tx, account);
    const details = {
      session: sessionId ?? "none",
      address_restored: hasMoved,
      second_factor: account.mfaEnabled,
      methods,
    };
    audit(services, tx, { type: "not_me", actor: "user", requester, user: account, details });
    return { awaitsAdministrator: account.mfaEnabled && methods.length === 0, awaitsPassword };
  });
}

function* outcomes(
  config: Config,
  account: UserRow,
  methods: FactorMethod[],
  hasMoved: boolean,
): Generator<string> {
  if (allowsPassword(config, account.email))
    yield "The account has no password until a new one is chosen, with the link in our next message.";
  if (hasMoved) yield "The account uses this email address again.";
  yield "Any second factor or recovery codes added since the sign-in in question were removed.";
  if (config.PROVIDERS.length > 0)
    yield "Providers that were linked or unlinked since then are back as they were. Signing in with one may require an emailed code, once.";
  if (!account.mfaEnabled) yield "The account has no second factor.";
  else if (methods.length === 0) yield AWAITS_ADMINISTRATOR;
  else
    yield "Signing in still requires a second factor: one that you had before and still have, or one of your earlier recovery codes.";
}

async function restoreAddress(services: Services, tx: Tx, account: UserRow, email: string): Promise<UserRow> {
  const found = await findAccountByEmail(tx, email);
  const holder = found && (await lockAccount(tx, found.id));
  // Signing up with the freed address must not be a way to block its return.
  if (holder?.email === email) {
    if (holder.emailVerified || holder.disabled || holder.roles.length > 0) throw addressInUse();
    await displace(services, tx, holder);
  }
  await inform(services, tx, account, notices.movedAway());
  return setEmail(services, tx, account, email, true);
}

/** An owner who is locked out may try a mailed code or a provider first, and so make a second account by accident. */
const addressInUse = (): Refusal =>
  new Refusal("email_taken", {
    detail:
      "Another account now uses this email address, so nothing was changed. If you made it by signing in after the change, delete it on its account page and open this link again. Otherwise, ask an administrator.",
  });

async function displace(services: Services, tx: Tx, squatter: UserRow): Promise<void> {
  await updateAccount(tx, squatter.id, { email: `${squatter.id}@unverified.invalid` });
  await disableAccount(services, tx, squatter);
  await voidTokens(tx, squatter.id, ["not_me"]);
  audit(services, tx, {
    type: "email_changed",
    actor: "system",
    user: squatter,
    details: { reason: "displaced" },
  });
}
