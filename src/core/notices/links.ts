import { hashToken } from "../../platform/crypto/tokens.ts";
import type { Tx } from "../../platform/db/types.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import { days, hours, minutes } from "../../platform/lib/time.ts";
import { mail } from "../delivery/outbox.ts";
import type { Services } from "../services.ts";
import { guess } from "../throttling/guess.ts";
import { perIp } from "../throttling/rate-limits.ts";
import { issueToken } from "../tokens/issue.ts";
import { consumeToken, findToken, type Token } from "../tokens/store.ts";
import { requiredProviderLabels } from "../users/required-providers.ts";
import { findAccount, lockAccount } from "../users/store.ts";
import type { User, UserRow } from "../users/user.ts";
import {
  invitationEmail,
  providerInvitationEmail,
  resetEmail,
  verificationEmail,
  wayBackEmail,
} from "./emails.ts";
import { undoPointOf } from "./store.ts";

export type LinkPurpose = "verify_email" | "change_email" | "reset_password" | "not_me" | "used_verification";

export function pageUrl({ config }: Services, page: string, token?: string): string {
  return `${config.PUBLIC_URL ?? ""}/auth/ui/${page}${token ? `?token=${token}` : ""}`;
}

export async function mailVerificationLink(
  services: Services,
  tx: Tx,
  user: User,
  { returnTo }: { returnTo?: string } = {},
): Promise<void> {
  const terms = { userId: user.id, lifetime: hours(24), data: { email: user.email, returnTo } };
  const token = await issueToken(services, tx, "verify_email", terms);
  await mail(services, tx, user, verificationEmail(pageUrl(services, "verify", token)));
}

export async function newAddressLink(
  services: Services,
  tx: Tx,
  user: User,
  email: string,
  sessionId: string,
  returnTo?: string,
): Promise<string> {
  const terms = {
    userId: user.id,
    lifetime: hours(24),
    data: { email, returnTo, sessionId, since: await undoPointOf(tx, user.id, sessionId) },
  };
  return pageUrl(services, "verify", await issueToken(services, tx, "change_email", terms));
}

const RESETS = {
  reset: { lifetime: minutes(30), message: resetEmail },
  invitation: { lifetime: days(7), message: invitationEmail },
  wayBack: { lifetime: days(7), message: wayBackEmail },
};

/** Those of 0.1.0 differ from a reset only in how long they last. */
export const isInvitation = ({ data, createdAt, expiresAt }: Token<"reset_password">): boolean =>
  data.isInvitation ?? expiresAt - createdAt === days(7);

interface ResetTerms {
  kind?: keyof typeof RESETS;
  /** False where someone other than the mailbox's reader will see the link. */
  provesAddress?: boolean;
  isByAdministrator?: boolean;
  returnTo?: string;
}

/** Returns the link too, for an operator who has no mail to send it by. */
export async function mailResetLink(
  services: Services,
  tx: Tx,
  account: UserRow,
  { kind = "reset", provesAddress = true, isByAdministrator, returnTo }: ResetTerms = {},
): Promise<string> {
  const provider = requiredProviderLabels(services.config, account.email);
  // No link could stand in for that provider.
  if (provider && kind === "invitation") {
    const url = pageUrl(services, "login");
    await mail(services, tx, account, providerInvitationEmail(url, services.config, provider));
    return url;
  }
  const { lifetime, message } = RESETS[kind];
  const data = {
    email: account.email,
    returnTo,
    provesAddress,
    isByAdministrator,
    isInvitation: kind !== "reset",
  };
  const url = pageUrl(
    services,
    "reset",
    await issueToken(services, tx, "reset_password", { userId: account.id, lifetime, data }),
  );
  const email = message(url, services.config);
  if (account.disabled)
    email.paragraphs.push(
      "The account is disabled, so the link works only once an administrator has enabled it.",
    );
  await mail(services, tx, account, email);
  return url;
}

export interface Link<P extends LinkPurpose> {
  token: Token<P>;
  account: UserRow;
}

/** Looks a link up without using it or counting the attempt, for pages that only show a form. */
export async function peekLink<P extends LinkPurpose>(
  { db, clock }: Services,
  purpose: P | P[],
  secret: string,
): Promise<Link<P> | undefined> {
  const token = await findToken(db, purpose, hashToken(secret), clock());
  const account = token?.userId ? await findAccount(db, token.userId) : undefined;
  return token && account && fits(token as Token<LinkPurpose>, account) ? { token, account } : undefined;
}

/** Looks a link up without using it, so that a refusal further on leaves it good. */
export async function openLink<P extends LinkPurpose>(
  services: Services,
  requester: Requester,
  purpose: P | P[],
  secret: string,
): Promise<Link<P>> {
  // A link cannot be guessed, so a neighbour's bad ones need not stop a good one.
  const link = await peekLink(services, purpose, secret);
  return (
    link ??
    guess<Link<P>>(services, requester, {
      rateLimits: [perIp(services, requester, "bad links")],
      check: async () => undefined,
      refusal: "invalid_token",
      failure: { type: "link_opened", details: { purpose: [purpose].flat() } },
    })
  );
}

/** Uses the link up, and gives its account as it is now, locked. */
export async function useLink(
  { clock }: Services,
  tx: Tx,
  { token, account: { id } }: Link<LinkPurpose>,
): Promise<UserRow> {
  const account = await lockAccount(tx, id);
  if (
    !account ||
    !fits(token, account) ||
    !(await consumeToken(tx, token.purpose, token.tokenHash, clock()))
  ) {
    throw new Refusal("invalid_token");
  }
  // A disabled account is frozen. The refusal rolls the transaction back, so the link is kept for later.
  if (account.disabled) throw new Refusal("account_disabled");
  return account;
}

// A change of address is mailed to the next address, and "this wasn't me" must outlive one.
function fits({ purpose, data }: Token<LinkPurpose>, account: UserRow): boolean {
  return purpose === "change_email" || purpose === "not_me" || data.email === account.email;
}
