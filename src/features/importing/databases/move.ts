import { audit } from "../../../core/audit/record.ts";
import { eventsAfter, readChainEnds } from "../../../core/audit/store.ts";
import type { Services } from "../../../core/services.ts";
import { readDataKey, unlockDataKey } from "../../../platform/crypto/data-key.ts";
import type { Keyring } from "../../../platform/crypto/keyring.ts";
import type { Database } from "../../../platform/db/database.ts";
import { pendingMigrations } from "../../../platform/db/migrate.ts";
import { takeTurn, updateStatistics } from "../../../platform/db/portable.ts";
import { postgresHandle } from "../../../platform/db/postgres/handle.ts";
import { getProperty, setProperty } from "../../../platform/db/properties.ts";
import type { TableKey } from "../../../platform/db/schema/fates.ts";
import { TABLE_FATES } from "../../../platform/db/schema/fates.ts";
import { sqliteHandle } from "../../../platform/db/sqlite/handle.ts";
import { describeError } from "../../../platform/db/storage-error.ts";
import type { Db, Tx } from "../../../platform/db/types.ts";
import { OperatorError } from "../../../platform/lib/errors.ts";
import type { Progress } from "../progress.ts";
import {
  clearTable,
  decodeRows,
  expectManyRows,
  hasRows,
  insertRows,
  issueIdsAbove,
  lastIssuedId,
  nameOf,
  tablesInOrder,
} from "../tables/store.ts";
import type { Snapshot } from "./snapshot.ts";
import { attachedRows } from "./store.ts";

export interface MoveOptions {
  dryRun: boolean;
  progress: Progress;
}

export interface Moved {
  /** Rows by table. */
  tables: Record<string, number>;
  /** The rows that were left out because what they belonged to is gone. */
  orphans: Record<string, number>;
}

const SIGNS_OF_USE: TableKey[] = ["users", "retiredUserIds", "auditEvents"];

/** Rolls a dry run back. */
class Rehearsed extends Error {}

const handleOn = (source: Snapshot, run = source.run): Db =>
  (source.dialect === "sqlite" ? sqliteHandle : postgresHandle)(run);

/** Whether an earlier run has moved this source. If not, it refuses a move that could not succeed. */
export async function isMoved(target: Db, source: Snapshot): Promise<boolean> {
  if ((await pendingMigrations(source.dialect, source.run, source.place)).length > 0) {
    throw new OperatorError(`${source.place} is from an older release; run \`postern migrate\` on it first.`);
  }
  if (await holdsTrailOf(target, handleOn(source))) return true;
  await requireUnused(target);
  return false;
}

/**
 * Copies all of another Postern database into this empty one, in one transaction. No server may be on either. A dry
 * run copies everything too, so that it meets whatever the move would, and is then rolled back.
 */
export async function moveDatabase(
  services: Services,
  source: Snapshot,
  { dryRun, progress }: MoveOptions,
): Promise<Moved> {
  const from = handleOn(source);
  const tables = tablesInOrder().filter((key) => TABLE_FATES[key].move === "moved");
  const found = new Map<TableKey, number>();
  for (const key of tables) found.set(key, await source.count(nameOf(key)));
  const total = [...found.values()].reduce((sum, count) => sum + count);
  const moved: Moved = { tables: {}, orphans: {} };

  const move = async (tx: Tx): Promise<void> => {
    await takeTurn(tx, "import");
    await requireUnused(tx);
    const keys = await adoptDataKey(services, tx, from, source.place, dryRun);
    const rewrappedKey = (await getProperty(tx, "data_key")) as string;

    for (const key of tables.toReversed()) if (await hasRows(tx, key)) await clearTable(tx, key);
    await expectManyRows(tx);
    let done = 0;
    for (const [key, count] of found) {
      const copied = await copyTable(source, tx, key, (rows) => progress("Copying", done + rows, total));
      done += count;
      moved.tables[nameOf(key)] = copied;
      if (copied < count) moved.orphans[nameOf(key)] = count - copied;
    }
    if (dryRun) throw new Rehearsed();

    for (const key of tables) await issueIdsAbove(tx, key, await lastIssuedId(from, key));
    await updateStatistics(tx);
    await setProperty(tx, "data_key", rewrappedKey);
    await setProperty(tx, "last_move", crypto.randomUUID());
    const details = { from: source.dialect, users: moved.tables.users ?? 0 };
    audit({ ...services, keys }, tx, { type: "admin_database_moved", actor: "cli", details });
    await requireUnchanged(source);
  };
  await services.db.transaction(move).catch((error) => {
    if (!(error instanceof Rehearsed)) throw error;
  });
  return moved;
}

async function copyTable(
  source: Snapshot,
  tx: Tx,
  key: TableKey,
  report: (rows: number) => void,
): Promise<number> {
  const from = handleOn(source);
  let copied = 0;
  try {
    for await (const rows of source.select(attachedRows(key))) {
      await insertRows(tx, key, decodeRows(from, key, rows));
      copied += rows.length;
      report(copied);
    }
    return copied;
  } catch (error) {
    if (error instanceof OperatorError) throw error;
    // Postgres's message can quote the value.
    const reason = describeError(error).replace(/: ".*"$/s, "");
    throw new OperatorError(
      `Cannot copy the table ${nameOf(key)} of ${source.place} (${reason}); nothing was changed.`,
    );
  }
}

/** Postgres cannot keep out an older release or an operator's own SQL, but what they wrote shows in the two logs. */
async function requireUnchanged(source: Snapshot): Promise<void> {
  const now = await source.present();
  const ends = "select head_id, (select max(position) from revocations) from audit_chain";
  if (now && Bun.deepEquals([...(await now(ends))], [...(await source.run(ends))])) return;
  throw new OperatorError(
    `${source.place} was used during the move; stop whatever uses it, and move again. Nothing was changed.`,
  );
}

/** True if the target's audit trail continues the source's with a move, so that nothing in the source is newer. */
async function holdsTrailOf(target: Db, source: Db): Promise<boolean> {
  const { headId = 0, headMac } = (await readChainEnds(source)) ?? {};
  const [head, next] = await eventsAfter(target, headId - 1, 2);
  return head?.mac === headMac && next?.type === "admin_database_moved";
}

async function requireUnused(target: Db): Promise<void> {
  for (const key of SIGNS_OF_USE) {
    if (!(await hasRows(target, key))) continue;
    throw new OperatorError(
      `A Postern database moves only into an empty one, and this one has rows in ${nameOf(key)}; point DATABASE_URL at a new database, or add the users with \`postern export\` and \`postern import\`.`,
    );
  }
}

/** Opening the target gave it a data key of its own, under which nothing of the source's would open or verify. */
async function adoptDataKey(
  { db, config }: Services,
  tx: Tx,
  source: Db,
  place: string,
  dryRun: boolean,
): Promise<Keyring> {
  const wrapped = await getProperty(source, "data_key");
  if (wrapped !== undefined) await setProperty(tx, "data_key", wrapped);
  // Lookups too: on a connection of their own they would still see the target's key.
  const withinTx: Database = { ...db, ...tx, lookups: tx, transaction: (work) => work(tx) };
  try {
    return await (dryRun ? readDataKey : unlockDataKey)(withinTx, config);
  } catch (error) {
    if (!(error instanceof OperatorError)) throw error;
    throw new OperatorError(
      `SESSION_SECRET_KEY does not decrypt the data key of ${place}; give that database's key as SESSION_SECRET_KEY_PREVIOUS for this command. In development it is in the file .postern-secret.`,
    );
  }
}
