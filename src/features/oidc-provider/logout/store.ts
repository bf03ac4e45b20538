import { and, eq, inArray, lte, sql } from "drizzle-orm";
import type { SessionTimes } from "../../../core/sessions/session.ts";
import { isCurrent } from "../../../core/users/store.ts";
import { forUpdate } from "../../../platform/db/portable.ts";
import { constant, prepared } from "../../../platform/db/prepared.ts";
import type { Db, Tables, Tx } from "../../../platform/db/types.ts";
import type { Instant } from "../../../platform/lib/time.ts";

export type Login = Tables["oauthLogins"]["$inferSelect"];

export async function noteLogin(tx: Tx, login: Login): Promise<void> {
  await tx.orm.insert(tx.tables.oauthLogins).values(login).onConflictDoNothing();
}

export const anyDueLogin = prepared(({ orm, tables: { oauthLogins: logins } }: Db, now: Instant) =>
  orm
    .select({ sessionId: logins.sessionId })
    .from(logins)
    .where(lte(logins.dueAt, sql.param(now, logins.dueAt)))
    .limit(constant(1)),
);

/** Locked, so that a session which ends meanwhile makes its login due again only after this transaction. */
export function lockDueLogins(tx: Tx, now: Instant, limit: number): Promise<Login[]> {
  const { oauthLogins: logins } = tx.tables;
  return forUpdate(tx, tx.orm.select().from(logins).where(lte(logins.dueAt, now)).limit(limit));
}

export async function sessionOfLogin(
  db: Db,
  { sessionId, subject }: Login,
): Promise<SessionTimes | undefined> {
  const { sessions, users } = db.tables;
  const { expiresAt, lastSeenAt, idleLimit } = sessions;
  const [session] = await db.orm
    .select({ expiresAt, lastSeenAt, idleLimit })
    .from(users)
    .innerJoin(sessions, eq(sessions.userId, users.id))
    .where(and(eq(users.uid, subject), eq(sessions.id, sessionId), isCurrent(db.tables, "sessions")));
  return session;
}

/** Without a time, it is deleted. */
export async function postponeLogin(
  tx: Tx,
  { sessionId, clientId }: Login,
  dueAt: Instant | undefined,
): Promise<void> {
  const { oauthLogins: logins } = tx.tables;
  const it = and(eq(logins.sessionId, sessionId), eq(logins.clientId, clientId));
  await (dueAt === undefined
    ? tx.orm.delete(logins).where(it)
    : tx.orm.update(logins).set({ dueAt }).where(it));
}

/** Deletes those of the user's sessions at one client, or that of one session. */
export function takeLoginsOf(tx: Tx, userId: number, clientId: string, sessionId?: string): Promise<Login[]> {
  const { oauthLogins: logins, sessions } = tx.tables;
  const own = tx.orm
    .select({ id: sessions.id })
    .from(sessions)
    .where(
      and(eq(sessions.userId, userId), sessionId === undefined ? undefined : eq(sessions.id, sessionId)),
    );
  return tx.orm
    .delete(logins)
    .where(and(eq(logins.clientId, clientId), inArray(logins.sessionId, own)))
    .returning();
}
