import { Database } from "bun:sqlite";
import { accessSync, chmodSync, closeSync, constants, existsSync, openSync, realpathSync } from "node:fs";
import { statfs } from "node:fs/promises";
import { dirname } from "node:path";
import { OperatorError } from "../../lib/errors.ts";
import type { Run } from "../engine.ts";
import { pendingMigrations } from "../migrate.ts";
import { StorageError } from "../storage-error.ts";

const OWNER_ONLY = 0o600;
const LEAST_FREE_BYTES = 1024 * 1024;

/** Makes sure that `path` is Postern's to write, creating it if need be. Anything else is left untouched. */
export async function claimFile(path: string): Promise<{ isWal: boolean }> {
  try {
    accessSync(dirname(path), constants.W_OK);
    // Closing a descriptor would drop every lock this process holds on the file, so only a new one is opened.
    if (!existsSync(path)) closeSync(openSync(path, "a", OWNER_ONLY));
    accessSync(path, constants.R_OK | constants.W_OK);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new OperatorError(
      `Cannot write to ${path} (${code}); point DATABASE_URL at a writable directory that exists.`,
    );
  }
  if (existsSync(`${realpathSync(path)}-wal`)) (await import("./lock.ts")).refuseForeignLog(path);
  const found = await inspect(path);
  try {
    // SQLite gives the -wal and -shm files the same mode.
    chmodSync(path, OWNER_ONLY);
    // Only the file's owner may change its mode; a group that was given access keeps it.
  } catch {}
  return found;
}

/**
 * How to open a database so that reading leaves its files as they are. A read-only connection makes the -wal and -shm
 * files and cannot remove them. One that may write removes them, but would also fold in a log that a crash has left.
 */
export function readingMode(path: string): { readonly: true } | { readwrite: true } {
  const hasLog = ["-wal", "-journal"].some((part) => existsSync(realpathSync(path) + part));
  return hasLog ? { readonly: true } : { readwrite: true };
}

export async function requireFreeSpace(path: string): Promise<void> {
  const disk = await statfs(path).catch(() => undefined);
  // Some file systems report no size at all.
  if (disk?.blocks && disk.bavail * disk.bsize < LEAST_FREE_BYTES)
    throw new StorageError(`The disk that holds ${path} is full`);
}

async function inspect(path: string): Promise<{ isWal: boolean }> {
  try {
    using database = new Database(path, { readonly: true });
    database.run("pragma busy_timeout = 10000");
    const run: Run = async (sql) => database.query(sql).values();
    await pendingMigrations("sqlite", run, path);
    return { isWal: (await run("pragma journal_mode"))[0]?.[0] === "wal" };
  } catch (error) {
    if (error instanceof OperatorError) throw error;
    if ((error as { code?: string }).code?.startsWith("SQLITE_BUSY"))
      throw new OperatorError(
        `${path} is locked, as it is during a restore or a move; try again when that is over.`,
      );
    throw new OperatorError(
      `Cannot read ${path} as a SQLite database (${(error as Error).message}); move it away, or change DATABASE_URL.`,
    );
  }
}
