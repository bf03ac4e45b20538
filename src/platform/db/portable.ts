import { type Column, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import { IN_THIS_SCHEMA } from "./postgres/lock-key.ts";
import type { Db, Tx } from "./types.ts";

// The few things that SQLite and Postgres spell differently.

/** Holds the selected rows until the transaction ends. SQLite's single writer already holds everything. */
export function forUpdate<Query extends { for(strength: "update"): unknown }>(tx: Tx, query: Query): Query {
  return tx.dialect === "postgres" ? (query.for("update") as Query) : query;
}

/** The same, but leaves out the rows that another transaction holds. */
export function forUpdateIfFree<
  Query extends { for(strength: "update", config: { skipLocked: true }): unknown },
>(tx: Tx, query: Query): Query {
  return tx.dialect === "postgres" ? (query.for("update", { skipLocked: true }) as Query) : query;
}

/** Makes transactions that use the same name take turns. */
export async function takeTurn(tx: Tx, name: string): Promise<void> {
  if (tx.dialect === "postgres")
    await tx.raw(
      sql`select pg_advisory_xact_lock(hashtext(${`postern ${name}`}::text ${sql.raw(IN_THIS_SCHEMA)}))`,
    );
}

export const ANALYZE = "analyze users, sessions";

/** After many rows have arrived. Without statistics, Postgres plans a session check as a scan of all users. */
export async function updateStatistics(tx: Tx): Promise<void> {
  if (tx.dialect === "postgres") await tx.raw(sql.raw(ANALYZE));
}

/** `column in (…)` for a JSON array of strings, so that one prepared statement serves lists of any length. */
export function inJsonArray(db: Db, column: Column | SQL, json: string): SQL {
  return db.dialect === "postgres"
    ? sql`${column} = any(array(select jsonb_array_elements_text(${jsonFrom(db, json)})))`
    : sql`${column} in (select value from json_each(${json}))`;
}

/** Whether the column has the text in any letter case. `lower` and `ilike` know only ASCII on some databases. */
export function containsText(db: Db, column: Column, text: string): SQL {
  const isPostgres = db.dialect === "postgres";
  const pattern = [...text]
    .map((character) => {
      const cases = new Set(
        [character, character.toLowerCase(), character.toUpperCase()].filter(
          (form) => [...form].length === 1,
        ),
      );
      if (cases.size > 1) return `[${[...cases].join("")}]`;
      return isPostgres
        ? character.replace(/[$()*+.?[\\\]^{|}]/, "\\$&")
        : character.replace(/[*?[]/, "[$&]");
    })
    .join("");
  return isPostgres ? sql`${column} ~ ${pattern}` : sql`${column} glob ${`*${pattern}*`}`;
}

/** A row whose JSON columns are given as text. */
export type AsText<Row, Columns extends keyof Row> = Omit<Row, Columns> & Record<Columns, string>;

/** The value of a JSON column, from its text. */
export function jsonFrom(db: Db, text: string): SQL {
  return db.dialect === "postgres" ? sql`${text}::text::jsonb` : sql`${text}`;
}

/** Deletes at most `limit` rows that meet the condition, from each partition, and says how many went. */
export async function deleteSome(
  tx: Tx,
  table: PgTable,
  key: PgColumn | PgColumn[],
  condition: SQL | undefined,
  limit: number,
): Promise<number> {
  const columns = [key].flat();
  const some = (fields: Record<string, PgColumn | SQL>): SQLWrapper =>
    tx.orm.select(fields).from(table).where(condition).limit(limit);
  // With statistics from before a backlog, Postgres would run a plain subquery again for each row, or walk the whole
  // backlog. This leaves it one plan. The condition is checked again, as each partition has the same `ctid`s.
  const isChosen =
    tx.dialect === "postgres"
      ? sql`ctid = any(array${some({ ctid: sql`ctid` })}) and coalesce(${condition ?? sql`true`}, false)`
      : sql`(${sql.join(columns, sql`, `)}) in ${some(Object.fromEntries(columns.map((column) => [column.name, column])))}`;
  const deleted = await tx.orm.delete(table).where(isChosen).returning({ one: sql`1` });
  return deleted.length;
}
