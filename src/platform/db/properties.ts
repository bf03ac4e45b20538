import { eq } from "drizzle-orm";
import type { Db, Handle } from "./types.ts";

/** Facts about the database as a whole. */
type Property =
  | "data_key"
  | "oauth_offers"
  | "served_settings"
  | "last_move"
  | "relying_party"
  | "audit_search_resting_until"
  | "room_trial"
  | "webhook_events";

export async function getProperty(db: Db, name: Property): Promise<string | undefined> {
  const { properties } = db.tables;
  const [row] = await db.orm.select().from(properties).where(eq(properties.name, name));
  return row?.value;
}

export async function setProperty(tx: Handle, name: Property, value: string): Promise<void> {
  const { properties } = tx.tables;
  await tx.orm
    .insert(properties)
    .values({ name, value })
    .onConflictDoUpdate({ target: properties.name, set: { value } });
}

export async function deleteProperty(tx: Handle, name: Property): Promise<void> {
  const { properties } = tx.tables;
  await tx.orm.delete(properties).where(eq(properties.name, name));
}

/** The stored value. If there is none, the first process to offer one decides it. */
export async function initialProperty(
  db: { lookups: Db; transaction(work: (tx: Handle) => Promise<string>): Promise<string> },
  name: Property,
  make: () => string,
): Promise<string> {
  const stored = await getProperty(db.lookups, name);
  if (stored !== undefined) return stored;
  return db.transaction(async (tx) => {
    await tx.orm.insert(tx.tables.properties).values({ name, value: make() }).onConflictDoNothing();
    return (await getProperty(tx, name)) as string;
  });
}
