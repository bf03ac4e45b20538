import { auditNow } from "../../../../core/audit/record.ts";
import { databaseNamedBy } from "../../../../features/importing/source.ts";
import type { Config } from "../../../../platform/config/config.ts";
import type { DatabaseTarget } from "../../../../platform/config/database-url.ts";
import { OutdatedError } from "../../../../platform/db/migrate.ts";
import { describeError } from "../../../../platform/db/storage-error.ts";
import { OperatorError, UsageError } from "../../../../platform/lib/errors.ts";
import { backUp } from "../../../backup/backup.ts";
import { finishRestore, restore } from "../../../backup/restore.ts";
import { currentConfig, type Invocation, withServices } from "../../command.ts";
import { warningsAbout } from "./restore-report.ts";
import { counted, warn } from "./terminal.ts";

export async function runBackup({ operands: [file = ""], flag, print }: Invocation): Promise<void> {
  const config = currentConfig();
  backUp(config, file, flag("force"));
  const bytes = Bun.file(file).size;
  await withServices(
    (services) => auditNow(services, { type: "admin_database_backed_up", actor: "cli", details: { bytes } }),
    config,
    // A backup is the way back from an upgrade, and must not start one.
    { mayUpgrade: false },
  ).catch((error) => {
    if (error instanceof OutdatedError)
      return warn(
        "The database is from an earlier release and is left as it is, so this backup has no audit event.",
      );
    throw new OperatorError(`${file} was written, but its audit event was not: ${describeError(error)}`);
  });
  const key = config.SESSION_SECRET_KEY ? "SESSION_SECRET_KEY" : "the key in .postern-secret";
  print(`Backed up to ${file}. Restoring it needs ${key}, which is not in the backup.`, { file, bytes });
}

export async function runRestore({ operands: [file], flag, option, print }: Invocation): Promise<void> {
  if (flag("finish") === (file !== undefined)) throw new UsageError("restore takes either FILE or --finish.");
  const [config, options] = [currentConfig(), { asItWas: flag("as-it-was") }];
  if (file !== undefined && option("replaced") !== undefined)
    throw new UsageError("--replaced goes with --finish.");
  const restored = await (file === undefined
    ? finishRestore(config, await replacedDatabase(config, option("replaced")), options)
    : restore(config, file, options));
  const { users, nextUserId, keptAt, erasedSince, carriedOver, auditFault } = restored;
  const warnings = [...warningsAbout(restored)];
  const lines = [
    `Restored ${counted(users, "user")}. All sessions and links were revoked, and new ids start at ${nextUserId}.`,
    ...(keptAt ? [`The replaced database is kept as ${keptAt}.`] : []),
  ];
  print(lines.join("\n"), {
    users,
    next_user_id: nextUserId,
    replaced: keptAt ?? null,
    erased_since: erasedSince ?? null,
    carried_over: carriedOver ?? null,
    audit_intact: auditFault === undefined,
    warnings,
  });
  for (const warning of warnings) warn(`Warning: ${warning}`);
}

async function replacedDatabase(
  config: Config,
  name: string | undefined,
): Promise<DatabaseTarget | undefined> {
  if (name === undefined) return undefined;
  const target = await databaseNamedBy(name);
  if (!target || Bun.deepEquals(target, config.DATABASE_URL))
    throw new UsageError(
      "--replaced takes the file or URL of the database that was in use before the restore.",
    );
  return target;
}
