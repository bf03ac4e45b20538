import { and, desc, eq, inArray, lte, not } from "drizzle-orm";
import { deleteSome } from "../../platform/db/portable.ts";
import type { Db, Tables, Tx } from "../../platform/db/types.ts";
import type { Instant } from "../../platform/lib/time.ts";

export type StoredKey = Tables["apiKeys"]["$inferSelect"];

export async function insertKey(tx: Tx, key: StoredKey): Promise<void> {
  await tx.orm.insert(tx.tables.apiKeys).values(key);
}

/** Newest first, expired ones too. */
export function keysOf(db: Db, userId: number): Promise<StoredKey[]> {
  const { apiKeys } = db.tables;
  return db.orm
    .select()
    .from(apiKeys)
    .where(eq(apiKeys.userId, userId))
    .orderBy(desc(apiKeys.createdAt), apiKeys.id);
}

export async function updateKey(
  tx: Tx,
  { tokenHash }: StoredKey,
  change: Partial<Pick<StoredKey, "roles" | "suspended">>,
): Promise<void> {
  const { apiKeys } = tx.tables;
  await tx.orm.update(apiKeys).set(change).where(eq(apiKeys.tokenHash, tokenHash));
}

/** One key of the user's, or all. Gives their ids. */
export async function deleteKeys(tx: Tx, userId: number, id?: string): Promise<string[]> {
  const { apiKeys } = tx.tables;
  const deleted = await tx.orm
    .delete(apiKeys)
    .where(and(eq(apiKeys.userId, userId), id === undefined ? undefined : eq(apiKeys.id, id)))
    .returning({ id: apiKeys.id });
  return deleted.map((key) => key.id);
}

export function deleteKeysExpiredBy(tx: Tx, instant: Instant, limit: number): Promise<number> {
  const { apiKeys } = tx.tables;
  return deleteSome(tx, apiKeys, apiKeys.tokenHash, lte(apiKeys.expiresAt, instant), limit);
}

/** At most `limit` of them, and says how many. */
export async function suspendKeysMadeBy(tx: Tx, instant: Instant, limit: number): Promise<number> {
  const { apiKeys } = tx.tables;
  const { tokenHash, createdAt, suspended } = apiKeys;
  const some = tx.orm
    .select({ tokenHash })
    .from(apiKeys)
    .where(and(lte(createdAt, instant), not(suspended)))
    .limit(limit);
  return (
    await tx.orm
      .update(apiKeys)
      .set({ suspended: true })
      .where(inArray(tokenHash, some))
      .returning({ tokenHash })
  ).length;
}
