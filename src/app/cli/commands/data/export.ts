import { appendFile } from "node:fs/promises";
import { extname } from "node:path";
import type { Services } from "../../../../core/services.ts";
import { type ExportResult, exportUsers } from "../../../../features/importing/exporting/export-users.ts";
import { FORMATS, type FormatName } from "../../../../features/importing/exporting/formats.ts";
import { OperatorError, UsageError } from "../../../../platform/lib/errors.ts";
import { cannotWrite, Draft, requireFreeName } from "../../../backup/files.ts";
import { type Invocation, withExistingDatabase } from "../../command.ts";
import { counted, warn, withProgressBar } from "./terminal.ts";

const isFormat = (name: string): name is FormatName => Object.hasOwn(FORMATS, name);

export async function runExport({ operands, option, flag, print }: Invocation): Promise<void> {
  const file = operands[0] === "-" ? undefined : operands[0];
  const implied = file ? extname(file).slice(1).toLowerCase() : flag("json") && "json";
  const format = option("format") ?? (implied && isFormat(implied) ? implied : "jsonl");
  if (!isFormat(format)) throw new UsageError("--format takes csv, json or jsonl.");

  const { exported, losingFactor } = await withExistingDatabase((services) =>
    file
      ? exportToFile(services, format, file, flag("force"))
      : exportUsers(services, format, output, () => {}),
  );
  if (losingFactor > 0) {
    warn(
      `An export file has no passkeys or phone numbers: ${counted(losingFactor, "user")} would have no second factor, and could not sign in until an administrator resets their two-factor authentication.`,
    );
  }
  if (!file) return;
  const data = { file, format, exported, losing_second_factor: losingFactor };
  print(
    `Exported ${counted(exported, "user")} to ${file}. Keep it safe: it contains password hashes and TOTP secrets.`,
    data,
  );
}

async function exportToFile(
  services: Services,
  format: FormatName,
  file: string,
  overwrite: boolean,
): Promise<ExportResult> {
  requireFreeName(file, overwrite, services.config.DATABASE_URL);
  using draft = new Draft(file);
  const append = (text: string): Promise<void> =>
    appendFile(draft.path, text).catch((error) => Promise.reject(cannotWrite(file, error)));
  const result = await withProgressBar((progress) => exportUsers(services, format, append, progress));
  draft.publish(overwrite);
  return result;
}

/** Waits for a slow reader, so that the export does not pile up in memory. */
function output(text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(text, (error) =>
      error ? reject(new OperatorError(`The export was cut short (${error.message}).`)) : resolve(),
    );
  });
}
