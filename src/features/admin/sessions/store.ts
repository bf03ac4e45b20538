import { and, asc, desc, eq, gt, gte, inArray, lte, or, sql } from "drizzle-orm";
import type { StoredSession } from "../../../core/sessions/store.ts";
import type { Purpose } from "../../../core/tokens/purposes.ts";
import { isCurrent } from "../../../core/users/store.ts";
import { inJsonArray } from "../../../platform/db/portable.ts";
import type { Db, Tx } from "../../../platform/db/types.ts";
import type { Instant } from "../../../platform/lib/time.ts";

export type SessionPlace = Pick<StoredSession, "expiresAt" | "id">;

/** Unexpired sessions, the last to expire first. */
export function sessionsByExpiry(
  db: Db,
  { userId, now, after }: { userId?: number; now: Instant; after?: SessionPlace },
  limit: number,
): Promise<Array<{ session: StoredSession; email: string }>> {
  const { sessions, users } = db.tables;
  const { expiresAt, id } = sessions;
  return db.orm
    .select({ session: sessions, email: users.email })
    .from(sessions)
    .innerJoin(users, eq(users.id, sessions.userId))
    .where(
      and(
        gt(expiresAt, now),
        isCurrent(db.tables, "sessions"),
        userId === undefined ? undefined : eq(sessions.userId, userId),
        after && sql`(${expiresAt}, ${id}) < (${sql.param(after.expiresAt, expiresAt)}, ${after.id})`,
      ),
    )
    .orderBy(desc(expiresAt), desc(id))
    .limit(limit);
}

export async function latestExpiry(db: Db): Promise<Instant | undefined> {
  const { sessions } = db.tables;
  const { expiresAt } = sessions;
  const [latest] = await db.orm.select({ expiresAt }).from(sessions).orderBy(desc(expiresAt)).limit(1);
  return latest?.expiresAt;
}

/** A session is from before it if either time says so: renewal moves the one, and instances' clocks differ on the other. */
export type Cutoff = Pick<StoredSession, "createdAt" | "expiresAt">;
export type SessionKey = Pick<StoredSession, "tokenHash" | "userId">;

/** In the order of their users, the one indexed column of a session that never changes. */
export function sessionsBefore(
  db: Db,
  cutoff: Cutoff,
  fromUserId: number | undefined,
  limit: number,
): Promise<SessionKey[]> {
  const { sessions } = db.tables;
  const { tokenHash, userId, createdAt, expiresAt } = sessions;
  return db.orm
    .select({ tokenHash, userId })
    .from(sessions)
    .where(
      and(
        fromUserId === undefined ? undefined : gte(userId, fromUserId),
        or(lte(createdAt, cutoff.createdAt), lte(expiresAt, cutoff.expiresAt)),
      ),
    )
    .orderBy(asc(userId))
    .limit(limit);
}

/** Bearer sessions, those that have been idle since `lastSeenBy`, or both. In the order of their users. */
export function lapsedSessions(
  db: Db,
  { areBearers, lastSeenBy }: { areBearers: boolean; lastSeenBy?: Instant },
  fromUserId: number,
  limit: number,
): Promise<SessionKey[]> {
  const { sessions } = db.tables;
  const { tokenHash, userId, metadata, lastSeenAt } = sessions;
  const isBearer = areBearers ? sql`${metadata} ->> 'isBearer' is not null` : sql`false`;
  return db.orm
    .select({ tokenHash, userId })
    .from(sessions)
    .where(
      and(
        gte(userId, fromUserId),
        or(isBearer, lastSeenBy === undefined ? undefined : lte(lastSeenAt, lastSeenBy)),
      ),
    )
    .orderBy(asc(userId))
    .limit(limit);
}

/** Their hashes. */
export async function anyonesTokens(db: Db, purposes: Purpose[], limit: number): Promise<string[]> {
  const { tokens } = db.tables;
  const rows = await db.orm
    .select({ tokenHash: tokens.tokenHash })
    .from(tokens)
    .where(inArray(tokens.purpose, purposes))
    .limit(limit);
  return rows.map(({ tokenHash }) => tokenHash);
}

export async function deleteTokens(tx: Tx, tokenHashes: string[]): Promise<void> {
  const { tokens } = tx.tables;
  await tx.orm.delete(tokens).where(inJsonArray(tx, tokens.tokenHash, JSON.stringify(tokenHashes)));
}
