import { and, eq, inArray, like, lt, not, sql } from "drizzle-orm";
import { generationOf } from "../../../core/users/store.ts";
import { deleteSome } from "../../../platform/db/portable.ts";
import type { Tx } from "../../../platform/db/types.ts";
import type { Login } from "../logout/store.ts";

/**
 * Carries a session's grants over into the user's new generation, but for those with `offline_access`, which would
 * outlive it. Gives the clients of those.
 */
export async function carryGrantsOver(tx: Tx, userId: number, sessionId: string): Promise<string[]> {
  const { oauthGrants: grants } = tx.tables;
  const generation = generationOf(tx, userId);
  const ofSession = and(
    eq(grants.userId, userId),
    eq(grants.sessionId, sessionId),
    eq(grants.generation, sql`${generation} - 1`),
  );
  await tx.orm
    .update(grants)
    .set({ generation })
    .where(and(ofSession, not(like(grants.scope, "%offline_access%"))));
  const left = await tx.orm.selectDistinct({ clientId: grants.clientId }).from(grants).where(ofSession);
  return left.map(({ clientId }) => clientId);
}

export function deleteEndedGrants(tx: Tx, userId: number, limit: number): Promise<number> {
  const { oauthGrants: grants } = tx.tables;
  const hasEnded = and(eq(grants.userId, userId), lt(grants.generation, generationOf(tx, userId)));
  return deleteSome(tx, grants, grants.id, hasEnded, limit);
}

/** Deletes those of a session that goes on, at every client or at those listed. */
export function takeLoginsOfSession(tx: Tx, sessionId: string, clientIds?: string[]): Promise<Login[]> {
  const { oauthLogins: logins } = tx.tables;
  return tx.orm
    .delete(logins)
    .where(and(eq(logins.sessionId, sessionId), clientIds && inArray(logins.clientId, clientIds)))
    .returning();
}
