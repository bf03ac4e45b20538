import { and, asc, eq, inArray, isNull } from "drizzle-orm";
import { newPublicId } from "../../platform/crypto/tokens.ts";
import type { Db, Tables, Tx } from "../../platform/db/types.ts";

export type Identity = Tables["identities"]["$inferSelect"];
type NewIdentity = Omit<Tables["identities"]["$inferInsert"], "id"> & { id?: string };

/** What tells one identity from another. An address never does. */
export type IdentityKey = Pick<Identity, "issuer" | "subject">;

export const isLinked = ({ unlinkedAt }: Identity): boolean => unlinkedAt === null;

export const isSame = (one: IdentityKey, other: IdentityKey): boolean =>
  one.issuer === other.issuer && one.subject === other.subject;

export async function findLinked(db: Db, { issuer, subject }: IdentityKey): Promise<Identity | undefined> {
  const { identities } = db.tables;
  const [identity] = await db.orm
    .select()
    .from(identities)
    .where(
      and(eq(identities.issuer, issuer), eq(identities.subject, subject), isNull(identities.unlinkedAt)),
    );
  return identity;
}

/** Oldest first, with those that have been unlinked. */
export function identitiesOf(db: Db, userId: number): Promise<Identity[]> {
  const { identities } = db.tables;
  return db.orm
    .select()
    .from(identities)
    .where(eq(identities.userId, userId))
    .orderBy(asc(identities.createdAt), asc(identities.id));
}

/** Undefined if it is linked already: the unique index decides between simultaneous callbacks. */
export async function insertIdentity(tx: Tx, identity: NewIdentity): Promise<Identity | undefined> {
  const [inserted] = await tx.orm
    .insert(tx.tables.identities)
    .values({ id: newPublicId(), ...identity })
    .onConflictDoNothing()
    .returning();
  return inserted;
}

export async function updateIdentity(tx: Tx, id: string, change: Partial<NewIdentity>): Promise<void> {
  const { identities } = tx.tables;
  await tx.orm.update(identities).set(change).where(eq(identities.id, id));
}

export async function deleteIdentities(tx: Tx, gone: Identity[]): Promise<void> {
  const { identities } = tx.tables;
  const ids = gone.map(({ id }) => id);
  if (ids.length > 0) await tx.orm.delete(identities).where(inArray(identities.id, ids));
}

export async function suspendEveryIdentity(tx: Tx): Promise<void> {
  await tx.orm.update(tx.tables.identities).set({ suspended: true });
}
