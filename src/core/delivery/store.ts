import { and, asc, count, desc, eq, gt, inArray, lte, min, not, or, type SQL, sql } from "drizzle-orm";
import { inJsonArray } from "../../platform/db/portable.ts";
import { constant, prepared } from "../../platform/db/prepared.ts";
import type { Db, Tables, Tx } from "../../platform/db/types.ts";
import type { LaneSearch } from "../../platform/jobs/lanes.ts";
import type { Instant } from "../../platform/lib/time.ts";

export type Entry = Tables["outbox"]["$inferSelect"];

export async function insertEntry(tx: Tx, entry: Omit<Entry, "id" | "attempts">): Promise<void> {
  await tx.orm.insert(tx.tables.outbox).values(entry);
}

const isDue = ({ outbox }: Tables, kind: string, now: Instant): SQL | undefined =>
  and(eq(outbox.kind, kind), lte(outbox.dueAt, sql.param(now, outbox.dueAt)));

const anyDue = prepared(({ orm, tables }: Db, { kind, now }: { kind: string; now: Instant }) =>
  orm
    .select({ id: tables.outbox.id })
    .from(tables.outbox)
    .where(isDue(tables, kind, now))
    .limit(constant(1)),
);

export async function dueLanes(
  db: Db,
  kind: string,
  now: Instant,
  { except, limit, newestFirst }: LaneSearch,
): Promise<string[]> {
  // The search itself may pass over a long backlog, so it cannot be prepared.
  if ((await anyDue(db, { kind, now })).length === 0) return [];
  const { outbox } = db.tables;
  const rows = await db.orm
    .select({ lane: outbox.lane })
    .from(outbox)
    .where(and(isDue(db.tables, kind, now), not(inJsonArray(db, outbox.lane, JSON.stringify(except)))))
    .orderBy((newestFirst ? desc : asc)(outbox.dueAt))
    .limit(limit);
  return rows.map(({ lane }) => lane);
}

export const nextInLane = prepared(
  ({ orm, tables }: Db, { kind, lane, now }: { kind: string; lane: string; now: Instant }) =>
    orm
      .select({ id: tables.outbox.id })
      .from(tables.outbox)
      .where(and(isDue(tables, kind, now), eq(tables.outbox.lane, lane)))
      .orderBy(asc(tables.outbox.dueAt), asc(tables.outbox.id))
      .limit(constant(1)),
);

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
