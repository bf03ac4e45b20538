import {
  and,
  asc,
  eq,
  getTableColumns,
  gt,
  isNotNull,
  isNull,
  notInArray,
  or,
  type SQL,
  sql,
} from "drizzle-orm";
import type { PgColumn } from "drizzle-orm/pg-core";
import { deleteSome } from "../../../platform/db/portable.ts";
import type { ClientSettings } from "../../../platform/db/schema/oauth-shapes.ts";
import type { Db, Tables, Tx } from "../../../platform/db/types.ts";
import type { Consent } from "../consents/store.ts";

function isUnoffered(resource: PgColumn, offered: string[]): SQL | undefined {
  return offered.includes("provider") ? and(isNotNull(resource), notInArray(resource, offered)) : sql`true`;
}

function isClientExcluded({ oauthClients: { expiresAt, documentUrl } }: Tables, offered: string[]): SQL {
  const byDocument = offered.includes("metadata documents") ? sql`false` : isNotNull(documentUrl);
  const byRegistration = offered.includes("dynamic registration") ? sql`false` : isNull(documentUrl);
  return sql`(${isNotNull(expiresAt)} and (${byDocument} or ${byRegistration}))`;
}

export function deleteUnofferedDeviceCodes(tx: Tx, offered: string[], limit: number): Promise<number> {
  const { oauthDeviceCodes: codes } = tx.tables;
  return deleteSome(tx, codes, codes.codeHash, isUnoffered(codes.resource, offered), limit);
}

/** A page of ids, in order. */
export async function unofferedGrants(
  { orm, tables }: Db,
  offered: string[],
  afterId: string,
  limit: number,
): Promise<string[]> {
  const { oauthGrants: grants, oauthClients: clients } = tables;
  const rows = await orm
    .select({ id: grants.id })
    .from(grants)
    .innerJoin(clients, eq(clients.id, grants.clientId))
    .where(
      and(
        gt(grants.id, afterId),
        or(isUnoffered(grants.resource, offered), isClientExcluded(tables, offered)),
      ),
    )
    .orderBy(asc(grants.id))
    .limit(limit);
  return rows.map(({ id }) => id);
}

export interface ConsentAtStake extends Consent {
  isClientExcluded: boolean;
  settings: ClientSettings;
}

/** A page of the consents whose client is excluded, or that may name a resource. */
export function consentsAtStake(
  { orm, tables }: Db,
  offered: string[],
  after: Consent | undefined,
  limit: number,
): Promise<ConsentAtStake[]> {
  const { oauthConsents: consents, oauthClients: clients } = tables;
  const isExcluded = isClientExcluded(tables, offered);
  return orm
    .select({
      ...getTableColumns(consents),
      isClientExcluded: sql`${isExcluded}`.mapWith(Boolean),
      settings: clients.settings,
    })
    .from(consents)
    .innerJoin(clients, eq(clients.id, consents.clientId))
    .where(
      and(
        after && sql`(${consents.userId}, ${consents.clientId}) > (${after.userId}, ${after.clientId})`,
        or(isExcluded, sql`cast(${consents.allowed} as text) like '%:%'`),
      ),
    )
    .orderBy(asc(consents.userId), asc(consents.clientId))
    .limit(limit);
}
