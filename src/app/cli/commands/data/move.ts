import { isMoved, type Moved, moveDatabase } from "../../../../features/importing/databases/move.ts";
import { openSnapshot, type Snapshot } from "../../../../features/importing/databases/snapshot.ts";
import type { Config } from "../../../../platform/config/config.ts";
import { InUseError } from "../../../../platform/db/storage-error.ts";
import { OperatorError, UsageError } from "../../../../platform/lib/errors.ts";
import { type Invocation, withServices } from "../../command.ts";
import { counted, warn, withProgressBar } from "./terminal.ts";

/** `postern import`, when the source is a Postern database. */
export async function runMove(
  { flag, print }: Invocation,
  config: Config,
  source: Snapshot,
): Promise<number> {
  if (flag("ignore-ids"))
    throw new UsageError("A Postern database is always moved whole, with its IDs; remove --ignore-ids.");
  const dryRun = flag("dry-run");
  const isDone = await withServices(({ db }) => isMoved(db, source), config);
  // Its lock would stand in the move's way, and it shows a moment at which a server may have been running.
  await source[Symbol.asyncDispose]();
  const { tables = {}, orphans = {} } = isDone ? {} : await move(config, source, dryRun);

  const { users = 0, sessions = 0, audit_events: events = 0 } = tables;
  const contents = `${counted(users, "user")}, ${counted(sessions, "session")} and ${counted(events, "audit event")}`;
  print(
    isDone
      ? "This database has already been moved here."
      : `${dryRun ? "Would move" : "Moved"} the whole database, with ${contents}.`,
    { dry_run: dryRun, already_moved: isDone, imported: users, sessions, tables, orphans },
  );
  for (const [table, count] of Object.entries(orphans))
    warn(`Left out ${counted(count, "row")} of ${table}, whose owner had been deleted by hand.`);
  return 0;
}

async function move(config: Config, { target, place }: Snapshot, dryRun: boolean): Promise<Partial<Moved>> {
  const served = (name: string) => (error: unknown) => {
    if (!(error instanceof InUseError)) throw error;
    throw new OperatorError(`A server is running on ${name}; stop it for the move. Nothing was changed.`);
  };
  // A rehearsal may read a source that is still being served.
  await using source = await openSnapshot(target, { alone: !dryRun }).catch(served(place));
  return await withProgressBar((progress) =>
    withServices((services) => moveDatabase(services, source, { dryRun, progress }), config, {
      alone: true,
      access: dryRun ? "rehearse" : "write",
    }),
  ).catch(served("DATABASE_URL"));
}
