import { and, asc, eq, gt, notExists, type SQL } from "drizzle-orm";
import { inJsonArray } from "../../../platform/db/portable.ts";
import type { Db, Tx } from "../../../platform/db/types.ts";
import type { Login } from "../logout/store.ts";

/** The client's sign-ins that have no tokens left. */
function isOver(
  { orm, tables: { oauthLogins: logins, oauthGrants: grants } }: Db,
  clientId: string,
): SQL | undefined {
  const tokens = orm
    .select({ id: grants.id })
    .from(grants)
    .where(
      and(eq(grants.sessionId, logins.sessionId), eq(grants.clientId, clientId), eq(grants.isRedeemed, true)),
    );
  return and(eq(logins.clientId, clientId), notExists(tokens));
}

/** A page of session ids, in order. */
export async function sessionsWithoutGrants(
  db: Db,
  clientId: string,
  afterId: string,
  limit: number,
): Promise<string[]> {
  const { oauthLogins: logins } = db.tables;
  const rows = await db.orm
    .select({ sessionId: logins.sessionId })
    .from(logins)
    .where(and(isOver(db, clientId), gt(logins.sessionId, afterId)))
    .orderBy(asc(logins.sessionId))
    .limit(limit);
  return rows.map(({ sessionId }) => sessionId);
}

/** Spares a session that has signed in to the client again since it was listed. */
export function takeLoginsWithoutGrants(tx: Tx, clientId: string, sessionIds: string[]): Promise<Login[]> {
  const { oauthLogins: logins } = tx.tables;
  return tx.orm
    .delete(logins)
    .where(and(isOver(tx, clientId), inJsonArray(tx, logins.sessionId, JSON.stringify(sessionIds))))
    .returning();
}
