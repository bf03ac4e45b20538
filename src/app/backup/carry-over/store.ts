import { and, asc, between, eq, gt, max, not, type SQL } from "drizzle-orm";
import { pagesOf } from "../../../platform/db/batches.ts";
import type { TableKey } from "../../../platform/db/schema/fates.ts";
import type { Db, Tables, Tx } from "../../../platform/db/types.ts";
import type { Instant } from "../../../platform/lib/time.ts";

export type RowOf<Table extends TableKey> = Tables[Table]["$inferSelect"];

export type CredentialTable =
  "totpFactors" | "smsFactors" | "passkeys" | "recoveryCodes" | "identities" | "devices";

/** The ids of a page of users, from the first to the last. */
export type IdRange = [first: number, last: number];

export function accountPages(db: Db): AsyncGenerator<RowOf<"users">[]> {
  const { users } = db.tables;
  return pagesOf<RowOf<"users">>((limit, previous) =>
    db.orm
      .select()
      .from(users)
      .where(gt(users.id, previous.at(-1)?.id ?? 0))
      .orderBy(asc(users.id))
      .limit(limit),
  );
}

export const rangeOf = (page: RowOf<"users">[]): IdRange => [page[0]?.id ?? 0, page.at(-1)?.id ?? 0];

export async function accountsIn(db: Db, range: IdRange): Promise<Map<number, RowOf<"users">>> {
  const { users } = db.tables;
  const accounts = await db.orm
    .select()
    .from(users)
    .where(between(users.id, ...range));
  return new Map(accounts.map((account) => [account.id, account]));
}

export async function rowsByUser<Table extends CredentialTable | "sessions">(
  db: Db,
  key: Table,
  range: IdRange,
): Promise<Map<number, RowOf<Table>[]>> {
  const table: Tables[CredentialTable | "sessions"] = db.tables[key];
  const rows = await db.orm
    .select()
    .from(table)
    .where(between(table.userId, ...range));
  return Map.groupBy(rows, ({ userId }) => userId) as Map<number, RowOf<Table>[]>;
}

export async function replaceRowsOf(
  tx: Tx,
  key: CredentialTable,
  userId: number,
  rows: object[],
): Promise<void> {
  const table = tx.tables[key];
  await tx.orm.delete(table).where(eq(table.userId, userId));
  await addRows(tx, key, rows);
}

/** Leaves out any that the table has already. */
export async function addRows(tx: Tx, key: TableKey, rows: object[]): Promise<void> {
  for (const row of rows) await tx.orm.insert(tx.tables[key]).values(row).onConflictDoNothing();
}

export async function allRows<Table extends TableKey>(db: Db, key: Table): Promise<RowOf<Table>[]> {
  return (await db.orm.select().from(db.tables[key] as Tables[TableKey])) as RowOf<Table>[];
}

/** Messages that tell an app of the end of a sign-in. They stay true after a restore, and may arrive twice. */
function isUnsentEnd({ outbox, webhookDeliveries: deliveries }: Tables): Partial<Record<TableKey, SQL>> {
  return {
    outbox: eq(outbox.kind, "backchannel_logout"),
    webhookDeliveries: and(eq(deliveries.status, "pending"), eq(deliveries.type, "session.ended")),
  };
}

export async function unsentEnds(db: Db, key: "outbox" | "webhookDeliveries"): Promise<object[]> {
  const rows = await db.orm.select().from(db.tables[key]).where(isUnsentEnd(db.tables)[key]);
  return rows.map(({ id: _, ...row }) => row);
}

export async function clearAllButUnsentEnds(tx: Tx, key: TableKey): Promise<void> {
  const isSpared = isUnsentEnd(tx.tables)[key];
  await tx.orm.delete(tx.tables[key]).where(isSpared && not(isSpared));
}

export async function latestEventAt(db: Db): Promise<Instant> {
  const { auditEvents } = db.tables;
  return (await db.orm.select({ at: max(auditEvents.at) }).from(auditEvents))[0]?.at ?? 0;
}

export async function suspendEveryPasskey(tx: Tx): Promise<void> {
  await tx.orm.update(tx.tables.passkeys).set({ suspended: true });
}
