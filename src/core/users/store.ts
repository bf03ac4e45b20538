import type { SQLWrapper } from "drizzle-orm";
import { and, count, eq, ne, not, type SQL, sql } from "drizzle-orm";
import { forUpdate } from "../../platform/db/portable.ts";
import { prepared } from "../../platform/db/prepared.ts";
import type { Db, Tables, Tx } from "../../platform/db/types.ts";
import type { UserRow } from "./user.ts";

type NewUserRow = Tables["users"]["$inferInsert"];

export async function findAccount(db: Db, id: number): Promise<UserRow | undefined> {
  const { users } = db.tables;
  const [account] = await db.orm.select().from(users).where(eq(users.id, id));
  return account;
}

const withEmail = prepared(({ orm, tables: { users } }: Db, email: string) =>
  orm.select().from(users).where(eq(users.email, email)),
);

export async function findAccountByEmail(db: Db, email: string): Promise<UserRow | undefined> {
  return (await withEmail(db, email))[0];
}

const locked = prepared((tx: Tx, id: number) =>
  forUpdate(tx, tx.orm.select().from(tx.tables.users).where(eq(tx.tables.users.id, id))),
);

/** Every transaction that changes an account, or signs one in, starts here. That puts them in a single order. */
export async function lockAccount(tx: Tx, id: number): Promise<UserRow | undefined> {
  return (await locked(tx, id))[0];
}

/** Undefined if the address is taken: the unique index decides between simultaneous sign-ups. */
export async function insertAccount(tx: Tx, account: NewUserRow): Promise<UserRow | undefined> {
  const { users } = tx.tables;
  const [created] = await tx.orm
    .insert(users)
    // SQLite's trigger would give a uid too late for `returning`.
    .values({ uid: crypto.randomUUID(), ...account })
    .onConflictDoNothing({ target: users.email })
    .returning();
  if (created) tx.changes?.push({ type: "user.created", user: created });
  return created;
}

/** What can end no access. `sessions/revoke.ts` changes the rest. */
type PlainChange = Partial<
  Omit<NewUserRow, "roles" | "roleSources" | "mfaEnabled" | "disabled" | "generation">
> & {
  disabled?: false;
};

/** For an account that the transaction has locked. */
export const updateAccount: (tx: Tx, id: number, change: PlainChange) => Promise<UserRow> = writeAccount;

/** Only for `sessions/revoke.ts`. */
export async function writeAccount(tx: Tx, id: number, change: Partial<NewUserRow>): Promise<UserRow> {
  const { users } = tx.tables;
  const before = tx.changes && (await lockAccount(tx, id));
  const [account] = await tx.orm.update(users).set(change).where(eq(users.id, id)).returning();
  if (before && account) tx.changes?.push({ type: "user.updated", user: account, before });
  return account as UserRow;
}

/** The database deletes everything that belongs to the account with it. */
export async function deleteAccount(tx: Tx, id: number): Promise<void> {
  const { users, sessions } = tx.tables;
  // The foreign key would not say which sessions it ended.
  if (tx.changes)
    for (const session of await tx.orm.delete(sessions).where(eq(sessions.userId, id)).returning())
      tx.changes.push({ type: "session.ended", session });
  const [user] = await tx.orm.delete(users).where(eq(users.id, id)).returning();
  if (user) tx.changes?.push({ type: "user.deleted", user });
}

/** Spelled so that the partial index `users_with_roles` applies. */
export function hasRole(db: Db, role: string): SQL {
  const { roles } = db.tables.users;
  return sql`${roles} <> '' and replace(',' || ${roles} || ',', ${`,${role},`}, '') <> ',' || ${roles} || ','`;
}

export async function hasOtherAdmin(db: Db, id: number): Promise<boolean> {
  const { users } = db.tables;
  const others = await db.orm
    .select({ id: users.id })
    .from(users)
    .where(and(hasRole(db, "admin"), ne(users.id, id), not(users.disabled)))
    .limit(1);
  return others.length > 0;
}

export async function countAccounts(db: Db): Promise<number> {
  const [row] = await db.orm.select({ total: count() }).from(db.tables.users);
  return row?.total ?? 0;
}

/** In any letter case. Spelled so that the partial index `users_username` applies. */
export function hasUsername(db: Db, username: string): SQL {
  const column = db.tables.users.username;
  return sql`(${column} is not null and lower(${column}) = ${username.toLowerCase()})`;
}

export async function holderOfUsername(db: Db, username: string): Promise<number | undefined> {
  const { users } = db.tables;
  const [holder] = await db.orm.select({ id: users.id }).from(users).where(hasUsername(db, username));
  return holder?.id;
}

type Generational = "sessions" | "oauthGrants";

/** For a query that joins `users`. A session or grant of an earlier generation has ended, and only awaits deletion. */
export function isCurrent(tables: Tables, table: Generational): SQL {
  return eq(tables[table].generation, tables.users.generation);
}

/** A subquery, for a statement that does not join `users`. */
export function generationOf({ orm, tables: { users } }: Db, userId: number | SQLWrapper): SQL<number> {
  return sql`${orm.select({ generation: users.generation }).from(users).where(eq(users.id, userId))}`;
}
