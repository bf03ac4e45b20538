import type { Command } from "../command.ts";

const FORCE = { force: { about: "Replace FILE if it exists" } };

/** Their code is loaded when one of them runs, so that a server does not carry it. */
export const dataCommands: Command[] = [
  {
    name: "import",
    operands: ["SOURCE"],
    about: "Import users from another system's export file, SQL dump or database",
    options: {
      "dry-run": { about: "Validate the source without importing anything" },
      "skip-invalid": { about: "Skip invalid rows and import the rest" },
      "ignore-ids": { about: "Give the users new IDs instead of the IDs in the source" },
      check: {
        value: "EMAIL",
        about: "Before importing, prompt for this user's password and test it against the hash",
      },
      map: { value: "FIELD=COLUMN", about: "Read a field from the given column; can be repeated" },
      "keep-admins": { about: "Make the source's administrators administrators of Postern too" },
      passkeys: { about: "Import passkeys, which work only if the domain stays the same" },
      "drop-lost-factors": {
        about: "Turn off two-factor authentication for users whose second factor cannot be imported",
      },
      "without-passwords": { about: "Accept a source that has no password hashes" },
      "email-domain": { value: "DOMAIN", about: "Use USERNAME@DOMAIN for users who have no email address" },
      "app-key-file": {
        value: "FILE",
        about: "A file with BETTER_AUTH_SECRET or Laravel's APP_KEY, to decrypt TOTP secrets",
      },
      "pepper-file": { value: "FILE", about: "A file with Devise's config.pepper" },
      encoding: { value: "NAME", about: "The file's encoding, such as windows-1252" },
      "date-order": { value: "ORDER", about: "How to read 01/02/03: dmy, mdy or ymd" },
      "firebase-signer-key": { value: "BASE64", about: "A Firebase project's base64_signer_key" },
      "firebase-salt-separator": { value: "BASE64", about: "The Firebase project's base64_salt_separator" },
      "firebase-rounds": { value: "N", about: "The Firebase project's rounds" },
      "firebase-mem-cost": { value: "N", about: "The Firebase project's mem_cost" },
    },
    run: async (invocation) => (await import("./data/import.ts")).runImport(invocation),
  },
  {
    name: "export",
    operands: ["[FILE]"],
    about: "Export all users, with password hashes, to a file or standard output",
    options: {
      format: { value: "FORMAT", about: "csv, json or jsonl (default: FILE's extension, or else jsonl)" },
      ...FORCE,
    },
    run: async (invocation) => (await import("./data/export.ts")).runExport(invocation),
  },
  {
    name: "backup",
    operands: ["FILE"],
    about: "Back up the SQLite database; safe while the server is running",
    options: FORCE,
    run: async (invocation) => (await import("./data/backup.ts")).runBackup(invocation),
  },
  {
    name: "restore",
    operands: ["[FILE]"],
    about: "Restore the SQLite database from a backup and revoke all sessions",
    options: {
      finish: {
        about: "Use instead of FILE after another tool restored the database, to revoke its sessions",
      },
      replaced: {
        value: "DATABASE",
        about:
          "With --finish: the database that was in use before, so that access which ended there stays ended",
      },
      "as-it-was": { about: "Also undo deletions, bans and every other loss of access since the backup" },
    },
    run: async (invocation) => (await import("./data/backup.ts")).runRestore(invocation),
  },
];
