import type { Database, SQLQueryBindings } from "bun:sqlite";
import { chownSync, linkSync, renameSync, statSync } from "node:fs";
import { dirname } from "node:path";
import type { Run } from "../../platform/db/engine.ts";
import { type Migratable, migrate } from "../../platform/db/migrate.ts";
import { sqliteHandle } from "../../platform/db/sqlite/handle.ts";
import { isDamage, type Lock, lockDatabase } from "../../platform/db/sqlite/lock.ts";
import type { Db } from "../../platform/db/types.ts";
import { OperatorError } from "../../platform/lib/errors.ts";
import { foldLogIn, isPosterns } from "./backup.ts";
import { type Draft, logsBeside } from "./files.ts";
import type { UidHolder } from "./store.ts";

/** What the replaced database knows of ids, and its backup cannot. */
export interface IdHistory {
  lastIssued: number;
  living: number[];
  erased: number[];
  /** Of the living. Empty, like `retiredUids`, if the database is from before there were any. */
  uids: UidHolder[];
  retiredUids: string[];
}

/** The database that a restore replaces. It may be missing or damaged, and no server can open it meanwhile. */
export class ReplacedDatabase implements Disposable {
  readonly #lock: Lock | undefined;

  constructor(private readonly path: string) {
    const lock = lockDatabase(path);
    if (lock === "busy") throw new OperatorError(`${path} is in use; stop the server, then restore.`);
    this.#lock = lock === "missing" ? undefined : lock;
  }

  idHistory(): IdHistory | undefined {
    return this.#unlessDamaged((database) => {
      const numbers = (sql: string): number[] => database.query(sql).values().map(Number);
      if (numbers("select count(*) from sqlite_master")[0] === 0) return undefined;
      if (!isPosterns(database)) {
        throw new OperatorError(
          `${this.path} belongs to another program and is left untouched; check DATABASE_URL.`,
        );
      }
      const hasUids = numbers("select count(*) from sqlite_master where name = 'retired_uids'")[0] === 1;
      const uidRows = (sql: string): unknown[][] => (hasUids ? database.query(sql).values() : []);
      return {
        uids: uidRows("select id, created_at, uid from users") as UidHolder[],
        retiredUids: uidRows("select uid from retired_uids").map(String),
        lastIssued: numbers("select seq from sqlite_sequence where name = 'users'")[0] ?? 0,
        living: numbers("select id from users"),
        erased: numbers("select id from retired_user_ids"),
      };
    });
  }

  /** Lends its rows, as this release knows them. `work` gets nothing if they cannot be read. */
  async read<T>(work: (db: Db | undefined) => Promise<T>): Promise<T> {
    const database = this.#lock?.database;
    if (!database) return work(undefined);
    const run: Run = async (sql, params = []) => {
      using statement = database.prepare(sql);
      return statement.values(...(params as SQLQueryBindings[])) ?? [];
    };
    const engine: Migratable = {
      dialect: "sqlite",
      read: run,
      lookUp: run,
      changeSchema: (change) => change(run),
    };
    // An earlier release's is upgraded only for the length of this transaction.
    database.run("begin");
    try {
      const isReadable = await migrate(engine, this.path, true).then(
        () => true,
        () => false,
      );
      return await work(isReadable ? sqliteHandle(run) : undefined);
    } finally {
      if (database.inTransaction) database.run("rollback");
    }
  }

  /** Gives the name under which the old database is kept, if there was one. */
  replaceWith(draft: Draft): string | undefined {
    const aside = `${this.path}.replaced-${new Date().toISOString().replace(/[-:.]/g, "")}`;
    const old = statSync(this.path, { throwIfNoEntry: false });
    if (old && !this.#lock)
      throw new OperatorError(`${this.path} was created during the restore; stop the server, then restore.`);
    foldLogIn(this.#lock);
    if (old) {
      // A link and not a rename: a crash must not leave the path empty, for a server to start afresh on.
      linkSync(this.path, aside);
    }
    // The server's user must be able to open what root has restored.
    const { uid, gid } = old ?? statSync(dirname(this.path));
    if (process.getuid?.() === 0) chownSync(draft.path, uid, gid);
    // SQLite would replay a leftover log into the restored file.
    for (const log of logsBeside(this.path)) renameSync(log, aside + log.slice(this.path.length));
    draft.publish(old !== undefined);
    return old && aside;
  }

  [Symbol.dispose](): void {
    this.#lock?.[Symbol.dispose]();
  }

  #unlessDamaged<T>(work: (database: Database) => T): T | undefined {
    try {
      return this.#lock?.database && work(this.#lock.database);
    } catch (error) {
      if (isDamage(error)) return undefined;
      throw error;
    }
  }
}
