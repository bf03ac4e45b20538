import { and, asc, eq, gt, isNotNull, isNull, lt, lte, or } from "drizzle-orm";
import { copiedFrom } from "../../../core/sessions/check/dependencies.ts";
import { deleteSome, forUpdate } from "../../../platform/db/portable.ts";
import { prepared } from "../../../platform/db/prepared.ts";
import type { Db, Tables, Tx } from "../../../platform/db/types.ts";
import { days, type Instant } from "../../../platform/lib/time.ts";
import { CLIENT_DEPENDENCIES } from "../dependencies.ts";

export type OAuthClient = Omit<Tables["oauthClients"]["$inferSelect"], "revocationKey">;
type NewClientRow = Tables["oauthClients"]["$inferInsert"];

/** Long enough for every attempt to send its logout tokens. */
const KEPT_DELETED = days(2);

/** Finds one that has been deleted, too, for as long as its row stays. */
export const findClientRow = prepared(({ orm, tables }: Db, id: string) =>
  orm
    .select(copiedFrom(tables, "oauthClients", CLIENT_DEPENDENCIES))
    .from(tables.oauthClients)
    .where(eq(tables.oauthClients.id, id)),
);

export function clientsAfter(db: Db, id: string, limit: number): Promise<OAuthClient[]> {
  const { oauthClients: clients } = db.tables;
  return db.orm
    .select()
    .from(clients)
    .where(and(gt(clients.id, id), isNull(clients.deletedAt)))
    .orderBy(asc(clients.id))
    .limit(limit);
}

export async function insertClient(tx: Tx, client: NewClientRow): Promise<OAuthClient> {
  return (await tx.orm.insert(tx.tables.oauthClients).values(client).returning())[0] as OAuthClient;
}

export async function lockClient(tx: Tx, id: string): Promise<OAuthClient | undefined> {
  const { oauthClients: clients } = tx.tables;
  return (await forUpdate(tx, tx.orm.select().from(clients).where(eq(clients.id, id))))[0];
}

/** For a client that the transaction has locked. */
export async function updateClientRow(
  tx: Tx,
  id: string,
  change: Partial<NewClientRow>,
): Promise<OAuthClient> {
  const { oauthClients: clients } = tx.tables;
  return (await tx.orm.update(clients).set(change).where(eq(clients.id, id)).returning())[0] as OAuthClient;
}

/** Puts off the expiry of a client that registered itself. */
export async function keepClientUntil(tx: Tx, id: string, expiresAt: Instant): Promise<void> {
  const { oauthClients: clients } = tx.tables;
  await tx.orm
    .update(clients)
    .set({ expiresAt })
    .where(and(eq(clients.id, id), isNotNull(clients.expiresAt), lt(clients.expiresAt, expiresAt)));
}

export async function deleteClientRow(tx: Tx, id: string): Promise<void> {
  await tx.orm.delete(tx.tables.oauthClients).where(eq(tx.tables.oauthClients.id, id));
}

export function deleteExpiredClients(tx: Tx, now: Instant, limit: number): Promise<number> {
  const { oauthClients: clients } = tx.tables;
  const isOver = or(lte(clients.expiresAt, now), lte(clients.deletedAt, now - KEPT_DELETED));
  return deleteSome(tx, clients, clients.id, isOver, limit);
}
