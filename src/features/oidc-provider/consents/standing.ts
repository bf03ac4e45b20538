import type { Database } from "../../../platform/db/database.ts";
import type { Db } from "../../../platform/db/types.ts";
import { mayActForUser } from "../clients/audiences.ts";
import { hasLost, termsSince } from "../clients/history.ts";
import type { OAuthClient } from "../clients/store.ts";
import { isOffered, STANDARD_SCOPES } from "../scopes.ts";
import { type Consent, findConsent, replaceAllowed } from "./store.ts";

/** The scopes and resources of a consent that the client has never lost since. Undefined if it has lost the whole. */
export function stillAllowed(client: OAuthClient, consent: Consent): string[] | undefined {
  if (hasLost(client, consent, "approvals")) return undefined;
  const since = termsSince(client, consent);
  const scopes = [...STANDARD_SCOPES, ...since.flatMap(({ settings }) => settings.scopes)];
  return consent.allowed.filter((name) =>
    since.every((terms) => (scopes.includes(name) ? isOffered(terms, name) : mayActForUser(terms, name))),
  );
}

export async function allowedTo(db: Db, userId: number, client: OAuthClient): Promise<string[] | undefined> {
  const consent = await findConsent(db, userId, client.id);
  return consent && stillAllowed(client, consent);
}

/** Cuts each consent down to what is left of it, and deletes those of which nothing is. */
export async function trimConsents<Row extends Consent>(
  db: Database,
  pages: AsyncIterable<Row[]>,
  leftOf: (consent: Row) => string[] | undefined,
  stopping?: AbortSignal,
): Promise<void> {
  for await (const page of pages) {
    const changed = page.filter((consent) => leftOf(consent)?.length !== consent.allowed.length);
    await db.batches.each(
      [changed],
      async (tx, consents) => {
        for (const consent of consents) await replaceAllowed(tx, consent, leftOf(consent));
      },
      stopping,
    );
  }
}
