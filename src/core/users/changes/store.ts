import { and, asc, eq, gt, inArray, lte, sql } from "drizzle-orm";
import { deleteSome } from "../../../platform/db/portable.ts";
import type { AccountChange } from "../../../platform/db/schema/shapes.ts";
import type { Db, Tables, Tx } from "../../../platform/db/types.ts";
import type { Instant } from "../../../platform/lib/time.ts";
import { days } from "../../../platform/lib/time.ts";

/** How long a "this wasn't me" link works, and so the furthest back that it reaches. */
export const UNDO_WINDOW = days(7);

export type RecordedChange<Kind extends AccountChange["kind"] = AccountChange["kind"]> =
  Tables["accountChanges"]["$inferSelect"] & { change: { kind: Kind } };

/** For an account that the transaction has locked. */
export async function nextRevision(tx: Tx, userId: number): Promise<number> {
  const { users } = tx.tables;
  const [row] = await tx.orm
    .update(users)
    .set({ revision: sql`${users.revision} + 1` })
    .where(eq(users.id, userId))
    .returning({ revision: users.revision });
  return row?.revision ?? 0;
}

export async function recordChange(
  tx: Tx,
  userId: number,
  change: AccountChange,
  createdAt: Instant,
): Promise<void> {
  const revision = await nextRevision(tx, userId);
  await tx.orm.insert(tx.tables.accountChanges).values({ userId, revision, change, createdAt });
}

/** Those of the given kinds after the revision that can still be undone, oldest first. */
export async function changesSince<Kind extends AccountChange["kind"]>(
  db: Db,
  userId: number,
  kind: Kind | Kind[],
  revision: number,
  now: Instant,
): Promise<RecordedChange<Kind>[]> {
  const { accountChanges: changes } = db.tables;
  const kinds: string[] = [kind].flat();
  const all = await db.orm
    .select()
    .from(changes)
    .where(
      and(
        eq(changes.userId, userId),
        gt(changes.revision, revision),
        gt(changes.createdAt, now - UNDO_WINDOW),
      ),
    )
    .orderBy(asc(changes.revision));
  return all.filter((each): each is RecordedChange<Kind> => kinds.includes(each.change.kind));
}

export async function amendChange(
  tx: Tx,
  { userId, revision }: RecordedChange,
  change: AccountChange,
): Promise<void> {
  const { accountChanges: changes } = tx.tables;
  await tx.orm
    .update(changes)
    .set({ change })
    .where(and(eq(changes.userId, userId), eq(changes.revision, revision)));
}

export async function deleteChanges(tx: Tx, userId: number, recorded: RecordedChange[]): Promise<void> {
  const { accountChanges: changes } = tx.tables;
  const revisions = recorded.map(({ revision }) => revision);
  await tx.orm.delete(changes).where(and(eq(changes.userId, userId), inArray(changes.revision, revisions)));
}

export function deleteOldChanges(tx: Tx, now: Instant, limit: number): Promise<number> {
  const { accountChanges: changes } = tx.tables;
  return deleteSome(
    tx,
    changes,
    [changes.userId, changes.revision],
    lte(changes.createdAt, now - UNDO_WINDOW),
    limit,
  );
}
