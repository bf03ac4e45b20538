import { OperatorError } from "../lib/errors.ts";
import type { Engine, Run } from "./engine.ts";
import { MIGRATIONS } from "./migrations/index.ts";
import { ANALYZE } from "./portable.ts";
import type { Dialect } from "./types.ts";

export type Migratable = Pick<Engine, "dialect" | "binding" | "read" | "lookUp" | "changeSchema">;

const LEDGER = "postern_migrations";

const LIST_TABLES: Record<Dialect, string> = {
  sqlite: "select name from sqlite_master where type = 'table' and name not like 'sqlite_%'",
  postgres: "select tablename::text from pg_tables where schemaname = current_schema()",
};

/** The names of the migrations still to apply. It only reads, and refuses a database that is not ours to change. */
export async function pendingMigrations(dialect: Dialect, run: Run, place: string): Promise<string[]> {
  const known = Object.keys(MIGRATIONS[dialect]);
  const tables = (await run(LIST_TABLES[dialect])).map(([name]) => String(name));
  if (!tables.includes(LEDGER)) {
    if (dialect === "sqlite" ? tables.length === 0 : !clashOf(known, tables)) return known;
    const otherPlace = dialect === "sqlite" ? "" : " or schema (schema=NAME)";
    throw new OperatorError(
      `${place} was made by another program and is left untouched; point DATABASE_URL at a new database${otherPlace}, then import its users with \`postern import\`.`,
    );
  }
  const applied = (await run(`select name from ${LEDGER}`)).map(([name]) => String(name));
  if (applied.some((name) => !known.includes(name))) {
    throw new OperatorError(
      `${place} was written by a newer release and is left untouched; upgrade Postern, or restore an older backup.`,
    );
  }
  const pending = known.filter((name) => !applied.includes(name));
  const clash = dialect === "postgres" && clashOf(pending, tables);
  if (clash) {
    throw new OperatorError(
      `${place} is left untouched: this release needs a table named ${clash}, and another program has one. Rename it, or move Postern to a schema of its own as docs/reference/postgres.md describes.`,
    );
  }
  return pending;
}

/** A table that these migrations would make, and that exists. An app can share a Postgres schema if there is none. */
function clashOf(migrations: string[], tables: string[]): string | undefined {
  const scripts = migrations.map((name) => MIGRATIONS.postgres[name]).join();
  return tables.find(
    (table) => scripts.includes(`CREATE TABLE "${table}"`) && !scripts.includes(`DROP TABLE "${table}"`),
  );
}

/** The database is not as this release needs it, and the caller has not agreed to change that. */
export class OutdatedError extends Error {}

const isUpgrade = (dialect: Dialect, pending: string[]): boolean =>
  pending.length > 0 && pending.length < Object.keys(MIGRATIONS[dialect]).length;

/** Undefined if that is not known yet: until Postern's schema is made, this looks at the next one on the path. */
export function pendingBeforeBinding(engine: Migratable, place: string): Promise<string[] | undefined> {
  return pendingMigrations(engine.dialect, engine.lookUp, place).catch((error) => {
    if (engine.binding && error instanceof OperatorError) return undefined;
    throw error;
  });
}

/** Applies what is pending in one transaction, and returns the names applied. */
export async function migrate(engine: Migratable, place: string, mayUpgrade: boolean): Promise<string[]> {
  const { dialect, binding } = engine;
  let pending = await pendingBeforeBinding(engine, place);
  if (pending?.length === 0 && !(await binding?.repairs(engine.read))?.length) return pending;
  await engine.changeSchema(async (run) => {
    await binding?.enter(run, place);
    // Another server may have got here first.
    pending = await pendingMigrations(dialect, run, place);
    if (!mayUpgrade && isUpgrade(dialect, pending)) throw new OutdatedError();
    await run(`create table if not exists ${LEDGER} (name text primary key)`);
    for (const [name, script] of Object.entries(MIGRATIONS[dialect])) {
      if (!pending.includes(name)) continue;
      for (const statement of (binding?.adapt(script) ?? script).split("--> statement-breakpoint"))
        await run(statement.trim());
      await run(`insert into ${LEDGER} values ('${name}')`);
    }
    for (const statement of (await binding?.repairs(run)) ?? []) await run(statement);
    // An import by an earlier release has left no statistics.
    if (dialect === "postgres" && isUpgrade(dialect, pending)) await run(ANALYZE);
  });
  return pending ?? [];
}
