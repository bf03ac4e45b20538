import { and, asc, desc, eq, gt, isNull, type SQL } from "drizzle-orm";
import type { Db, Tables, Tx } from "../../../platform/db/types.ts";
import type { Instant } from "../../../platform/lib/time.ts";
import type { OAuthClient } from "../clients/store.ts";

export type Consent = Tables["oauthConsents"]["$inferSelect"];

export async function findConsent(db: Db, userId: number, clientId: string): Promise<Consent | undefined> {
  const { oauthConsents: consents } = db.tables;
  const [consent] = await db.orm
    .select()
    .from(consents)
    .where(and(eq(consents.userId, userId), eq(consents.clientId, clientId)));
  return consent;
}

/** For a user whose account the transaction has locked. */
export async function saveConsent(
  tx: Tx,
  userId: number,
  { id: clientId, revision }: OAuthClient,
  allowed: string[],
  now: Instant,
): Promise<void> {
  const { oauthConsents: consents } = tx.tables;
  const set = { allowed: [...new Set(allowed)], clientRevision: revision, lastUsedAt: now };
  await tx.orm
    .insert(consents)
    .values({ userId, clientId, createdAt: now, ...set })
    .onConflictDoUpdate({ target: [consents.userId, consents.clientId], set });
}

/** Without `allowed`, it is deleted. One that was given again for a later revision of its client is left alone. */
export async function replaceAllowed(
  tx: Tx,
  { userId, clientId, clientRevision }: Consent,
  allowed: string[] | undefined,
): Promise<void> {
  const { oauthConsents: consents } = tx.tables;
  const it = and(
    eq(consents.userId, userId),
    eq(consents.clientId, clientId),
    eq(consents.clientRevision, clientRevision),
  );
  await (allowed ? tx.orm.update(consents).set({ allowed }).where(it) : tx.orm.delete(consents).where(it));
}

type ConsentsWithClients = Promise<Array<{ consent: Consent; client: OAuthClient }>>;

function withClients(
  { orm, tables: { oauthConsents: consents, oauthClients: clients } }: Db,
  userId: number,
  only?: SQL,
) {
  return orm
    .select({ consent: consents, client: clients })
    .from(consents)
    .innerJoin(clients, eq(clients.id, consents.clientId))
    .where(and(eq(consents.userId, userId), only));
}

/** The most recently used first, and a thousand at most. */
export function consentsOf(db: Db, userId: number): ConsentsWithClients {
  return withClients(db, userId).orderBy(desc(db.tables.oauthConsents.lastUsedAt)).limit(1_000);
}

/** All of the user's, but for those to clients that registered themselves. */
export function consentsToVettedClients(db: Db, userId: number): ConsentsWithClients {
  return withClients(db, userId, isNull(db.tables.oauthClients.expiresAt));
}

/** One client's, or all. False if there were none. */
export async function deleteConsents(tx: Tx, userId: number, clientId?: string): Promise<boolean> {
  const { oauthConsents: consents } = tx.tables;
  const deleted = await tx.orm
    .delete(consents)
    .where(
      and(eq(consents.userId, userId), clientId === undefined ? undefined : eq(consents.clientId, clientId)),
    )
    .returning({ userId: consents.userId });
  return deleted.length > 0;
}

/** A page of them, in the order of their users' ids. */
export function consentsToClient(
  db: Db,
  clientId: string,
  afterUserId: number,
  limit: number,
): Promise<Consent[]> {
  const { oauthConsents: consents } = db.tables;
  return db.orm
    .select()
    .from(consents)
    .where(and(eq(consents.clientId, clientId), gt(consents.userId, afterUserId)))
    .orderBy(asc(consents.userId))
    .limit(limit);
}
