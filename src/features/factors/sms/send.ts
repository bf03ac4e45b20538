import type { ActorKind } from "../../../core/audit/event.ts";
import { audit } from "../../../core/audit/record.ts";
import { enqueue } from "../../../core/delivery/outbox.ts";
import { knownDevice } from "../../../core/devices/devices.ts";
import type { Services } from "../../../core/services.ts";
import { findSessionById } from "../../../core/sessions/store.ts";
import { consume, hasRoom } from "../../../core/throttling/consume.ts";
import {
  countOnly,
  perIp,
  type RateLimit,
  reservedTexts,
  textMessages,
} from "../../../core/throttling/rate-limits.ts";
import { findToken } from "../../../core/tokens/store.ts";
import { lockAccount } from "../../../core/users/store.ts";
import type { User } from "../../../core/users/user.ts";
import { canText } from "../../../platform/config/capabilities.ts";
import type { Tx } from "../../../platform/db/types.ts";
import { Refusal } from "../../../platform/lib/errors.ts";
import type { Requester } from "../../../platform/lib/requester.ts";
import { issueSentCode, SENT_CODE_LIFETIME } from "../sent-codes.ts";
import { phoneOf, textablePhone } from "./phone.ts";

export interface Recipient {
  requester: Requester;
  user: User;
  actor: ActorKind;
}

/** Texts the enrolled number a code that answers one challenge, or re-authenticates one session. */
export async function sendSmsCode(services: Services, recipient: Recipient, binding: string): Promise<void> {
  const { requester, user } = recipient;
  const enrolled = await phoneOf(services, services.db, user.id);
  if (!enrolled) throw new Refusal("not_found", { detail: "This account has no phone number." });
  // The list of countries may have shrunk since the number was enrolled.
  const phone = await textablePhone(services, enrolled);
  await limitText(services, requester, await codeTextLimits(services, recipient, phone));
  await services.db.transaction(async (tx) => {
    await lockAccount(tx, user.id);
    if (!(await isStillOpen(services, tx, user.id, binding))) throw new Refusal("not_authenticated");
    if ((await phoneOf(services, tx, user.id)) !== phone) throw new Refusal("not_found");
    const code = await issueSentCode(services, tx, "sms_code", { userId: user.id, binding, data: {} });
    await textCode(services, tx, recipient, phone, code);
  });
}

/**
 * Other accounts can use up the limit for all, neighbours that of the IP address, and someone with the password the
 * user's own. The number's reserve is kept for when that has happened.
 */
async function codeTextLimits(
  services: Services,
  { requester, user, actor }: Recipient,
  phone: string,
): Promise<RateLimit[]> {
  const perAddress = perIp(services, requester, "messages");
  const [perUser, perNumber, inAll] = textMessages(services, user.id, phone, "code");
  const usual = [perAddress, perUser, perNumber, inAll];
  const rooms = await Promise.all(usual.map((limit) => hasRoom(services, limit)));
  if (rooms.every(Boolean)) return usual;
  const isKnownDevice =
    actor === "anonymous" && (await knownDevice(services.db, requester, user.email)) !== undefined;
  const waived = isKnownDevice ? usual : [perAddress, inAll];
  return [
    ...usual.map((limit) => (waived.includes(limit) ? countOnly(limit) : limit)),
    reservedTexts(services, phone, isKnownDevice),
  ];
}

/** The session or challenge may have been revoked while the request was on its way here. */
async function isStillOpen({ clock }: Services, tx: Tx, userId: number, binding: string): Promise<boolean> {
  const challenge = await findToken(tx, "mfa_challenge", binding, clock());
  return (challenge ?? (await findSessionById(tx, userId, binding))) !== undefined;
}

export async function limitText(
  services: Services,
  requester: Requester,
  rateLimits: RateLimit[],
): Promise<void> {
  if (!canText(services.config)) throw new Refusal("sms_not_configured", { retryAfterSeconds: 3600 });
  await consume(services, requester, rateLimits);
}

export async function textCode(
  services: Services,
  tx: Tx,
  recipient: Recipient,
  to: string,
  code: string,
): Promise<void> {
  const text = `${code} is your ${services.config.APP_NAME} code. Do not share it with anyone.`;
  await enqueue(
    services,
    tx,
    "sms",
    { to, text },
    { userId: recipient.user.id, lifetime: SENT_CODE_LIFETIME },
  );
  audit(services, tx, { type: "code_sent", ...recipient, details: { method: "sms" } });
}
