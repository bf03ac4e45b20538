import { audit } from "../../core/audit/record.ts";
import type { Notice } from "../../core/notices/emails.ts";
import { inform, notify } from "../../core/notices/notify.ts";
import type { Services } from "../../core/services.ts";
import { asCaller } from "../../core/sessions/as-caller.ts";
import { KEY_PREFIX } from "../../core/sessions/prefixes.ts";
import type { Caller } from "../../core/sessions/session.ts";
import { consumeIn } from "../../core/throttling/consume.ts";
import { perUser } from "../../core/throttling/rate-limits.ts";
import { checkedName } from "../../core/users/profile.ts";
import type { UserRow } from "../../core/users/user.ts";
import type { Config } from "../../platform/config/config.ts";
import { hashToken, newPublicId, newToken } from "../../platform/crypto/tokens.ts";
import type { AuditDetails } from "../../platform/db/schema/shapes.ts";
import type { Tx } from "../../platform/db/types.ts";
import { invalidField, Refusal } from "../../platform/lib/errors.ts";
import { days, type Instant } from "../../platform/lib/time.ts";
import { actOf, onAccount, SHELL } from "../admin/operator.ts";
import { instantFrom } from "../admin/trail/filter.ts";
import { type KeyView, keyView } from "./list.ts";
import { deleteKeys, insertKey, keysOf } from "./store.ts";

const MOST_KEYS = 50;
const USUAL_DAYS = 90;
export const LONGEST_KEY_NAME = 100;

export interface KeyRequest {
  name: string;
  expires_at?: string;
  roles?: string[];
}

export type NewKey = KeyView & { key: string };

export const usualDays = ({ API_KEY_MAX_DAYS }: Config): number =>
  Math.min(USUAL_DAYS, API_KEY_MAX_DAYS ?? Infinity);

/** The owner comes from the session, and from nowhere else. */
export function createOwnKey(services: Services, caller: Caller, request: KeyRequest): Promise<NewKey> {
  const { requester, session } = caller;
  return asCaller(services, caller, async (tx, account) => {
    const made = await addKey(services, tx, account, request);
    await consumeIn(services, tx, requester, perUser(services, account.id, "api key"));
    await notify(services, tx, account, keyNotice(made), { requester, sessionId: session.id });
    audit(services, tx, {
      type: "api_key_created",
      actor: "user",
      requester,
      user: account,
      details: detailsOf(made),
    });
    return made;
  });
}

/** For a service's account. Only a shell may do it: an administrator could otherwise pass for any user in the app. */
export function createKeyFromShell(services: Services, userId: number, request: KeyRequest): Promise<NewKey> {
  return onAccount(services, SHELL, userId, async (tx, account) => {
    if (account.disabled) throw new Refusal("account_disabled");
    const made = await addKey(services, tx, account, request);
    await inform(services, tx, account, keyNotice(made));
    audit(services, tx, actOf(SHELL, "admin_api_key_created", account, detailsOf(made)));
    return made;
  });
}

async function addKey(services: Services, tx: Tx, account: UserRow, request: KeyRequest): Promise<NewKey> {
  const now = services.clock();
  const key = newKey();
  const stored = {
    tokenHash: hashToken(key),
    id: newPublicId(),
    userId: account.id,
    name: nameFrom(request.name),
    hint: key.slice(-4),
    roles: rolesFrom(account, request.roles),
    createdAt: now,
    expiresAt: expiryFrom(services.config, request.expires_at, now),
    lastUsedAt: null,
    suspended: false,
  };
  await makeRoom(tx, account.id, now);
  await insertKey(tx, stored);
  return { ...keyView(services, stored), key };
}

/** It ends in the CRC-32 of all that comes before, by which a secret scanner can tell it from a lookalike. */
function newKey(): string {
  const start = KEY_PREFIX + newToken();
  return start + Bun.hash.crc32(start).toString(16).padStart(8, "0");
}

function nameFrom(input: string): string {
  const name = [...input.trim()].length <= LONGEST_KEY_NAME && checkedName(input);
  if (!name) throw invalidField("name", `Give a name of 1 to ${LONGEST_KEY_NAME} characters.`);
  return name;
}

/** A role that is not held is refused, or it would lie in wait until the owner was given it. */
function rolesFrom(account: UserRow, asked: string[] = []): string[] {
  if (!asked.every((role) => account.roles.includes(role)))
    throw invalidField("roles", "A key can have only roles that its owner has.");
  return account.roles.filter((role) => asked.includes(role));
}

function expiryFrom(config: Config, text: string | undefined, now: Instant): Instant {
  const expiresAt = instantFrom("expires_at", text) ?? now + days(usualDays(config));
  if (expiresAt <= now) throw invalidField("expires_at", "The expiry must be in the future.");
  if (expiresAt > now + days(config.API_KEY_MAX_DAYS ?? Infinity))
    throw invalidField("expires_at", `A key can last ${config.API_KEY_MAX_DAYS} days at most.`);
  return expiresAt;
}

/** An expired key is kept only for show, so the oldest gives way. */
async function makeRoom(tx: Tx, userId: number, now: Instant): Promise<void> {
  const keys = await keysOf(tx, userId);
  if (keys.length < MOST_KEYS) return;
  const expired = keys.findLast(({ expiresAt }) => expiresAt <= now);
  if (!expired)
    throw new Refusal("limit_reached", {
      detail: `An account can have ${MOST_KEYS} API keys. Revoke one first.`,
    });
  await deleteKeys(tx, userId, expired.id);
}

// The name is left out, as it may be personal, and erasure keeps an event's details.
const detailsOf = ({ id, roles, expires_at }: KeyView): AuditDetails => ({ key: id, roles, expires_at });

// And out of the mail, where an intruder could use it to put words of their own.
const keyNotice = ({ hint, expires_at }: KeyView): Notice => ({
  subject: "An API key was created",
  paragraphs: [
    `An API key that ends in ${hint} was created for your account. Whoever has it can use the app in your name until ${new Date(expires_at).toUTCString()}, even if you change your password. You can revoke it on your account page.`,
  ],
});
