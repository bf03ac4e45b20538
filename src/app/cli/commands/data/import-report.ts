import type { Census } from "../../../../features/importing/census.ts";
import type { Findings, Tally } from "../../../../features/importing/findings.ts";
import type { ImportResult } from "../../../../features/importing/import-users.ts";
import type { Fault, Staging } from "../../../../features/importing/staging.ts";
import type { Invocation } from "../../command.ts";
import { counted, warn } from "./terminal.ts";

const MOST_ON_A_TERMINAL = 50;
const MOST_IN_JSON = 1_000;
const AWAITING_FACTOR =
  "Their second factor cannot be imported, so they cannot sign in until an administrator resets it. " +
  "If the old app encrypted TOTP secrets, give --app-key-file. With --drop-lost-factors, the password alone signs in.";
const FAST_TO_CRACK =
  "The password hash is fast to crack if the database is stolen. It is replaced at their next sign-in.";

export async function reportImport(
  { flag, print }: Invocation,
  staging: Staging,
  result: ImportResult,
): Promise<void> {
  const { findings, unreadableSessions } = staging;
  const { census } = result;
  const warnings = warningsOf(findings, census);
  for (const line of [...describe(findings, census), ...warnings]) warn(printable(line));
  if (unreadableSessions > 0) {
    warn(`Left out ${counted(unreadableSessions, "session")} without a readable session_id, user or times.`);
  }
  const faults = await listFaults(staging);
  const dryRun = flag("dry-run");
  print(summary(result, dryRun), {
    dry_run: dryRun,
    imported: result.imported,
    already_present: result.present,
    invalid: result.invalid,
    sessions: result.sessions,
    source: findings.source,
    hash_formats: Object.fromEntries(census.hashFormats),
    fast_to_crack: census.fastToCrack,
    without_password: census.withoutPassword,
    disabled: census.disabled,
    with_second_factor: census.withFactor,
    awaiting_second_factor: census.awaitingFactor,
    with_linked_provider: census.withIdentity,
    administrators: census.administrators,
    ignored_columns: [...findings.unread.keys()],
    unread_fields: Object.fromEntries(filled(findings.unread)),
    warnings,
    errors: faults,
  });
}

const filled = (tally: Tally): Array<[string, number]> => [...tally].filter(([, count]) => count > 0);

const listed = (counts: Array<[string, number]>): string =>
  counts.map(([name, count]) => `${name} (${count.toLocaleString("en")})`).join(", ");

function describe({ source, unread }: Findings, census: Census): string[] {
  const users = listed([
    ["without a password", census.withoutPassword],
    ["disabled", census.disabled],
    ["with a second factor", census.withFactor + census.awaitingFactor],
    ["with a linked provider", census.withIdentity],
    ["administrators", census.administrators],
  ]);
  return [
    `Source: ${source}`,
    `Password hashes: ${listed([...census.hashFormats]) || "none"}`,
    `Users: ${users}`,
    ...(filled(unread).length > 0 ? [`Columns not read: ${listed(filled(unread))}`] : []),
  ];
}

function warningsOf({ notes, caveat }: Findings, census: Census): string[] {
  const counts: Array<[string, number]> = [
    [AWAITING_FACTOR, census.awaitingFactor],
    [FAST_TO_CRACK, census.fastToCrack],
    ...notes,
  ];
  const warnings = counts.flatMap(([text, count]) => (count > 0 ? `${counted(count, "user")}: ${text}` : []));
  return caveat ? [...warnings, caveat] : warnings;
}

/** Prints the faults, and gives the first of them. */
async function listFaults(staging: Staging): Promise<Fault[]> {
  const label = staging.unit === "line" ? "Line" : "Row";
  const first: Fault[] = [];
  let count = 0;
  for (const fault of staging.faults()) {
    if (++count <= MOST_IN_JSON) first.push(fault);
    if (process.stderr.isTTY && count > MOST_ON_A_TERMINAL) continue;
    const hasRoom = process.stderr.write(`${label} ${fault.line}: ${printable(fault.cause)}\n`);
    if (!hasRoom) await new Promise((resolve) => process.stderr.once("drain", resolve));
  }
  if (process.stderr.isTTY && count > MOST_ON_A_TERMINAL) {
    warn(`… and ${count - MOST_ON_A_TERMINAL} more. Add 2>faults.txt to get them all.`);
  }
  return first;
}

/** A file's own text must not steer the terminal. */
export const printable = (text: string): string => text.replace(/\p{Cc}/gu, " ");

function summary({ refused, imported, present, invalid, sessions }: ImportResult, dryRun: boolean): string {
  if (refused) {
    return `Nothing was imported, because of ${counted(invalid, "bad row")}. To import the rest, add --skip-invalid.`;
  }
  const parts = [
    `${dryRun ? "Would import" : "Imported"} ${counted(imported, "user")}`,
    sessions > 0 && ` and ${counted(sessions, "session")}`,
    present > 0 && `; ${counted(present, "user")} already there`,
    invalid > 0 && `; ${counted(invalid, "bad row")} skipped`,
  ];
  return `${parts.filter(Boolean).join("")}.`;
}
