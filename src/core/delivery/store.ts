import { and, asc, count, eq, gt, inArray, lte, min, or, sql } from "drizzle-orm";
import { prepared } from "../../platform/db/prepared.ts";
import type { Db, Tables, Tx } from "../../platform/db/types.ts";
import type { Instant } from "../../platform/lib/time.ts";

export type Entry = Tables["outbox"]["$inferSelect"];

export async function insertEntry(tx: Tx, entry: Omit<Entry, "id" | "attempts" | "lane">): Promise<void> {
  await tx.orm.insert(tx.tables.outbox).values(entry);
}

const due = prepared(
  ({ orm, tables: { outbox } }: Db, { kind, now, limit }: { kind: string; now: Instant; limit: number }) =>
    orm
      .select({ id: outbox.id })
      .from(outbox)
      .where(and(eq(outbox.kind, kind), lte(outbox.dueAt, sql.param(now, outbox.dueAt))))
      .orderBy(asc(outbox.dueAt), asc(outbox.id))
      .limit(limit),
);

export async function dueEntryIds(db: Db, kind: string, now: Instant, limit: number): Promise<number[]> {
  return (await due(db, { kind, now, limit })).map(({ id }) => id);
}

/** Of several instances, one gets the entry. It falls due again at `until` in case that one dies. */
export async function claimEntry(
  tx: Tx,
  id: number,
  now: Instant,
  until: Instant,
): Promise<Entry | undefined> {
  const { outbox } = tx.tables;
  const [entry] = await tx.orm
    .update(outbox)
    .set({ dueAt: until, attempts: sql`${outbox.attempts} + 1` })
    .where(and(eq(outbox.id, id), lte(outbox.dueAt, now)))
    .returning();
  return entry;
}

export async function postponeEntry(tx: Tx, id: number, dueAt: Instant): Promise<void> {
  const { outbox } = tx.tables;
  await tx.orm.update(outbox).set({ dueAt }).where(eq(outbox.id, id));
}

/** Makes entries due now that are due later than they can have been meant to be, and says how many. */
export async function bringForward(
  tx: Tx,
  now: Instant,
  latest: { untried: Instant; tried: Instant },
  limit: number,
): Promise<number> {
  const { outbox } = tx.tables;
  const { id, attempts, dueAt } = outbox;
  const isMisdated = or(gt(dueAt, latest.tried), and(eq(attempts, 0), gt(dueAt, latest.untried)));
  const some = tx.orm.select({ id }).from(outbox).where(isMisdated).limit(limit);
  return (await tx.orm.update(outbox).set({ dueAt: now }).where(inArray(id, some)).returning({ id })).length;
}

export async function deleteEntry(tx: Tx, id: number): Promise<void> {
  const { outbox } = tx.tables;
  await tx.orm.delete(outbox).where(eq(outbox.id, id));
}

export function outboxBacklog(
  db: Db,
): Promise<Array<{ kind: string; entries: number; oldest: Instant | null }>> {
  const { outbox } = db.tables;
  return db.orm
    .select({ kind: outbox.kind, entries: count(), oldest: min(outbox.createdAt) })
    .from(outbox)
    .groupBy(outbox.kind);
}
