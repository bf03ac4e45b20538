import type { Dialect, Handle, IsUnchanged } from "./types.ts";

/** Runs one statement and gives its rows as arrays. It fails only with a StorageError. */
export type Run = (sql: string, params?: unknown[]) => Promise<unknown[][]>;

/** What SQLite and Postgres must each provide for the rest of the code to be written once. */
export interface Engine {
  dialect: Dialect;
  handleOn(run: Run): Handle;
  /** Any read. It never blocks the event loop. */
  read: Run;
  /** Indexed reads of a few rows, by the shortest route there is. */
  readFew: Run;
  /** The same for the session check, which must not queue behind anything else. */
  lookUp: Run;
  /** Starts to watch for commits, where the engine can see them without asking. */
  watch?(): Promise<IsUnchanged | undefined>;
  /** All or nothing, and on disk when it resolves. */
  transact<T>(work: (run: Run) => Promise<T>): Promise<T>;
  /** A transaction that may alter tables. It has no deadline and excludes every other of its kind. */
  changeSchema(work: (run: Run) => Promise<void>): Promise<void>;
  binding?: Binding;
  /** The last step of opening, when the tables exist. */
  start?(): Promise<void>;
  /** Removes earlier copies of changed rows from the files, where the engine can, and if no reader needs them. */
  scrub?(): Promise<void>;
  /** Fails if the disk is full, as far as that shows without changing any data. */
  requireFreeSpace?(): Promise<void>;
  close(): Promise<void>;
}

/** Fits the migrations to their place, where a database can hold more than Postern. */
export interface Binding {
  /** The first step of a transaction that changes the schema. */
  enter(run: Run, place: string): Promise<void>;
  adapt(script: string): string;
  /** The statements that mend whatever is not tied to that place, once the migrations are applied. It only reads. */
  repairs(run: Run): Promise<string[]>;
}

/**
 * What the opener of a database may do to it. Only "write" creates, migrates or re-keys one.
 *
 * - "read": no transaction can begin.
 * - "record": transactions are for the audit event that says who read.
 * - "rehearse": anything, and none of it is kept.
 */
export type Access = "read" | "record" | "rehearse" | "write";

export interface EngineOptions {
  poolSize: number;
  /** For commands, which would rather wait than fail. A server answers 503 after a few seconds. */
  patient: boolean;
  /** Keeps every server out until the engine is closed. If one is running, opening fails with an InUseError. */
  alone?: boolean;
  /** Whether Postgres keeps named prepared statements. It does by default. */
  prepare?: boolean;
}
