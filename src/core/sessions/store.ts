import { and, count, desc, eq, gt, gte, lt, lte, ne, or, type SQL, sql } from "drizzle-orm";
import { type AsText, deleteSome, inJsonArray, jsonFrom } from "../../platform/db/portable.ts";
import type { Span } from "../../platform/db/postgres/partitions.ts";
import { prepared } from "../../platform/db/prepared.ts";
import type { SessionMetadata } from "../../platform/db/schema/shapes.ts";
import type { Db, Tables, Tx } from "../../platform/db/types.ts";
import type { Instant } from "../../platform/lib/time.ts";
import { generationOf } from "../users/store.ts";

export type StoredSession = Tables["sessions"]["$inferSelect"];

const LISTED = 1_000;

const hasNotEnded = (db: Db): SQL =>
  eq(db.tables.sessions.generation, generationOf(db, db.tables.sessions.userId));

const addSession = prepared((tx: Tx, session: AsText<StoredSession, "metadata">) =>
  tx.orm.insert(tx.tables.sessions).values({ ...session, metadata: jsonFrom(tx, session.metadata) }),
);

export async function insertSession(tx: Tx, session: StoredSession): Promise<void> {
  await addSession(tx, { ...session, metadata: JSON.stringify(session.metadata) });
  tx.changes?.push({ type: "session.created", session });
}

export async function findSession(
  db: Db,
  tokenHash: string,
  now: Instant,
): Promise<StoredSession | undefined> {
  const { sessions } = db.tables;
  const [session] = await db.orm
    .select()
    .from(sessions)
    .where(and(eq(sessions.tokenHash, tokenHash), gt(sessions.expiresAt, now), hasNotEnded(db)));
  return session;
}

export async function findSessionById(
  db: Db,
  userId: number,
  id: string,
): Promise<StoredSession | undefined> {
  const { sessions } = db.tables;
  const [session] = await db.orm
    .select()
    .from(sessions)
    .where(and(eq(sessions.userId, userId), eq(sessions.id, id), hasNotEnded(db)));
  return session;
}

/** Newest first. */
export function sessionsOf(db: Db, userId: number, now: Instant): Promise<StoredSession[]> {
  const { sessions } = db.tables;
  return db.orm
    .select()
    .from(sessions)
    .where(
      and(
        eq(sessions.userId, userId),
        gt(sessions.expiresAt, now),
        eq(sessions.generation, generationOf(db, userId)),
      ),
    )
    .orderBy(desc(sessions.createdAt))
    .limit(LISTED);
}

export async function updateSession(
  tx: Tx,
  tokenHash: string,
  change: Partial<Pick<StoredSession, "tokenHash" | "authenticatedAt" | "lastSeenAt">>,
): Promise<void> {
  const { sessions } = tx.tables;
  await tx.orm.update(sessions).set(change).where(eq(sessions.tokenHash, tokenHash));
}

/** For a session whose account the transaction has locked. */
export async function amendSessionMetadata(
  tx: Tx,
  tokenHash: string,
  change: (before: SessionMetadata) => SessionMetadata,
): Promise<void> {
  const { sessions } = tx.tables;
  const session = await findSession(tx, tokenHash, 0);
  if (!session) return;
  const metadata = { ...session.metadata, ...change(session.metadata) };
  await tx.orm.update(sessions).set({ metadata }).where(eq(sessions.tokenHash, tokenHash));
}

export async function markSeen(tx: Tx, tokenHashes: string[], lastSeenAt: Instant): Promise<void> {
  const { sessions } = tx.tables;
  await tx.orm
    .update(sessions)
    .set({ lastSeenAt })
    .where(
      and(
        inJsonArray(tx, sessions.tokenHash, JSON.stringify(tokenHashes)),
        lt(sessions.lastSeenAt, lastSeenAt),
      ),
    );
}

async function deleteSessions(tx: Tx, condition: SQL | undefined): Promise<StoredSession[]> {
  const ended = await tx.orm.delete(tx.tables.sessions).where(condition).returning();
  for (const session of ended) tx.changes?.push({ type: "session.ended", session });
  return ended;
}

export async function deleteSessionsByHash(tx: Tx, tokenHashes: string[]): Promise<StoredSession[]> {
  if (tokenHashes.length === 0) return [];
  return deleteSessions(tx, inJsonArray(tx, tx.tables.sessions.tokenHash, JSON.stringify(tokenHashes)));
}

export function deleteSessionById(tx: Tx, userId: number, id: string): Promise<StoredSession[]> {
  const { sessions } = tx.tables;
  return deleteSessions(tx, and(eq(sessions.userId, userId), eq(sessions.id, id)));
}

/** Ends the user's sessions, but for the one that is carried over, and says how many that was. */
export async function beginGeneration(tx: Tx, userId: number, exceptId?: string): Promise<number> {
  const { sessions, users } = tx.tables;
  const ofUser = eq(sessions.userId, userId);
  const generation = generationOf(tx, userId);
  const [ended] = await tx.orm
    .select({ total: count() })
    .from(sessions)
    .where(
      and(ofUser, eq(sessions.generation, generation), exceptId ? ne(sessions.id, exceptId) : undefined),
    );
  await tx.orm
    .update(users)
    .set({ generation: sql`${users.generation} + 1` })
    .where(eq(users.id, userId));
  if (exceptId)
    await tx.orm
      .update(sessions)
      .set({ generation })
      .where(and(ofUser, eq(sessions.id, exceptId)));
  return ended?.total ?? 0;
}

export async function deleteEndedSessions(tx: Tx, userId: number, limit: number): Promise<number> {
  const { sessions } = tx.tables;
  const ended = await tx.orm
    .select({ tokenHash: sessions.tokenHash })
    .from(sessions)
    .where(and(eq(sessions.userId, userId), lt(sessions.generation, generationOf(tx, userId))))
    .limit(limit);
  await deleteSessionsByHash(
    tx,
    ended.map(({ tokenHash }) => tokenHash),
  );
  return ended.length;
}

export function deleteExpiredSessions(
  tx: Tx,
  now: Instant,
  limit: number,
  spared: Span[] = [],
): Promise<number> {
  const { sessions } = tx.tables;
  const { expiresAt } = sessions;
  const outside = spared.map(({ from, to }) => or(lt(expiresAt, from), gte(expiresAt, to)));
  return deleteSome(tx, sessions, sessions.tokenHash, and(lte(expiresAt, now), ...outside), limit);
}
