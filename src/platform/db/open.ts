import type { Config } from "../config/config.ts";
import { describeTarget } from "../config/database-url.ts";
import { OperatorError } from "../lib/errors.ts";
import { type Database, databaseOn } from "./database.ts";
import type { Access, Engine } from "./engine.ts";
import { migrate, OutdatedError, pendingBeforeBinding } from "./migrate.ts";
import { getProperty } from "./properties.ts";
import { rehearsalOn } from "./rehearsal.ts";
import { StorageError } from "./storage-error.ts";

export interface OpeningOptions {
  /** See `EngineOptions.alone`. */
  alone?: boolean;
  /** If false, opening an earlier release's database fails with an OutdatedError, and changes nothing. */
  mayUpgrade?: boolean;
  /** With "read" and "record", so does opening any database that no server has set up. */
  access?: Access;
}

/** Connects, and brings the schema up to date if it may. */
export async function openDatabase(
  config: Config,
  patient: boolean,
  { alone = false, mayUpgrade = true, access = "write" }: OpeningOptions = {},
): Promise<{ db: Database; applied: string[] }> {
  const target = config.DATABASE_URL;
  const place = describeTarget(target);
  const options = {
    poolSize: config.DATABASE_POOL_SIZE,
    patient,
    alone,
    prepare: config.DATABASE_PREPARED_STATEMENTS,
  };
  let engine: Engine | undefined;
  try {
    // Only the engine in use is loaded.
    if (target.dialect === "sqlite") {
      const { openSqlite, openSqliteAsItIs } = await import("./sqlite/engine.ts");
      engine = await (access === "write"
        ? openSqlite(target.path, options)
        : openSqliteAsItIs(target.path, access));
    } else engine = await (await import("./postgres/engine.ts")).openPostgres(target.url, options);

    let applied: string[] = [];
    if (access === "rehearse") engine = await rehearsalOn(engine);
    if (access === "read" || access === "record") await requireSetUp(engine, place);
    else applied = await migrate(engine, place, mayUpgrade);
    await engine.start?.();
    return { db: databaseOn(access === "read" ? { ...engine, transact: refuseWrite } : engine), applied };
  } catch (error) {
    await engine?.close();
    if (!(error instanceof StorageError)) throw error;
    throw new OperatorError(
      `Cannot use the database ${place} (${error.message}); check it and DATABASE_URL.`,
    );
  }
}

const refuseWrite = (): Promise<never> => Promise.reject(new Error("The database is open for reading only"));

async function requireSetUp(engine: Engine, place: string): Promise<void> {
  const pending = await pendingBeforeBinding(engine, place);
  if (pending?.length !== 0 || !(await getProperty(engine.handleOn(engine.lookUp), "data_key")))
    throw new OutdatedError();
}
