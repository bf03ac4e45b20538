import { Database } from "bun:sqlite";
import { copyFileSync } from "node:fs";
import { tendPartitions } from "../../src/app/wiring/partitions.ts";
import { loadConfig } from "../../src/platform/config/load.ts";
import { openDatabase } from "../../src/platform/db/open.ts";
import { databasesPlace, endOfRun, endOfTest, tempFolder } from "./cleanup.ts";
import { connected, newPostgresDatabase, query } from "./postgres.ts";

const newDatabase = {
  postgres: newPostgresDatabase,
  sqlite(until, template) {
    const path = `${tempFolder(until, databasesPlace())}/auth.db`;
    if (template) copyFileSync(template, path);
    return path;
  },
};

/** A value for DATABASE_URL, with no tables yet. */
export async function emptyDatabase(dialect = "sqlite") {
  return newDatabase[dialect](endOfTest);
}

const templates = new Map();

/** A value for DATABASE_URL, with the tables that a server with these settings would make. It is a quick copy. */
export async function migratedDatabase(dialect = "sqlite", { SESSION_EXPIRE_HOURS = "" } = {}) {
  const key = `${dialect} ${SESSION_EXPIRE_HOURS}`;
  if (!templates.has(key)) templates.set(key, makeTemplate(dialect, { SESSION_EXPIRE_HOURS }));
  return newDatabase[dialect](endOfTest, await templates.get(key));
}

async function makeTemplate(dialect, settings) {
  const url = await newDatabase[dialect](endOfRun);
  const config = loadConfig({ ...settings, DATABASE_URL: url });
  const { db } = await openDatabase(config, true);
  await tendPartitions({ db, config, clock: Date.now, log: console });
  await db.close();
  return url;
}

/** Runs a statement as an operator would, on a connection of its own. SQLite's shell leaves foreign keys off. */
export async function runSql(databaseUrl, text, { foreignKeys = true } = {}) {
  if (databaseUrl.startsWith("postgres")) return query(databaseUrl, text);
  using database = new Database(databaseUrl);
  database.run(`pragma foreign_keys = ${foreignKeys}`);
  // SQLite's own wait would block this thread, which a server in this process needs to finish its transaction.
  for (;;) {
    try {
      return database.query(text).all();
    } catch (error) {
      if (!error.code?.startsWith("SQLITE_BUSY")) throw error;
      await Bun.sleep(5);
    }
  }
}

/** Every row of every table as one text, to search for what must not be there. */
export function dumpDatabase(databaseUrl) {
  if (!databaseUrl.startsWith("postgres"))
    return dump((text) => runSql(databaseUrl, text), "select name from sqlite_master where type = 'table'");
  return connected(databaseUrl, (run) =>
    dump(run, "select tablename as name from pg_tables where schemaname = 'public'"),
  );
}

async function dump(run, listTables) {
  const lines = [];
  for (const { name } of await run(listTables)) {
    for (const row of await run(`select * from "${name}"`)) {
      const cells = Object.values(row).map((cell) =>
        cell instanceof Uint8Array ? Buffer.from(cell).toString("latin1") : cell,
      );
      lines.push(`${name} ${JSON.stringify(cells)}`);
    }
  }
  return lines.join("\n");
}
