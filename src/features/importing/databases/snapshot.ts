import { Database } from "bun:sqlite";
import { accessSync, constants, existsSync, realpathSync } from "node:fs";
import { type DatabaseTarget, describeTarget } from "../../../platform/config/database-url.ts";
import { parsePostgresUrl } from "../../../platform/config/postgres-url.ts";
import type { Run } from "../../../platform/db/engine.ts";
import { Connection as PostgresConnection } from "../../../platform/db/postgres/connection.ts";
import { excludeServers } from "../../../platform/db/postgres/presence.ts";
import { readingMode } from "../../../platform/db/sqlite/file.ts";
import { lockDatabase, refuseForeignLog } from "../../../platform/db/sqlite/lock.ts";
import { describeError, InUseError } from "../../../platform/db/storage-error.ts";
import type { Dialect } from "../../../platform/db/types.ts";
import { OperatorError } from "../../../platform/lib/errors.ts";

export type RawRow = Record<string, unknown>;

/** Another database as it was at one moment, on a connection that cannot write. */
export interface Snapshot extends AsyncDisposable {
  target: DatabaseTarget;
  dialect: Dialect;
  /** Names it without its password. */
  place: string;
  run: Run;
  has(table: string): Promise<boolean>;
  /** Each table with its columns. One outside the search path is named `schema.table`. */
  catalog(): Promise<Map<string, string[]>>;
  count(table: string): Promise<number>;
  scan(table: string, orderBy?: string, columns?: string[]): AsyncGenerator<RawRow[]>;
  select(query: string): AsyncGenerator<RawRow[]>;
  /** If it was opened `alone` and no server has turned up since: a way to read the database as it is now. */
  present(): Promise<Run | undefined>;
}

interface Connection {
  run: Run;
  /** The statement that gives a row if the table exists. */
  tableLookup: string;
  /** The statement that gives a table and a column in each row. */
  columnLookup: string;
  pages(query: string): AsyncGenerator<RawRow[]>;
  present(): Promise<Run | undefined>;
  close(): Promise<void>;
}

const PAGE = 1_000;

/** With `alone`, no server can start on it meanwhile. If one is running, it fails with an InUseError. */
export async function openSnapshot(target: DatabaseTarget, { alone = false } = {}): Promise<Snapshot> {
  const place = describeTarget(target);
  const cannotRead = (error: unknown): never => {
    if (error instanceof OperatorError) throw error;
    throw new OperatorError(`Cannot read the database ${place} (${describeError(error)}).`);
  };
  const opening =
    target.dialect === "sqlite" ? openSqlite(target.path, alone) : openPostgres(target.url, alone);
  const connection = await opening.catch(cannotRead);
  const run: Run = (sql, params) => connection.run(sql, params).catch(cannotRead);
  async function* select(query: string): AsyncGenerator<RawRow[]> {
    try {
      yield* connection.pages(query);
    } catch (error) {
      cannotRead(error);
    }
  }
  const quoted = (table: string): string =>
    `"${table.replaceAll('"', '""').replace(".", target.dialect === "postgres" ? '"."' : ".")}"`;
  return {
    target,
    dialect: target.dialect,
    place,
    run,
    has: async (table) => (await run(connection.tableLookup, [table])).length > 0,
    count: async (table) => Number((await run(`select count(*) from ${quoted(table)}`))[0]?.[0]),
    async catalog() {
      const tables = Map.groupBy(await run(connection.columnLookup), ([table]) => String(table));
      return new Map([...tables].map(([table, rows]) => [table, rows.map(([, column]) => String(column))]));
    },
    scan(table, orderBy, columns) {
      const list = columns?.map((column) => `"${column.replaceAll('"', '""')}"`).join() ?? "*";
      return select(`select ${list} from ${quoted(table)}${orderBy ? ` order by "${orderBy}"` : ""}`);
    },
    select,
    present: connection.present,
    [Symbol.asyncDispose]: connection.close,
  };
}

/** A connection that has the file to itself, if the file can be written to at all. */
function lockedIfWritable(path: string): Database | undefined {
  try {
    accessSync(path, constants.W_OK);
  } catch {
    if (!existsSync(`${realpathSync(path)}-wal`)) return undefined;
    throw new Error("it has a -wal file, and only with write access can a running server be ruled out");
  }
  const lock = lockDatabase(path);
  if (typeof lock === "string") throw new InUseError();
  if (lock.database) return lock.database;
  lock[Symbol.dispose]();
  throw new Error("it is damaged");
}

async function openSqlite(path: string, alone: boolean): Promise<Connection> {
  if (!existsSync(path)) throw new Error("there is no such file");
  refuseForeignLog(path);
  const database = (alone && lockedIfWritable(path)) || new Database(path, readingMode(path));
  database.run("pragma query_only = on; pragma busy_timeout = 10000; begin");
  const run: Run = async (sql, params = []) => database.query(sql).values(...(params as string[]));
  return {
    run,
    present: async () => (alone ? run : undefined),
    tableLookup: "select 1 from sqlite_master where name = ? collate nocase",
    columnLookup: `select t.name, c.name from sqlite_master t, pragma_table_info(t.name) c
      where (t.type = 'table' and t.sql not like 'create virtual%') or t.name = 'users' collate nocase`,
    async *pages(query) {
      using statement = database.prepare<RawRow, []>(query);
      let page: RawRow[] = [];
      for (const row of statement.iterate()) {
        if (page.push(row) < PAGE) continue;
        yield page;
        page = [];
      }
      if (page.length > 0) yield page;
    },
    close: async () => database.close(),
  };
}

async function openPostgres(url: string, alone: boolean): Promise<Connection> {
  const address = parsePostgresUrl(url);
  const exclusion = alone ? await excludeServers(address) : undefined;
  const wanted = alone ? "primary" : (address.keywords.target_session_attrs ?? "any");
  const connection = new PostgresConnection({ address, wanted, prepare: false });
  const close = async (): Promise<void> => {
    await Promise.all([connection.close(), exclusion?.close()]);
  };
  let run: Run;
  try {
    ({ run } = await connection.pin());
    await run(`begin isolation level repeatable read read only; set local time zone 'UTC';
      set local statement_timeout = 0; set local idle_in_transaction_session_timeout = 0`);
  } catch (error) {
    await close();
    throw error;
  }
  return {
    run,
    present: async () =>
      exclusion?.confirm().then(
        () => exclusion.run,
        () => undefined,
      ),
    tableLookup: "select 1 where to_regclass($1::text) is not null",
    columnLookup: `select case when pg_table_is_visible(t.oid) then '' else s.nspname || '.' end || t.relname, c.attname::text
      from pg_class t join pg_namespace s on s.oid = t.relnamespace join pg_attribute c on c.attrelid = t.oid
      where t.relkind in ('r', 'p', 'v', 'm', 'f') and not t.relispartition and c.attnum > 0 and not c.attisdropped
        and s.nspname !~ '^(pg_|information_schema$)'`,
    async *pages(query) {
      // As JSON, a time without a zone arrives as it is written, and no driver reads it as local.
      await run(
        `declare scan no scroll cursor for select row_to_json(scanned)::text from (${query}) scanned`,
      );
      for (;;) {
        const page = await run(`fetch ${PAGE} from scan`);
        if (page.length === 0) break;
        yield page.map(([json]) => JSON.parse(json as string));
      }
      await run("close scan");
    },
    close,
  };
}
