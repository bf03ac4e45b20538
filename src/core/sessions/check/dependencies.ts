import type { Tables } from "../../../platform/db/types.ts";

type ColumnOf<Table extends keyof Tables> = keyof Tables[Table]["$inferSelect"] & keyof Tables[Table];

interface Columns<Table extends keyof Tables> {
  /** What the query selects, and the cache keeps. */
  copied: readonly ColumnOf<Table>[];
  /** What else decides whether the query finds the row. */
  tested: readonly ColumnOf<Table>[];
}

/**
 * All that a cached answer is made from. A change to any of it must fire a trigger that fills the revocation log.
 * tests/scaling/cached-answers.test.ts holds each query to its declaration, and tries every column.
 */
export type Dependencies = { [Table in keyof Tables]?: Columns<Table> };

/** The fields of a `select`, for one table of a declaration. */
export function copiedFrom<Table extends keyof Tables, Copied extends ColumnOf<Table>>(
  tables: Tables,
  table: Table,
  declared: Record<Table, { copied: readonly Copied[] }>,
): Pick<Tables[Table], Copied> {
  const fields = declared[table].copied.map((column) => [column, tables[table][column]]);
  return Object.fromEntries(fields);
}

/** What is read of the user along with any credential. */
export const OWNER_COLUMNS = [
  "id",
  "uid",
  "email",
  "name",
  "username",
  "metadataJson",
  "createdAt",
  "emailVerified",
  "hasPassword",
  "mfaEnabled",
  "roles",
] as const;

export const SESSION_DEPENDENCIES = {
  sessions: {
    copied: [
      "tokenHash",
      "id",
      "createdAt",
      "authenticatedAt",
      "lastSeenAt",
      "expiresAt",
      "idleLimit",
      "metadata",
    ],
    tested: ["userId", "generation"],
  },
  users: { copied: OWNER_COLUMNS, tested: ["disabled", "generation"] },
} as const satisfies Dependencies;

export const KEY_DEPENDENCIES = {
  apiKeys: {
    copied: ["tokenHash", "id", "roles", "createdAt", "lastUsedAt", "expiresAt"],
    tested: ["userId", "suspended"],
  },
  users: { copied: OWNER_COLUMNS, tested: ["disabled"] },
} as const satisfies Dependencies;
