import { mail } from "../../core/delivery/outbox.ts";
import { pageUrl } from "../../core/notices/links.ts";
import type { Services } from "../../core/services.ts";
import { consume, consumeIn, tryConsume } from "../../core/throttling/consume.ts";
import { guess } from "../../core/throttling/guess.ts";
import type { RateLimit } from "../../core/throttling/rate-limits.ts";
import { perIp, perRecipient, wrongSignInCodes } from "../../core/throttling/rate-limits.ts";
import { storeToken } from "../../core/tokens/issue.ts";
import { consumeToken } from "../../core/tokens/store.ts";
import { findAccountByEmail } from "../../core/users/store.ts";
import { newPublicId, newToken } from "../../platform/crypto/tokens.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import type { Instant } from "../../platform/lib/time.ts";
import { minutes } from "../../platform/lib/time.ts";
import { asTyped } from "../factors/pasted.ts";
import { newCode, SENT_CODE_LIFETIME } from "../factors/sent-codes.ts";
import { codeEmail, linkFirstEmail } from "./emails.ts";
import { unexpired } from "./flow.ts";
import type { Profile } from "./profile.ts";
import { nameOf } from "./round-trip.ts";
import type { Visitor } from "./sign-in.ts";

/** A visitor who still owes an address or a mailed code. Their browser holds it, sealed, and can read none of it. */
export interface Pending {
  provider: string;
  profile: Profile;
  expiresAt: Instant;
  mailed?: Mailed;
}

export interface Mailed {
  id: string;
  email: string;
  /** The address is that of the identity's own account, and not one that the visitor gave. */
  isOwnAccount: boolean;
}

const PURPOSE = "pending identity";

export const sealPending = ({ keys }: Services, pending: Pending): string =>
  keys.seal(PURPOSE, JSON.stringify(pending));

export const openPending = (services: Services, sealed = ""): Pending | undefined =>
  unexpired<Pending>(services, services.keys.open(PURPOSE, sealed));

export const askForAddress = ({ clock }: Services, { provider, profile }: Visitor): Pending => ({
  provider: provider.name,
  profile,
  expiresAt: clock() + SENT_CODE_LIFETIME,
});

// Keyed, as a million plain hashes are tried in an instant.
const codeHash = ({ keys }: Services, { id }: Mailed, code: string): string =>
  keys.sign("identity code", `${id} ${code}`);

const linkHash = ({ keys }: Services, { id }: Mailed, token: string): string =>
  keys.sign("identity link", `${id} ${token}`);

/** An account's own identity is counted apart, so that strangers who give its address cannot use up its limits. */
const countedAs = (profile: Profile, { email, isOwnAccount }: Omit<Mailed, "id">): string =>
  isOwnAccount ? nameOf(profile) : email;

/** Each identity has its own tries, but under the account's address, where an administrator sees and clears them. */
function wrongCodesOf(services: Services, profile: Profile, { email, isOwnAccount }: Mailed): RateLimit {
  const identity = services.keys.sign("throttle", nameOf(profile)).slice(0, 32);
  return wrongSignInCodes(services, email, isOwnAccount ? `identity ${identity}` : "strangers");
}

/** As long as the limit on an address's mails lasts, so that the last mail always outlives it. */
const MAILED_LIFETIME = minutes(15);

/**
 * A taken address is mailed advice in place of the code. The work and the answer are the same. Anyone can use up an
 * address's mails, so the last one serves whoever asks next.
 */
export async function mailCode(
  services: Services,
  visitor: Visitor,
  email: string,
  address: "own account" | "free" | "taken",
): Promise<Pending> {
  const { requester, provider, profile } = visitor;
  const isOwnAccount = address === "own account";
  await consume(services, requester, [perIp(services, requester, "messages")]);
  const limit = perRecipient(services, countedAs(profile, { email, isOwnAccount }), "provider");

  const mailed = await services.db.transaction(async (tx): Promise<Mailed> => {
    const use = isOwnAccount
      ? await consumeIn(services, tx, requester, limit).then(() => "within")
      : await tryConsume(services, tx, limit);
    const id = use === "within" ? newPublicId() : services.keys.sign("shared identity code", email);
    const mailed = { id, email, isOwnAccount };
    if (use === "over") return mailed;

    const userId = (await findAccountByEmail(tx, email))?.id ?? null;
    const [code, link] = [newCode(), newToken()];
    const [ofCode, ofLink] = [codeHash(services, mailed, code), linkHash(services, mailed, link)];
    const terms = { userId, lifetime: MAILED_LIFETIME };
    await storeToken(services, tx, "identity_code", ofCode, { ...terms, data: { twin: ofLink } });
    await storeToken(services, tx, "identity_code", ofLink, { ...terms, data: { twin: ofCode } });
    const letter =
      address === "taken"
        ? linkFirstEmail(provider.label, pageUrl(services, "login"))
        : codeEmail(code, pageUrl(services, "social", link), provider.label);
    await mail(services, tx, { id: userId, email }, letter);
    return mailed;
  });
  return { ...askForAddress(services, visitor), mailed };
}

export type MailedSecret = { code: string } | { token: string };

/** Uses up the code and its link, or throws `invalid_code`. The link cannot be guessed, so no one can lock it. */
export async function redeemMailed(
  services: Services,
  requester: Requester,
  { profile }: Pending,
  mailed: Mailed,
  secret: MailedSecret,
): Promise<void> {
  const isCode = "code" in secret;
  const tokenHash = isCode
    ? codeHash(services, mailed, asTyped(secret.code))
    : linkHash(services, mailed, secret.token);
  await guess(services, requester, {
    rateLimits: [
      perIp(services, requester, "failures"),
      ...(isCode ? [wrongCodesOf(services, profile, mailed)] : []),
    ],
    check: () =>
      services.db.transaction(async (tx) => {
        const token = await consumeToken(tx, "identity_code", tokenHash, services.clock());
        if (token?.data.twin) await consumeToken(tx, "identity_code", token.data.twin, 0);
        return token;
      }),
    refusal: "invalid_code",
    failure: { type: "login", user: { email: mailed.email }, details: { method: "email" } },
  });
}
