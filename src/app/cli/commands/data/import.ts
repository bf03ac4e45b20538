import { stageCommonLayout } from "../../../../features/importing/databases/common-layout.ts";
import { openSnapshot } from "../../../../features/importing/databases/snapshot.ts";
import { importUsers } from "../../../../features/importing/import-users.ts";
import { databaseNamedBy, stageFile } from "../../../../features/importing/source.ts";
import { Staging } from "../../../../features/importing/staging.ts";
import { tryPassword } from "../../../../features/importing/trial.ts";
import { isOpenElsewhere } from "../../../../platform/db/sqlite/lock.ts";
import { UsageError } from "../../../../platform/lib/errors.ts";
import { currentConfig, type Invocation, withServices } from "../../command.ts";
import { readPassword } from "../../password-prompt.ts";
import { readingOptions } from "./import-options.ts";
import { reportImport } from "./import-report.ts";
import { runMove } from "./move.ts";
import { warn, withProgressBar } from "./terminal.ts";

const IN_BATCHES =
  "The database is in use, so the users are written in batches. If this is interrupted, the users already written stay; run it again to import the rest.";

export async function runImport(invocation: Invocation): Promise<number> {
  const { operands, option, flag } = invocation;
  const [source = ""] = operands;
  const reading = readingOptions(invocation);
  const config = currentConfig();
  const database = await databaseNamedBy(source);
  if (Bun.deepEquals(database, config.DATABASE_URL)) {
    throw new UsageError(
      "SOURCE is the database that DATABASE_URL names; point DATABASE_URL at the new one.",
    );
  }
  await using snapshot = database && (await openSnapshot(database));
  if (snapshot && (await snapshot.has("postern_migrations"))) {
    return await runMove(invocation, config, snapshot);
  }

  const email = option("check");
  if (email !== undefined && source === "/dev/stdin") {
    throw new UsageError("--check reads the password from standard input, so SOURCE must be a file.");
  }
  const trial =
    email === undefined ? undefined : { email, password: await readPassword(`Password of ${email}: `) };

  using staging = new Staging(snapshot ? "row" : "line", config.EMAIL_SPECIAL_DOMAINS);
  const result = await withProgressBar(async (progress) => {
    if (snapshot) await stageCommonLayout(snapshot, staging, reading, progress);
    else await stageFile(source, staging, reading, progress);
    const target = config.DATABASE_URL;
    const sharesWriter = !flag("dry-run") && target.dialect === "sqlite" && isOpenElsewhere(target.path);
    const options = {
      dryRun: flag("dry-run"),
      skipInvalid: flag("skip-invalid"),
      progress,
      sharesWriter,
      onBatches: () => warn(IN_BATCHES),
    };
    return withServices(async (services) => {
      if (trial) {
        const format = await tryPassword(services, staging, trial.email, trial.password);
        warn(`The password of ${trial.email} matches its ${format} hash.`);
      }
      return importUsers(services, staging, options);
    }, config);
  });
  await reportImport(invocation, staging, result);
  return result.refused ? 1 : 0;
}
