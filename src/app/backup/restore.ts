import { audit } from "../../core/audit/record.ts";
import { eventsAfter } from "../../core/audit/store.ts";
import { verifyAuditTrail } from "../../core/audit/verify.ts";
import type { Services } from "../../core/services.ts";
import { countAccounts } from "../../core/users/store.ts";
import { openSnapshot } from "../../features/importing/databases/snapshot.ts";
import { holdersOfIds } from "../../features/importing/store.ts";
import { issueIdsAbove, lastIssuedId, tablesInOrder } from "../../features/importing/tables/store.ts";
import { suspendEveryIdentity } from "../../features/social/store.ts";
import { canMail } from "../../platform/config/capabilities.ts";
import type { Config } from "../../platform/config/config.ts";
import { type DatabaseTarget, describeTarget } from "../../platform/config/database-url.ts";
import type { Database } from "../../platform/db/database.ts";
import { OutdatedError } from "../../platform/db/migrate.ts";
import { openDatabase } from "../../platform/db/open.ts";
import { updateStatistics } from "../../platform/db/portable.ts";
import { TABLE_FATES } from "../../platform/db/schema/fates.ts";
import { isDamage } from "../../platform/db/sqlite/lock.ts";
import { unwrapped } from "../../platform/db/storage-error.ts";
import type { Db, Tx } from "../../platform/db/types.ts";
import { OperatorError } from "../../platform/lib/errors.ts";
import type { Instant } from "../../platform/lib/time.ts";
import { openForCommand } from "../wiring/command-services.ts";
import { closeServices, openServices } from "../wiring/services.ts";
import { copyDatabase, sqlitePath } from "./backup.ts";
import { type CarriedOver, carryOver, isLaterState } from "./carry-over/carry-over.ts";
import { inheritLogouts, queueSessionEnds } from "./carry-over/logouts.ts";
import { clearAllButUnsentEnds, suspendEveryPasskey } from "./carry-over/store.ts";
import { Draft, isSameFile, realPathOf } from "./files.ts";
import { type IdHistory, ReplacedDatabase } from "./replaced.ts";
import { keepUids, retireUnheld, retireUnheldUids } from "./store.ts";

export interface Restored {
  users: number;
  nextUserId: number;
  /** The time of the backup's last audit event. */
  lastEventAt: Instant | undefined;
  /** Users who are back although they were erased. Unknown if the replaced database could not be read. */
  erasedSince: number[] | undefined;
  /** How much is known of what happened after the backup. */
  knowledge: "whole" | "partial" | "none";
  /** Undefined if nothing was carried over. */
  carriedOver: CarriedOver | undefined;
  auditFault: string | undefined;
  keptAt: string | undefined;
}

export interface RestoreOptions {
  /** Carries over no end of access, for when those are what the restore is to undo. */
  asItWas: boolean;
}

/** What a restore knows of the database that it replaces. */
interface Sources extends RestoreOptions {
  history?: IdHistory;
  replaced?: Db;
}

/** Apps may know the ids of users who signed up after the backup, even if no database does any more. */
const ID_GAP = 1_000_000;

/** Does all its work on a copy, which takes the database's place in one last step. */
export async function restore(config: Config, file: string, options: RestoreOptions): Promise<Restored> {
  const path = realPathOf(sqlitePath(config));
  if (isSameFile(file, path))
    throw new OperatorError(`${file} is the database itself; give the path of a backup file.`);
  using replaced = new ReplacedDatabase(path);
  const history = replaced.idHistory();
  using draft = new Draft(path);
  copyDatabase(file, draft);

  const target = { dialect: "sqlite", path: draft.path } as const;
  const services = await openServices(withoutWebhooks(config), {
    target,
    patient: true,
    output: () => {},
  }).catch((error) => {
    if (!(error instanceof OperatorError)) throw error;
    throw new OperatorError(`Cannot restore ${file}: ${error.message.replaceAll(draft.path, "it")}`);
  });
  const restored = await replaced
    .read((db) => prepare({ ...services, config }, { ...options, history, replaced: history && db }))
    .finally(() => closeServices(services));
  // What is still in the log would be left behind, and the backup's sessions would then be alive.
  if (Bun.file(`${draft.path}-wal`).size > 0) {
    throw new OperatorError(`Cannot finish writing beside ${path}; nothing was changed. Is the disk full?`);
  }
  return { ...restored, keptAt: replaced.replaceWith(draft) };
}

