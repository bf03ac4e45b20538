import { canMail } from "../../platform/config/capabilities.ts";
import type { UndoPoint } from "../../platform/db/schema/shapes.ts";
import type { Tx } from "../../platform/db/types.ts";
import { deviceName } from "../../platform/lib/device-name.ts";
import type { RequestSource } from "../../platform/lib/requester.ts";
import { mail } from "../delivery/outbox.ts";
import type { Services } from "../services.ts";
import { tryConsume } from "../throttling/consume.ts";
import { noticesTo } from "../throttling/rate-limits.ts";
import { issueToken } from "../tokens/issue.ts";
import { nextRevision, UNDO_WINDOW } from "../users/changes/store.ts";
import { allowsPassword } from "../users/required-providers.ts";
import type { User } from "../users/user.ts";
import type { Notice } from "./emails.ts";
import { pageUrl } from "./links.ts";
import { undoPointOf } from "./store.ts";

/** Who did it, so that the owner can tell whether it was them, and undo it if not. */
export interface Initiator {
  requester: RequestSource;
  sessionId?: string;
  /** How far back the link reaches, where the session may have ended. */
  since?: UndoPoint;
}

const UNDOES =
  "If that was you, there is nothing to do. If not, the link below signs everyone out and undoes recent changes.";
const LAST_FOR_NOW =
  "Several notices like this one have been sent, so the next will be left out for up to 15 minutes.";

/**
 * Tells the owner of a change, with a "this wasn't me" link. A notice over the recipient's limit is left out. That
 * hides nothing: the owner has just had others of its kind, and their links undo whatever came later too.
 */
export async function notify(
  services: Services,
  tx: Tx,
  user: User,
  notice: Notice,
  { requester, sessionId, since }: Initiator,
): Promise<void> {
  const paragraphs = await admit(services, tx, user, notice, requester);
  if (!paragraphs) return;
  const revision = await nextRevision(tx, user.id);
  since ??= sessionId ? await undoPointOf(tx, user.id, sessionId) : undefined;
  const data = { email: user.email, sessionId, revision, since: since ?? { revision, at: services.clock() } };
  const token = await issueToken(services, tx, "not_me", { userId: user.id, lifetime: UNDO_WINDOW, data });
  const lifetime = user.emailVerified
    ? "It works for up to 7 days."
    : "This email address was never verified, so the link stops working as soon as the account moves to another, and within a week in any case. After that, contact the people who run this site.";
  await mail(services, tx, user, {
    subject: notice.subject,
    paragraphs: [
      ...paragraphs,
      `${UNDOES}${allowsPassword(services.config, user.email) ? " You can then choose a new password." : ""} ${lifetime}`,
    ],
    link: { label: "This wasn't me", url: pageUrl(services, "not-me", token) },
  });
}

/** A notice of what the recipient cannot undo. */
export async function inform(
  services: Services,
  tx: Tx,
  user: User,
  notice: Notice,
  requester?: RequestSource,
): Promise<void> {
  const paragraphs = await admit(services, tx, user, notice, requester);
  const footnote = "If you did not expect this, contact the people who run this site.";
  const to = { id: notice.outlivesAccount ? null : user.id, email: user.email };
  if (paragraphs) await mail(services, tx, to, { subject: notice.subject, paragraphs, footnote });
}

/** The notice's text, if it may be sent. */
async function admit(
  services: Services,
  tx: Tx,
  user: User,
  notice: Notice,
  from?: RequestSource,
): Promise<string[] | undefined> {
  if (!canMail(services.config)) return undefined;
  const use = notice.isLimitedElsewhere
    ? "within"
    : await tryConsume(services, tx, noticesTo(services, user, notice.subject));
  if (use === "over") return undefined;
  const source =
    from &&
    `When: ${new Date(services.clock()).toUTCString()}. From: ${deviceName(from.userAgent ?? null)}, ${from.ip}.`;
  return [...notice.paragraphs, ...(source ? [source] : []), ...(use === "last" ? [LAST_FOR_NOW] : [])];
}
