import {
  and,
  asc,
  desc,
  eq,
  gt,
  isNotNull,
  isNull,
  lt,
  lte,
  not,
  notInArray,
  or,
  type SQL,
} from "drizzle-orm";
import { copiedFrom } from "../../../core/sessions/check/dependencies.ts";
import type { SessionTimes } from "../../../core/sessions/session.ts";
import { isCurrent } from "../../../core/users/store.ts";
import type { User } from "../../../core/users/user.ts";
import { deleteSome, inJsonArray } from "../../../platform/db/portable.ts";
import { prepared } from "../../../platform/db/prepared.ts";
import type { Db, Tables, Tx } from "../../../platform/db/types.ts";
import type { Instant } from "../../../platform/lib/time.ts";
import type { OAuthClient } from "../clients/store.ts";
import { ACCESS_TOKEN_DEPENDENCIES } from "../dependencies.ts";

export type Grant = Tables["oauthGrants"]["$inferSelect"];

/** A grant with what decides whether it still holds. */
export interface Standing {
  grant: Pick<Grant, (typeof ACCESS_TOKEN_DEPENDENCIES.oauthGrants.copied)[number]>;
  /** Null for client credentials. It lacks the roles that the grant has lost. */
  user: User | null;
  /** Null once it has ended. */
  session: SessionTimes | null;
}

export interface GrantStanding extends Standing {
  grant: Grant;
}

export interface AccessToken extends Standing {
  scope: string;
  createdAt: Instant;
  expiresAt: Instant;
  /** The answers of userinfo and introspection, once made. Any change replaces the whole object. */
  userinfoJson?: string;
  introspectionJson?: string;
  /** The copy of its client that it was last found to be allowed by. */
  allowedFor?: object;
}

/** A client that refreshes in a loop must not fill the table. */
const TOKENS_PER_GRANT = 50;

/** How many of a user's grants one transaction may change. */
const MOST_AT_ONCE = 5_000;

export async function insertGrant(tx: Tx, grant: Tables["oauthGrants"]["$inferInsert"]): Promise<Grant> {
  return (await tx.orm.insert(tx.tables.oauthGrants).values(grant).returning())[0] as Grant;
}

export async function findGrant(db: Db, by: "id" | "codeHash", value: string): Promise<Grant | undefined> {
  const { oauthGrants: grants } = db.tables;
  return (await db.orm.select().from(grants).where(eq(grants[by], value)))[0];
}

/** One conditional statement, so that of any number of simultaneous uses exactly one redeems the code. */
export async function redeemGrant(
  tx: Tx,
  id: string,
  change: Pick<Grant, "refreshHash" | "expiresAt">,
): Promise<boolean> {
  const { oauthGrants: grants } = tx.tables;
  const redeemed = await tx.orm
    .update(grants)
    .set({ ...change, isRedeemed: true })
    .where(and(eq(grants.id, id), not(grants.isRedeemed)))
    .returning({ id: grants.id });
  return redeemed.length > 0;
}

/** The same for a refresh token. */
export async function rotateRefreshHash(
  tx: Tx,
  id: string,
  from: string,
  change: Pick<Grant, "refreshHash" | "refreshedAt" | "earlierRefreshes">,
): Promise<boolean> {
  const { oauthGrants: grants } = tx.tables;
  const rotated = await tx.orm
    .update(grants)
    .set(change)
    .where(and(eq(grants.id, id), eq(grants.refreshHash, from)))
    .returning({ id: grants.id });
  return rotated.length > 0;
}

export async function insertAccessToken(
  tx: Tx,
  token: Tables["oauthAccessTokens"]["$inferInsert"],
): Promise<void> {
  const { oauthAccessTokens: tokens } = tx.tables;
  const ofGrant = eq(tokens.grantId, token.grantId);
  const newest = tx.orm
    .select({ tokenHash: tokens.tokenHash })
    .from(tokens)
    .where(ofGrant)
    .orderBy(desc(tokens.createdAt))
    .limit(TOKENS_PER_GRANT - 1);
  await tx.orm.delete(tokens).where(and(ofGrant, notInArray(tokens.tokenHash, newest)));
  await tx.orm.insert(tokens).values(token);
}

const standingColumns = (tables: Tables) => ({
  grant: copiedFrom(tables, "oauthGrants", ACCESS_TOKEN_DEPENDENCIES),
  user: copiedFrom(tables, "users", ACCESS_TOKEN_DEPENDENCIES),
  session: copiedFrom(tables, "sessions", ACCESS_TOKEN_DEPENDENCIES),
});

function itsSession(tables: Tables): SQL | undefined {
  const { sessions, oauthGrants: grants } = tables;
  return and(
    eq(sessions.userId, grants.userId),
    eq(sessions.id, grants.sessionId),
    isCurrent(tables, "sessions"),
  );
}

const isEnabled = (tables: Tables): SQL | undefined =>
  or(isNull(tables.oauthGrants.userId), and(not(tables.users.disabled), isCurrent(tables, "oauthGrants")));

export function userOfGrant({ lostRoles }: Pick<Grant, "lostRoles">, user: User): User {
  if (lostRoles.length === 0) return user;
  return { ...user, roles: user.roles.filter((role) => !lostRoles.includes(role)), ownerRoles: user.roles };
}

const withoutLostRoles = <Row extends Standing>(row: Row): Row => ({
  ...row,
  user: row.user && userOfGrant(row.grant, row.user),
});