/** For a database that another tool has put back. */
export async function finishRestore(
  config: Config,
  replaced: DatabaseTarget | undefined,
  options: RestoreOptions,
): Promise<Restored> {
  const target = config.DATABASE_URL;
  const place = describeTarget(target);
  {
    // Opening would make a new one, and report that it had been restored.
    await using found = await openSnapshot(target);
    if (!(await found.has("postern_migrations")))
      throw new OperatorError(`${place} holds no Postern database; restore it first, or check DATABASE_URL.`);
  }
  const services = await openForCommand(withoutWebhooks(config), { alone: true, output: () => {} });
  await using cleanUp = new AsyncDisposableStack();
  cleanUp.defer(() => closeServices(services));
  const db =
    replaced && cleanUp.adopt(await openToRead({ ...config, DATABASE_URL: replaced }), (db) => db.close());
  if (db && !(await isLaterState(services, db)))
    throw new OperatorError(
      `${describeTarget(replaced)} is not a later state of ${place}; check --replaced.`,
    );
  return { ...(await prepare({ ...services, config }, { ...options, replaced: db })), keptAt: undefined };
}

/** Apps have been told of the changes that are carried over, and must not hear of a deleted user again. */
const withoutWebhooks = (config: Config): Config => ({ ...config, WEBHOOK_URL: undefined });

async function openToRead(config: Config): Promise<Database> {
  const { db } = await openDatabase(config, true, { access: "read" }).catch((error) => {
    if (!(error instanceof OutdatedError)) throw error;
    return openDatabase(config, true, { access: "rehearse" });
  });
  return db;
}

async function prepare(services: Services, sources: Sources): Promise<Omit<Restored, "keptAt">> {
  const { db, keys } = services;
  const { history, asItWas } = sources;
  const trail = await verifyAuditTrail(db, keys);
  const [lastEvent] = trail.intact ? await eventsAfter(db, trail.head.id - 1, 1) : [];
  const users = await countAccounts(db);
  const erasedSince = history && (await holdersOfIds(db, history.erased)).map(({ id }) => id);
  const lastId =
    history?.lastIssued ?? (sources.replaced ? await lastIssuedId(sources.replaced, "users") : 0);
  const nextUserId = Math.max(await lastIssuedId(db, "users"), lastId) + ID_GAP + 1;
  const { knowledge, carriedOver } = await learnFromReplaced(services, sources);

  await db.transaction(async (tx) => {
    if (knowledge !== "whole") await queueSessionEnds(services, tx, tx);
    for (const table of tablesInOrder().toReversed()) {
      if (TABLE_FATES[table].restore === "cleared") await clearAllButUnsentEnds(tx, table);
    }
    await suspendDoubtful(services.config, tx, knowledge === "whole" || asItWas);
    await issueIdsAbove(tx, "users", nextUserId - 1);
    if (history) {
      await retireUnheld(tx, history.living.concat(history.erased));
      await keepUids(tx, history.uids);
      await retireUnheldUids(tx, history.uids.map(([, , uid]) => uid).concat(history.retiredUids));
    }
    await updateStatistics(tx);
    const details = { users, next_user_id: nextUserId, carried_over: carriedOver !== undefined };
    audit(services, tx, { type: "admin_database_restored", actor: "cli", details });
  });
  const auditFault = trail.intact ? undefined : trail.fault;
  return { users, nextUserId, lastEventAt: lastEvent?.at, erasedSince, knowledge, carriedOver, auditFault };
}

/** Reads as much of it as damage allows. */
async function learnFromReplaced(
  services: Services,
  { replaced, asItWas }: Sources,
): Promise<Pick<Restored, "knowledge" | "carriedOver">> {
  let isDamaged = false;
  const attempt = async <T>(step: () => Promise<T>): Promise<T | undefined> => {
    try {
      return await step();
    } catch (error) {
      if (!isDamage(unwrapped(error))) throw error;
      isDamaged = true;
      return undefined;
    }
  };
  if (!replaced || !(await attempt(() => isLaterState(services, replaced))))
    return { knowledge: "none", carriedOver: undefined };

  const carriedOver = asItWas ? undefined : await carryOver(services, replaced, attempt);
  for (const step of [inheritLogouts, queueSessionEnds])
    await attempt(() => services.db.transaction((tx) => step(services, tx, replaced)));
  return { knowledge: isDamaged ? "partial" : "whole", carriedOver };
}

/** Some may have been removed since. Where their owners would have no other way in they come back, as an old password does. */
async function suspendDoubtful(config: Config, tx: Tx, trustsPasskeys: boolean): Promise<void> {
  if (!canMail(config)) return;
  await suspendEveryIdentity(tx);
  if (!trustsPasskeys && (config.PASSWORD_SIGN_IN || config.EMAIL_SIGN_IN)) await suspendEveryPasskey(tx);
}
