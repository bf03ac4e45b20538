import { Database, type SQLQueryBindings } from "bun:sqlite";
import { existsSync } from "node:fs";
import { Gate } from "../../lib/concurrency/gate.ts";
import type { Access, Engine, EngineOptions, Run } from "../engine.ts";
import { describeError, InUseError, StorageError } from "../storage-error.ts";
import { allOrNothing } from "../transaction.ts";
import { claimFile, readingMode, requireFreeSpace } from "./file.ts";
import { FileWatch } from "./file-watch.ts";
import { sqliteHandle } from "./handle.ts";
import { SqliteThread } from "./thread.ts";
import type { WalIndex } from "./wal-index.ts";

const LOCK_WAIT_MS = 2_200;
const READ_WAIT_MS = 10_000;
const PATIENT_WAIT_MS = 600_000;
/** How long SQLite itself waits for the write lock, before `begin` asks again. */
const LOCK_POLL_MS = 8;
const QUEUED_WRITES = 4_096;
const FILE_CHECK_MS = 250;
const BEGIN = "begin immediate";

/**
 * Three connections to one WAL file: a writer and a reader on threads of their own, and a read-only one on this
 * thread for indexed reads. Transactions queue for the writer, because statements of two that shared it
 * would commit or roll back together.
 */
export async function openSqlite(path: string, { patient, alone }: EngineOptions): Promise<Engine> {
  if (alone) return openAlone(path);
  const wait = patient ? PATIENT_WAIT_MS : LOCK_WAIT_MS;
  const writer = new SqliteThread({ path, readonly: false }, (run) => configureWriter(run, wait));
  const reader = new SqliteThread({ path, readonly: true }, (run) => run(`pragma busy_timeout = ${wait}`));
  const { isWal } = await claimFile(path);
  // Otherwise the threads start when they are first needed, which no session check waits for.
  if (!isWal) await writer.run("select 1");
  const local = openForLookups(path, wait);
  const files = new FileWatch(path);
  const writes = new Gate(1, QUEUED_WRITES);
  let walIndex = patient ? undefined : await walIndexOf(local);
  /** Set for good once the files are no longer the ones that were opened. */
  let loss: StorageError | undefined;

  const releaseIndex = (): void => {
    walIndex?.release();
    walIndex = undefined;
  };
  const checkFiles = (): StorageError | undefined => {
    const damage = loss ? undefined : files.damage(walIndex);
    if (!damage) return loss;
    loss = new StorageError(
      `${damage.file} was ${damage.how} while in use; stop Postern, and see "If the files change under a server" in docs/guides/backup.md`,
    );
    releaseIndex();
    // A log that has lost its name still holds commits, and they would go with this process.
    if (damage.file !== path && writer.isStarted)
      writes.run(() => writer.run("pragma wal_checkpoint(passive)")).catch(() => {});
    return loss;
  };
  const requireFiles = (): void => {
    if (checkFiles()) throw loss;
  };
  checkFiles();
  const timer = setInterval(checkFiles, FILE_CHECK_MS).unref();

  const read: Run = (sql, params) => (loss ? Promise.reject(loss) : reader.run(sql, params));
  const lookUp: Run = async (sql, params = []) => {
    try {
      if (!loss) return local.query(sql).values(...(params as SQLQueryBindings[]));
      // This connection never waits for a lock. The reader's thread may, and reports what is wrong.
    } catch {}
    return read(sql, params);
  };

  return {
    dialect: "sqlite",
    handleOn: sqliteHandle,
    read,
    readFew: lookUp,
    lookUp,
    watch: async () => walIndex?.watch(),
    transact(work) {
      const giveUpAt = performance.now() + wait;
      return writes.run(async () => {
        if (performance.now() > giveUpAt)
          throw new StorageError("Timed out waiting for the database's write lock", "SQLITE_BUSY");
        requireFiles();
        const result = await inTransaction(writer, work, wait);
        // A commit that reached no file must not be answered as done.
        requireFiles();
        return result;
      });
    },
    changeSchema: (work) => writes.run(() => changeSchema(writer, work)),
    scrub: () => writes.run(async () => (checkFiles() ? undefined : emptyWal(writer.run))),
    requireFreeSpace: () => requireFreeSpace(path),
    async close() {
      clearInterval(timer);
      checkFiles();
      releaseIndex();
      await reader.close();
      await writes.run(async () => {
        // The final connection to close folds the log into the main file, so that has to be the writer.
        if (!loss) await writer.run("select 1 from sqlite_schema limit 1").catch(() => {});
        local.close();
        await writer.close();
        loss ??= new StorageError("The database is closed");
      });
    },
  };
}

/** It reads once, which takes the shared lock that keeps the -wal and -shm files in place, and a restore out. */
function openForLookups(path: string, wait: number): Database {
  let local: Database | undefined;
  try {
    local = new Database(path, { readonly: true });
    local.run(`pragma busy_timeout = ${wait}; select 1 from sqlite_schema limit 1; pragma busy_timeout = 0`);
    return local;
  } catch (error) {
    local?.close();
    throw new StorageError(describeError(error));
  }
}

