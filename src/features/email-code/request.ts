import { knownDevice } from "../../core/devices/devices.ts";
import { queueLinkRequest } from "../../core/notices/link-requests.ts";
import { pageUrl } from "../../core/notices/links.ts";
import type { Services } from "../../core/services.ts";
import { consume, consumeIn, tryConsume } from "../../core/throttling/consume.ts";
import type { RateLimit } from "../../core/throttling/rate-limits.ts";
import { perIp, perRecipient } from "../../core/throttling/rate-limits.ts";
import { storeToken } from "../../core/tokens/issue.ts";
import { consumeToken, findToken } from "../../core/tokens/store.ts";
import { maySignUp } from "../../core/users/admission.ts";
import { requireProvider } from "../../core/users/required-providers.ts";
import { findAccountByEmail } from "../../core/users/store.ts";
import { emailFrom } from "../../core/users/user.ts";
import { hashToken, newToken } from "../../platform/crypto/tokens.ts";
import type { Tx } from "../../platform/db/types.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import { newCode, SENT_CODE_LIFETIME } from "../factors/sent-codes.ts";
import type { Attempt } from "./attempt.ts";
import { sealAttempt, secretHash } from "./attempt.ts";
import { signInEmail } from "./emails.ts";

/** Mails a code and a link, and gives the cookie that they work with. The work and the answer are the same for any address. */
export async function requestSignInCode(
  services: Services,
  requester: Requester,
  input: string,
): Promise<string> {
  const { config, db, clock, keys } = services;
  const email = emailFrom(config, input);
  requireProvider(config, email);
  await consume(services, requester, [perIp(services, requester, "messages")]);
  const isKnownDevice = (await knownDevice(db, requester, email)) !== undefined;
  const limit = signInMails(services, email, isKnownDevice);
  // Anyone can use up an address's mails. So that this keeps no owner out, the last code serves whoever asks next.
  const sharedHash = keys.sign("shared sign-in code", `${limit.rule} ${email}`);

  const attempt = await db.transaction(async (tx): Promise<Attempt> => {
    const use = await tryConsume(services, tx, limit);
    const expiresAt = clock() + SENT_CODE_LIFETIME;
    const attempt = { email, tokenHash: use === "within" ? hashToken(newToken()) : sharedHash, expiresAt };
    if (use !== "over") await issue(services, tx, requester, attempt);
    // It is gone or has expired, so this is refused, with the time to wait.
    else if (!(await findToken(tx, "email_sign_in", sharedHash, clock())))
      await consumeIn(services, tx, requester, limit);
    return attempt;
  });
  return sealAttempt(services, { ...attempt, isBearer: requester.isBearer });
}

export const signInMails = (services: Services, email: string, isKnownDevice: boolean): RateLimit =>
  perRecipient(services, email, isKnownDevice ? "sign-in known" : "sign-in");

async function issue(services: Services, tx: Tx, requester: Requester, attempt: Attempt): Promise<void> {
  const { email, tokenHash } = attempt;
  const account = await findAccountByEmail(tx, email);
  const [code, link] = [newCode(), newToken()];
  await consumeToken(tx, "email_sign_in", tokenHash, 0);
  await storeToken(services, tx, "email_sign_in", tokenHash, {
    userId: account?.id ?? null,
    lifetime: SENT_CODE_LIFETIME,
    data: { code: secretHash(services, attempt, code), link: secretHash(services, attempt, link) },
  });
  const letter = signInEmail(code, pageUrl(services, "email", link), !account);
  const isDue = account !== undefined || maySignUp(services.config, email);
  await queueLinkRequest(services, tx, requester, account, {
    link: "code",
    mail: isDue ? { to: email, letter } : undefined,
  });
}
