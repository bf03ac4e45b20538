import { and, asc, desc, eq, gt, inArray, isNull, lt, lte, max, not, or, type SQL, sql } from "drizzle-orm";
import type { UserRow } from "../../core/users/user.ts";
import { deleteSome, forUpdateIfFree, inJsonArray } from "../../platform/db/portable.ts";
import { constant, prepared } from "../../platform/db/prepared.ts";
import { DELIVERY_STATUSES } from "../../platform/db/schema/webhook-shapes.ts";
import type { Db, Tables, Tx } from "../../platform/db/types.ts";
import type { LaneSearch } from "../../platform/jobs/lanes.ts";
import type { Instant } from "../../platform/lib/time.ts";

export type Delivery = Tables["webhookDeliveries"]["$inferSelect"];
export type Outcome = Pick<Delivery, "status" | "dueAt" | "lastError">;

/** Keeps a statement well under either database's limit of parameters. */
const ROWS_AT_ONCE = 500;

export async function accountsAmong(db: Db, ids: number[]): Promise<UserRow[]> {
  const { users } = db.tables;
  return ids.length === 0 ? [] : db.orm.select().from(users).where(inArray(users.id, ids));
}

export async function highestSequence(db: Db): Promise<number> {
  const { webhookDeliveries: deliveries } = db.tables;
  const [row] = await db.orm.select({ sequence: max(deliveries.sequence) }).from(deliveries);
  return row?.sequence ?? 0;
}

export async function insertDeliveries(
  tx: Tx,
  rows: Array<Omit<Delivery, "id" | "lastError">>,
): Promise<void> {
  for (let start = 0; start < rows.length; start += ROWS_AT_ONCE)
    await tx.orm.insert(tx.tables.webhookDeliveries).values(rows.slice(start, start + ROWS_AT_ONCE));
}

/** Each user has a lane, and this is for the events that are about no one. */
const NO_USER = "0";

// Spelt out, as no partial index applies to a parameter.
const IS_PENDING = sql`status = 'pending'`;

const anyDue = prepared(({ orm, tables: { webhookDeliveries: deliveries } }: Db, now: Instant) =>
  orm
    .select({ id: deliveries.id })
    .from(deliveries)
    .where(and(IS_PENDING, lte(deliveries.dueAt, sql.param(now, deliveries.dueAt))))
    .limit(constant(1)),
);

export async function dueLanes(
  db: Db,
  now: Instant,
  { except, limit, newestFirst }: LaneSearch,
): Promise<string[]> {
  // The search itself may pass over a long backlog, so it cannot be prepared.
  if ((await anyDue(db, now)).length === 0) return [];
  const { webhookDeliveries: deliveries } = db.tables;
  const lane = sql<string>`coalesce(cast(${deliveries.userId} as text), ${NO_USER})`;
  const direction = newestFirst ? desc : asc;
  const rows = await db.orm
    .select({ lane })
    .from(deliveries)
    .where(and(IS_PENDING, lte(deliveries.dueAt, now), not(inJsonArray(db, lane, JSON.stringify(except)))))
    .orderBy(direction(deliveries.dueAt), direction(deliveries.id))
    .limit(limit);
  return rows.map((row) => row.lane);
}

/**
 * The first of a lane that is due. There is none while an earlier one is on its first attempt at another instance, which
 * shows as a lease that ends by `leasesEnd`.
 */
export async function nextInLane(
  db: Db,
  lane: string,
  now: Instant,
  leasesEnd: Instant,
): Promise<number | undefined> {
  const { webhookDeliveries: deliveries } = db.tables;
  const { id, userId, dueAt, lastError } = deliveries;
  const [first] = await db.orm
    .select({ id, dueAt })
    .from(deliveries)
    .where(
      and(
        IS_PENDING,
        lane === NO_USER ? isNull(userId) : eq(userId, Number(lane)),
        asOneCondition(or(lte(dueAt, now), and(isNull(lastError), lte(dueAt, leasesEnd)))),
      ),
    )
    .orderBy(asc(id))
    .limit(1);
  return first && first.dueAt <= now ? first.id : undefined;
}

/** No planner takes this for a reason to walk the index of the whole backlog. */
const asOneCondition = (condition: SQL | undefined): SQL => sql`coalesce(${condition}, false)`;

