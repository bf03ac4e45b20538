import type { Tx } from "../../platform/db/types.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import { audit } from "../audit/record.ts";
import type { OutboxMessages } from "../delivery/messages.ts";
import { enqueue, mail, requireMail } from "../delivery/outbox.ts";
import type { Services } from "../services.ts";
import { consume } from "../throttling/consume.ts";
import { perIp, perRecipient } from "../throttling/rate-limits.ts";
import { requireProvider } from "../users/required-providers.ts";
import { findAccountByEmail, lockAccount } from "../users/store.ts";
import type { UserRow } from "../users/user.ts";
import { emailFrom } from "../users/user.ts";
import { mailResetLink, mailVerificationLink } from "./links.ts";

type LinkRequest = OutboxMessages["link_request"];

/**
 * "I forgot my password" and "send the verification again". The request only queues a note, the same work for any
 * address, so its timing tells nothing. What differs happens later, in `answerLinkRequest`.
 */
export async function requestLink(
  services: Services,
  requester: Requester,
  link: "reset" | "verify",
  input: string,
): Promise<void> {
  const email = emailFrom(services.config, input);
  if (link === "reset") requireProvider(services.config, email);
  requireMail(services);
  await consume(services, requester, [
    perIp(services, requester, "messages"),
    perRecipient(services, email, link),
  ]);
  await services.db.transaction(async (tx) =>
    queueLinkRequest(services, tx, requester, await findAccountByEmail(tx, email), { link }),
  );
}

export function queueLinkRequest(
  services: Services,
  tx: Tx,
  requester: Requester,
  found: UserRow | undefined,
  what: Pick<LinkRequest, "link" | "mail">,
): Promise<void> {
  const { ip, userAgent, returnTo } = requester;
  const account = found && { id: found.id, credentialVersion: found.credentialVersion };
  return enqueue(
    services,
    tx,
    "link_request",
    { ...what, account, returnTo, client: { ip, userAgent } },
    { userId: null },
  );
}

const EVENTS = {
  reset: "password_reset_requested",
  verify: "verification_requested",
  code: "code_sent",
} as const;

export async function answerLinkRequest(services: Services, request: LinkRequest): Promise<void> {
  const { link, client: requester, account: asked } = request;
  await services.db.transaction(async (tx) => {
    const account = asked && (await lockAccount(tx, asked.id));
    const isCurrent =
      !asked || (account?.disabled === false && account.credentialVersion === asked.credentialVersion);
    const wasSent = isCurrent && (await sendIfDue(services, tx, request, account));
    // Always one event: users see the numbers of their own, and could count the gaps.
    const wasErased = asked && !account;
    audit(services, tx, {
      type: EVENTS[link],
      outcome: wasSent ? "success" : "refused",
      actor: "anonymous",
      requester: wasErased ? undefined : requester,
      user: account,
      details: link === "code" ? { method: "email" } : {},
    });
  });
}

async function sendIfDue(
  services: Services,
  tx: Tx,
  { link, mail: ready, returnTo }: LinkRequest,
  account: UserRow | undefined,
): Promise<boolean> {
  if (ready) await mail(services, tx, { id: account?.id ?? null, email: ready.to }, ready.letter);
  else if (account && link === "reset") await mailResetLink(services, tx, account, { returnTo });
  else if (account && link === "verify" && !account.emailVerified)
    await mailVerificationLink(services, tx, account, { returnTo });
  else return false;
  return true;
}
