import { Database } from "bun:sqlite";
import { existsSync, lstatSync, rmSync } from "node:fs";
import type { Config } from "../../platform/config/config.ts";
import { readingMode } from "../../platform/db/sqlite/file.ts";
import { isDamage, type Lock, lockDatabase, refuseForeignLog } from "../../platform/db/sqlite/lock.ts";
import { describeError } from "../../platform/db/storage-error.ts";
import { OperatorError } from "../../platform/lib/errors.ts";
import { cannotWrite, Draft, logsBeside, requireFreeName } from "./files.ts";

export function sqlitePath({ DATABASE_URL: target }: Config): string {
  if (target.dialect === "sqlite") return target.path;
  throw new OperatorError(
    "This command works only with SQLite. Back up Postgres with `pg_dump --format=custom`, and restore it with `pg_restore` followed by `postern restore --finish`.",
  );
}

export function backUp(config: Config, file: string, overwrite: boolean): void {
  const path = sqlitePath(config);
  requireFreeName(file, overwrite, config.DATABASE_URL);
  const [leftover] = logsBeside(file);
  if (leftover && !overwrite) {
    throw new OperatorError(
      `${leftover} is left from an earlier database, and would corrupt the backup; choose another name, or remove it with --force.`,
    );
  }
  using draft = new Draft(file);
  copyDatabase(path, draft);

  // A link is replaced, and what it led to is left alone.
  using old = lstatSync(file, { throwIfNoEntry: false })?.isFile() ? lockForReplacing(file) : undefined;
  // First, so that the old copy is whole if the command is killed before the new one has its name.
  foldLogIn(old);
  try {
    for (const log of logsBeside(file)) rmSync(log);
  } catch (error) {
    throw cannotWrite(file, error);
  }
  draft.publish(overwrite);
}

function lockForReplacing(file: string): Lock | undefined {
  // Only a database with a log can be a server's, and any other file need not be writable to be replaced.
  const lock = logsBeside(file).length > 0 ? lockDatabase(file) : "missing";
  if (lock === "busy") throw new OperatorError(`${file} is a database that is in use; choose another name.`);
  return lock === "missing" ? undefined : lock;
}

/** Leaves everything in the main file, unless the database is damaged. */
export function foldLogIn(lock: Lock | undefined): void {
  try {
    lock?.database?.run("pragma journal_mode = memory");
  } catch (error) {
    if (!isDamage(error))
      throw new OperatorError(
        `Cannot write to ${lock?.database?.filename} (${describeError(error)}); nothing was replaced.`,
      );
  }
}

/** Copies one moment of a Postern database, without holding up its writers, and checks the copy. */
export function copyDatabase(path: string, draft: Draft): void {
  try {
    if (!existsSync(path)) throw new Error("there is no such file");
    refuseForeignLog(path);
    using source = new Database(path, readingMode(path));
    source.run("pragma busy_timeout = 10000");
    if (!isPosterns(source)) throw new Error("it is not a Postern database");
    source.run("vacuum into ?", [draft.path]);

    using copy = new Database(draft.path, { readonly: true });
    const [[verdict] = []] = copy.query("pragma integrity_check(1)").values();
    if (verdict !== "ok") throw new Error(`it is damaged: ${verdict}`);
  } catch (error) {
    if (error instanceof OperatorError) throw error;
    throw new OperatorError(`Cannot copy ${path} (${describeError(error)}); nothing was changed.`);
  }
}

export function isPosterns(database: Database): boolean {
  return database.query("select 1 from sqlite_master where name = 'postern_migrations'").get() !== null;
}