/** Of several instances, one gets it. It falls due again at `until` in case that one dies. */
export async function claimDelivery(
  tx: Tx,
  id: number,
  now: Instant,
  until: Instant,
): Promise<Delivery | undefined> {
  const { webhookDeliveries: deliveries } = tx.tables;
  const due = tx.orm
    .select({ id: deliveries.id })
    .from(deliveries)
    .where(and(eq(deliveries.id, id), asOneCondition(and(IS_PENDING, lte(deliveries.dueAt, now)))));
  const [claimed] = await tx.orm
    .update(deliveries)
    .set({ dueAt: until, attempts: sql`${deliveries.attempts} + 1` })
    // Claims share a transaction, so two instances that waited for each other's could deadlock.
    .where(inArray(deliveries.id, forUpdateIfFree(tx, due)))
    .returning();
  return claimed;
}

/** A delivery that was resent or taken over meanwhile has another count of attempts, and is left alone. */
export async function updateClaimed(
  tx: Tx,
  { id, attempts }: Delivery,
  change: Partial<Outcome>,
): Promise<void> {
  const { webhookDeliveries: deliveries } = tx.tables;
  await tx.orm
    .update(deliveries)
    .set(change)
    .where(and(eq(deliveries.id, id), eq(deliveries.attempts, attempts)));
}

export async function updateDelivery(
  tx: Tx,
  id: number,
  change: Partial<Omit<Delivery, "id">>,
): Promise<Delivery | undefined> {
  const { webhookDeliveries: deliveries } = tx.tables;
  return (await tx.orm.update(deliveries).set(change).where(eq(deliveries.id, id)).returning())[0];
}

export async function findDelivery(db: Db, id: number): Promise<Delivery | undefined> {
  const { webhookDeliveries: deliveries } = db.tables;
  return (await db.orm.select().from(deliveries).where(eq(deliveries.id, id)))[0];
}

/** Newest first. */
export function deliveriesBefore(
  db: Db,
  { before, status, userId }: { before?: number; status?: Delivery["status"]; userId?: number },
  limit: number,
): Promise<Delivery[]> {
  const { webhookDeliveries: deliveries } = db.tables;
  return db.orm
    .select()
    .from(deliveries)
    .where(
      and(
        before === undefined ? undefined : lt(deliveries.id, before),
        status && eq(deliveries.status, status),
        userId === undefined ? undefined : eq(deliveries.userId, userId),
      ),
    )
    .orderBy(desc(deliveries.id))
    .limit(limit);
}

/** Makes deliveries due now that are due after `latest`, and says how many. */
export async function bringForward(tx: Tx, now: Instant, latest: Instant, limit: number): Promise<number> {
  const { webhookDeliveries: deliveries } = tx.tables;
  const { id, status, dueAt } = deliveries;
  const late = tx.orm
    .select({ id })
    .from(deliveries)
    .where(and(eq(status, "pending"), gt(dueAt, latest)))
    .limit(limit);
  return (await tx.orm.update(deliveries).set({ dueAt: now }).where(inArray(id, late)).returning({ id }))
    .length;
}

/** Those that were finished before `cutoff`, or have waited since then because nothing sends them. */
export function deleteIdleSince(tx: Tx, cutoff: Instant, limit: number): Promise<number> {
  const { webhookDeliveries: deliveries } = tx.tables;
  // Naming every status lets the index apply.
  const isOld = and(inArray(deliveries.status, DELIVERY_STATUSES), lt(deliveries.dueAt, cutoff));
  return deleteSome(tx, deliveries, deliveries.id, isOld, limit);
}

/** Gives the status of each that went. */
export async function deleteBeyondNewest(tx: Tx, kept: number, limit: number): Promise<string[]> {
  const { webhookDeliveries: deliveries } = tx.tables;
  const { id, status } = deliveries;
  const [ends] = await tx.orm.select({ newest: max(id) }).from(deliveries);
  const isSurplus = lte(id, (ends?.newest ?? 0) - kept);
  const oldest = await tx.orm
    .select({ id, status })
    .from(deliveries)
    .where(isSurplus)
    .orderBy(asc(id))
    .limit(limit);
  const last = oldest.at(-1);
  if (last) await tx.orm.delete(deliveries).where(lte(id, last.id));
  return oldest.map((row) => row.status);
}
