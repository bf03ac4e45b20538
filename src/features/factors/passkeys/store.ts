import { and, asc, eq, inArray, lt, not, type SQL } from "drizzle-orm";
import type { Db, Tables, Tx } from "../../../platform/db/types.ts";

export type Passkey = Tables["passkeys"]["$inferSelect"];

/** Stands for the session in `addedBy`. Such a passkey has a user handle that another program chose. */
export const IMPORTED = "import";

export const signsInAlone = ({ userVerified, suspended }: Passkey): boolean => userVerified && !suspended;

export function passkeysOf(db: Db, userId: number): Promise<Passkey[]> {
  const { passkeys } = db.tables;
  return db.orm.select().from(passkeys).where(eq(passkeys.userId, userId)).orderBy(asc(passkeys.createdAt));
}

export async function findPasskey(db: Db, credentialId: string): Promise<Passkey | undefined> {
  const { passkeys } = db.tables;
  const [passkey] = await db.orm.select().from(passkeys).where(eq(passkeys.credentialId, credentialId));
  return passkey;
}

export async function anyPasskeyExists(db: Db): Promise<boolean> {
  const { passkeys } = db.tables;
  return (await db.orm.select({ id: passkeys.id }).from(passkeys).limit(1)).length > 0;
}

/** False if someone has registered this credential already. */
export async function insertPasskey(tx: Tx, passkey: Passkey): Promise<boolean> {
  const { passkeys } = tx.tables;
  return (
    (await tx.orm.insert(passkeys).values(passkey).onConflictDoNothing().returning({ id: passkeys.id }))
      .length > 0
  );
}

/** False if the passkey is gone, or its counter has not risen. Synced passkeys have none, and stay at 0. */
export async function recordUse(
  tx: Tx,
  id: string,
  use: Pick<Passkey, "counter" | "backedUp" | "lastUsedAt">,
): Promise<boolean> {
  const { passkeys } = tx.tables;
  const used = await tx.orm
    .update(passkeys)
    .set(use)
    .where(and(eq(passkeys.id, id), lt(passkeys.counter, Math.max(use.counter, 1))))
    .returning({ id: passkeys.id });
  return used.length > 0;
}

function owned({ tables: { passkeys } }: Db, userId: number, id: string): SQL | undefined {
  return and(eq(passkeys.userId, userId), eq(passkeys.id, id));
}

export async function updatePasskey(
  tx: Tx,
  userId: number,
  id: string,
  change: Partial<Pick<Passkey, "name" | "suspended">>,
): Promise<Passkey | undefined> {
  const [passkey] = await tx.orm
    .update(tx.tables.passkeys)
    .set(change)
    .where(owned(tx, userId, id))
    .returning();
  return passkey;
}

export async function deletePasskey(tx: Tx, userId: number, id: string): Promise<boolean> {
  return (
    (
      await tx.orm
        .delete(tx.tables.passkeys)
        .where(owned(tx, userId, id))
        .returning()
    ).length > 0
  );
}

/** All of the user's, or only those listed. Gives the ids of those that were not suspended before. */
export async function suspendPasskeys(tx: Tx, userId: number, only?: string[]): Promise<string[]> {
  const { passkeys } = tx.tables;
  const suspended = await tx.orm
    .update(passkeys)
    .set({ suspended: true })
    .where(and(eq(passkeys.userId, userId), not(passkeys.suspended), only && inArray(passkeys.id, only)))
    .returning({ id: passkeys.id });
  return suspended.map(({ id }) => id);
}
