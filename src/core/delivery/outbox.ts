import { canMail } from "../../platform/config/capabilities.ts";
import type { Tx } from "../../platform/db/types.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import { days } from "../../platform/lib/time.ts";
import type { Services } from "../services.ts";
import type { EmailMessage, OutboxKind, OutboxMessages } from "./messages.ts";
import { insertEntry } from "./store.ts";
import { TRAFFIC } from "./traffic.ts";

export interface DeliveryOptions {
  /** Erasing this user withdraws the entry. */
  userId: number | null;
  /** How long delivery is tried. */
  lifetime?: number;
}

/** Queues a message in the transaction of the change it tells of. It is encrypted, as it may hold a link. */
export async function enqueue<Kind extends OutboxKind>(
  { keys, clock, scheduler }: Services,
  tx: Tx,
  kind: Kind,
  message: OutboxMessages[Kind],
  { userId, lifetime = days(7) }: DeliveryOptions,
): Promise<void> {
  const now = clock();
  const sealedPayload = keys.seal("outbox", JSON.stringify(message), kind);
  await insertEntry(tx, {
    kind,
    userId,
    lane: keys.sign("outbox lane", TRAFFIC[kind].laneOf(message)).slice(0, 16),
    sealedPayload,
    createdAt: now,
    dueAt: now,
    expiresAt: now + lifetime,
  });
  tx.afterCommit(() => scheduler.wake(kind));
}

/** Does nothing where mail is off: a notice that cannot be sent must not block the change. */
export async function mail(
  services: Services,
  tx: Tx,
  to: { id: number | null; email: string },
  message: EmailMessage,
): Promise<void> {
  if (canMail(services.config))
    await enqueue(services, tx, "mail", { to: to.email, letter: message }, { userId: to.id });
}

/** For actions that are pointless without their mail. */
export function requireMail({ config }: Services): void {
  if (!canMail(config)) throw new Refusal("mail_not_configured", { retryAfterSeconds: 3600 });
}