/** One connection for everything, as its lock keeps out every other. */
async function openAlone(path: string): Promise<Engine> {
  await claimFile(path);
  const thread = new SqliteThread({ path, readonly: false }, async (run) => {
    await configureWriter(run, LOCK_WAIT_MS);
    await run("pragma busy_timeout = 500");
    await run("pragma locking_mode = exclusive");
    await run("begin exclusive");
    await run("commit");
  });
  await thread.run("select 1").catch((error: StorageError) => {
    throw error.code?.startsWith("SQLITE_BUSY") ? new InUseError() : error;
  });
  return engineOn(thread, LOCK_WAIT_MS);
}

/** Leaves the file's mode and its kind of journal as they are. One that is missing stands for an empty database. */
export async function openSqliteAsItIs(path: string, access: Access): Promise<Engine> {
  const exists = existsSync(path);
  if (exists) (await import("./lock.ts")).refuseForeignLog(path);
  const readonly = exists && access === "read" && "readonly" in readingMode(path);
  const thread = new SqliteThread({ path: exists ? path : ":memory:", readonly }, async (run) => {
    await run(`pragma busy_timeout = ${READ_WAIT_MS}`);
    await run(`pragma query_only = ${access === "read"}`);
    await configureWrites(run);
  });
  return engineOn(thread, PATIENT_WAIT_MS);
}

function engineOn(thread: SqliteThread, wait: number): Engine {
  const writes = new Gate(1, QUEUED_WRITES);
  return {
    dialect: "sqlite",
    handleOn: sqliteHandle,
    read: thread.run,
    readFew: thread.run,
    lookUp: thread.run,
    transact: (work) => writes.run(() => inTransaction(thread, work, wait)),
    changeSchema: (work) => writes.run(() => changeSchema(thread, work)),
    close: () => writes.run(() => thread.close()),
  };
}

/** Undefined where it is untested or fails. Each batch of session checks then reads the database. */
async function walIndexOf(connection: Database): Promise<WalIndex | undefined> {
  if (process.platform !== "linux") return undefined;
  try {
    return new (await import("./wal-index.ts")).WalIndex(connection);
  } catch {
    return undefined;
  }
}

async function configureWriter(run: Run, wait: number): Promise<void> {
  await run(`pragma busy_timeout = ${wait}`);
  await switchToWal(run);
  await configureWrites(run);
  await run(`pragma busy_timeout = ${LOCK_POLL_MS}`);
}

async function configureWrites(run: Run): Promise<void> {
  await run("pragma synchronous = full");
  await run("pragma fullfsync = on");
  await run("pragma foreign_keys = on");
  // Erased data and sent links are overwritten, not left in free pages.
  await run("pragma secure_delete = on");
  await run("pragma journal_size_limit = 67108864");
}

// When two processes switch at once, SQLite fails one without waiting.
async function switchToWal(run: Run): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      const [[mode] = []] = await run("pragma journal_mode = wal");
      if (mode === "wal") return;
      throw new StorageError("This file system does not support SQLite's write-ahead log");
    } catch (error) {
      if (attempt === 50 || !(error as StorageError).code?.startsWith("SQLITE_BUSY")) throw error;
      await Bun.sleep(20);
    }
  }
}

function inTransaction<T>(writer: SqliteThread, work: (run: Run) => Promise<T>, wait: number): Promise<T> {
  const run: Run = (sql, params) =>
    sql === BEGIN ? begin(writer, wait) : writer.runInTransaction(sql, params);
  return allOrNothing(run, BEGIN, work);
}

/**
 * Left to itself, SQLite soon looks at a lock only every 100 ms. A request that one slow commit has held up would then
 * miss gap after gap between the batches of another process's job.
 */
async function begin(writer: SqliteThread, wait: number): ReturnType<Run> {
  const giveUpAt = performance.now() + wait;
  for (;;) {
    try {
      return await writer.run(BEGIN);
    } catch (error) {
      if (performance.now() > giveUpAt || !(error as StorageError).code?.startsWith("SQLITE_BUSY"))
        throw error;
    }
  }
}

// Without waiting: a long export would otherwise hold up every write.
async function emptyWal(run: Run): Promise<void> {
  await run("pragma busy_timeout = 0");
  try {
    await run("pragma wal_checkpoint(truncate)");
  } finally {
    await run(`pragma busy_timeout = ${LOCK_POLL_MS}`);
  }
}

// Rebuilding a table drops it, which would cascade to the rows that refer to it.
async function changeSchema(writer: SqliteThread, work: (run: Run) => Promise<void>): Promise<void> {
  const { run } = writer;
  await run("pragma foreign_keys = off");
  try {
    await inTransaction(writer, work, PATIENT_WAIT_MS);
  } finally {
    await run("pragma foreign_keys = on");
  }
}