const tokenByHash = prepared(({ orm, tables }: Db, tokenHash: string) => {
  const { oauthAccessTokens: tokens, oauthGrants: grants, users, sessions } = tables;
  return orm
    .select({
      ...copiedFrom(tables, "oauthAccessTokens", ACCESS_TOKEN_DEPENDENCIES),
      ...standingColumns(tables),
    })
    .from(tokens)
    .innerJoin(grants, eq(grants.id, tokens.grantId))
    .leftJoin(users, eq(users.id, grants.userId))
    .leftJoin(sessions, itsSession(tables))
    .where(and(eq(tokens.tokenHash, tokenHash), isEnabled(tables)));
});

/** Undefined for a disabled user's, too. */
export async function findAccessToken(db: Db, tokenHash: string): Promise<AccessToken | undefined> {
  return (await tokenByHash(db, tokenHash)).map(withoutLostRoles)[0];
}

export async function findStanding({ orm, tables }: Db, grantId: string): Promise<Standing | undefined> {
  const { oauthGrants: grants, users, sessions } = tables;
  const [standing] = await orm
    .select(standingColumns(tables))
    .from(grants)
    .leftJoin(users, eq(users.id, grants.userId))
    .leftJoin(sessions, itsSession(tables))
    .where(and(eq(grants.id, grantId), isEnabled(tables)));
  return standing && withoutLostRoles(standing);
}

/** A page of the grants from before the client's revision, in the order of their ids. */
export async function standingsOfClient(
  { orm, tables }: Db,
  { id, revision }: OAuthClient,
  afterId: string,
  limit: number,
): Promise<GrantStanding[]> {
  const { oauthGrants: grants, users, sessions } = tables;
  const page = await orm
    .select({ ...standingColumns(tables), grant: grants })
    .from(grants)
    .leftJoin(users, eq(users.id, grants.userId))
    .leftJoin(sessions, itsSession(tables))
    .where(and(eq(grants.clientId, id), gt(grants.id, afterId), lt(grants.clientRevision, revision)))
    .orderBy(asc(grants.id))
    .limit(limit);
  return page.map(withoutLostRoles);
}

const areOf = ({ oauthGrants: grants }: Tables, userId: number, clientId?: string): SQL | undefined =>
  and(eq(grants.userId, userId), clientId === undefined ? undefined : eq(grants.clientId, clientId));

/** Those to one client, or all. */
export function grantsOf({ orm, tables }: Db, userId: number, clientId?: string): Promise<Grant[]> {
  return orm
    .select()
    .from(tables.oauthGrants)
    .where(areOf(tables, userId, clientId));
}

/** Whether the user has more than one transaction should change. */
export async function hasManyGrants({ orm, tables }: Db, userId: number): Promise<boolean> {
  const { oauthGrants: grants } = tables;
  const beyond = await orm
    .select({ userId: grants.userId })
    .from(grants)
    .where(areOf(tables, userId))
    .limit(1)
    .offset(MOST_AT_ONCE);
  return beyond.length > 0;
}

/** For a user whose account the transaction has locked. */
export async function noteLostRoles({ orm, tables }: Tx, userId: number, roles: string[]): Promise<void> {
  const { oauthGrants: grants } = tables;
  const own = areOf(tables, userId);
  for (const { lostRoles } of await orm
    .selectDistinct({ lostRoles: grants.lostRoles })
    .from(grants)
    .where(own))
    await orm
      .update(grants)
      .set({ lostRoles: [...new Set([...lostRoles, ...roles])] })
      .where(and(own, eq(grants.lostRoles, lostRoles)));
}

export async function deleteGrants(tx: Tx, ids: string[]): Promise<void> {
  const { oauthGrants: grants } = tx.tables;
  await tx.orm.delete(grants).where(inJsonArray(tx, grants.id, JSON.stringify(ids)));
}

/** Its tokens go with it. False if it had gone already. */
export async function deleteGrant(tx: Tx, id: string): Promise<boolean> {
  const { oauthGrants: grants } = tx.tables;
  return (await tx.orm.delete(grants).where(eq(grants.id, id)).returning({ id: grants.id })).length > 0;
}

export async function deleteAccessToken(tx: Tx, tokenHash: string): Promise<void> {
  await tx.orm
    .delete(tx.tables.oauthAccessTokens)
    .where(eq(tx.tables.oauthAccessTokens.tokenHash, tokenHash));
}

/** Those to one client. Says how many went. */
export function deleteGrantsOf(
  tx: Tx,
  userId: number,
  clientId: string,
  limit = Number.MAX_SAFE_INTEGER,
): Promise<number> {
  const { oauthGrants: grants } = tx.tables;
  return deleteSome(tx, grants, grants.id, areOf(tx.tables, userId, clientId), limit);
}

export function deleteUsersGrants(tx: Tx, madeBy: Instant, limit: number): Promise<number> {
  const { oauthGrants: grants } = tx.tables;
  return deleteSome(
    tx,
    grants,
    grants.id,
    and(isNotNull(grants.userId), lte(grants.createdAt, madeBy)),
    limit,
  );
}

export function deleteExpiredGrants(tx: Tx, now: Instant, limit: number): Promise<number> {
  const { oauthGrants: grants } = tx.tables;
  return deleteSome(tx, grants, grants.id, lte(grants.expiresAt, now), limit);
}

export function deleteExpiredAccessTokens(tx: Tx, now: Instant, limit: number): Promise<number> {
  const { oauthAccessTokens: tokens } = tx.tables;
  return deleteSome(tx, tokens, tokens.tokenHash, lte(tokens.expiresAt, now), limit);
}
