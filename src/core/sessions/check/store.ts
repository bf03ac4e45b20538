import { and, asc, between, eq, gt, isNull, lt, not, or, sql } from "drizzle-orm";
import { deleteSome, inJsonArray } from "../../../platform/db/portable.ts";
import { constant, prepared } from "../../../platform/db/prepared.ts";
import type { Db, Tables, Tx } from "../../../platform/db/types.ts";
import type { Instant } from "../../../platform/lib/time.ts";
import { isCurrent } from "../../users/store.ts";
import type { Session } from "../session.ts";
import { copiedFrom, KEY_DEPENDENCIES, SESSION_DEPENDENCIES } from "./dependencies.ts";

export type RevocationRow = Tables["revocations"]["$inferSelect"];

/** A row of the log. It names a state of the database: the one in which that row was the last. */
export type Mark = Pick<RevocationRow, "position" | "stamp">;

export interface Copy {
  session: Session;
  /** A state in which the session was as copied. There is none if the log has been emptied. */
  mark: Mark | undefined;
}

/** How many rows the log keeps, and the most that a process reads at once. One further behind starts afresh. */
export const CATCH_UP_LIMIT = 20_000;

const END_OF_LOG = sql`(select max(position) from revocations)`;

const markIn = ({ revocations: { position, stamp } }: Tables) => ({ position, stamp });

const byHash = prepared((db: Db, tokenHashes: string) => {
  const { tables } = db;
  const { sessions, users, revocations } = tables;
  const { metadata, ...session } = copiedFrom(tables, "sessions", SESSION_DEPENDENCIES);
  const country = sql<string | null>`${metadata} ->> 'country'`;
  const userAgent = sql<string | null>`${metadata} ->> 'userAgent'`;
  const user = copiedFrom(tables, "users", SESSION_DEPENDENCIES);
  return db.orm
    .select({ ...session, country, userAgent, user, mark: markIn(tables) })
    .from(sessions)
    .innerJoin(users, eq(users.id, sessions.userId))
    .leftJoin(revocations, eq(revocations.position, END_OF_LOG))
    .where(
      and(
        inJsonArray(db, sessions.tokenHash, tokenHashes),
        not(users.disabled),
        isCurrent(tables, "sessions"),
      ),
    );
});

/** One statement reads the sessions and their mark, so both come from one snapshot. */
export async function readCopies(db: Db, tokenHashes: string[]): Promise<Copy[]> {
  const rows = await byHash(db, JSON.stringify(tokenHashes));
  return rows.map(({ mark, ...session }) => ({ session, mark: mark ?? undefined }));
}

const keysByHash = prepared((db: Db, tokenHashes: string) => {
  const { tables } = db;
  const { apiKeys, users, revocations } = tables;
  const user = copiedFrom(tables, "users", KEY_DEPENDENCIES);
  return db.orm
    .select({ ...copiedFrom(tables, "apiKeys", KEY_DEPENDENCIES), user, mark: markIn(tables) })
    .from(apiKeys)
    .innerJoin(users, eq(users.id, apiKeys.userId))
    .leftJoin(revocations, eq(revocations.position, END_OF_LOG))
    .where(and(inJsonArray(db, apiKeys.tokenHash, tokenHashes), not(users.disabled), not(apiKeys.suspended)));
});

const OF_ANY_KEY = { isKey: true, authenticatedAt: 0, idleLimit: null, country: null, userAgent: null };

/** The same for API keys. Each has those of its owner's roles that it was made with. */
export async function readKeyCopies(db: Db, tokenHashes: string[]): Promise<Copy[]> {
  const rows = await keysByHash(db, JSON.stringify(tokenHashes));
  return rows.map(({ mark, user, roles, lastUsedAt, ...key }) => ({
    session: {
      ...key,
      ...OF_ANY_KEY,
      lastSeenAt: lastUsedAt ?? 0,
      user: { ...user, roles: user.roles.filter((role) => roles.includes(role)), ownerRoles: user.roles },
    },
    mark: mark ?? undefined,
  }));
}

export async function markKeysUsed(tx: Tx, tokenHashes: string[], at: Instant): Promise<void> {
  const { apiKeys } = tx.tables;
  const { tokenHash, lastUsedAt } = apiKeys;
  await tx.orm
    .update(apiKeys)
    .set({ lastUsedAt: at })
    .where(
      and(
        inJsonArray(tx, tokenHash, JSON.stringify(tokenHashes)),
        or(isNull(lastUsedAt), lt(lastUsedAt, at)),
      ),
    );
}

/** Starts with the row at `position` itself. */
export const revocationsFrom = prepared(({ orm, tables: { revocations } }: Db, position: number) =>
  orm
    .select()
    .from(revocations)
    // Postgres would plan a plain `>=` anew each time, which takes as long as the rest. A range between two
    // subqueries it plans once, and takes to be narrow.
    .where(between(revocations.position, sql`(select cast(${position} as bigint))`, END_OF_LOG))
    .orderBy(asc(revocations.position))
    .limit(constant(CATCH_UP_LIMIT)),
);

/** Oldest first. */
export const latestRevocations = prepared(({ orm, tables: { revocations } }: Db, count: number) =>
  orm
    .select()
    .from(revocations)
    .where(gt(revocations.position, sql`${END_OF_LOG} - ${count}`))
    .orderBy(asc(revocations.position)),
);

export function pruneRevocations(tx: Tx, limit: number): Promise<number> {
  const { revocations } = tx.tables;
  const oldestKept = sql`${END_OF_LOG} - ${CATCH_UP_LIMIT}`;
  return deleteSome(tx, revocations, revocations.position, lt(revocations.position, oldestKept), limit);
}
