import type { Services } from "../../../core/services.ts";
import { findAccount, findAccountByEmail } from "../../../core/users/store.ts";
import { emailFrom, type UserRow } from "../../../core/users/user.ts";
import type { Warning } from "../../../features/passwords/screen.ts";
import { OperatorError } from "../../../platform/lib/errors.ts";
import { withExistingDatabase } from "../command.ts";

// What the `user` commands share.

/** Opens the database, and finds the account that an address or an id names. */
export function withUser<T>(
  name: string | undefined = "",
  work: (services: Services, account: UserRow) => Promise<T>,
): Promise<T> {
  return withExistingDatabase(async (services) => {
    const account = /^\d{1,15}$/.test(name)
      ? await findAccount(services.db, Number(name))
      : await findAccountByEmail(services.db, emailFrom(services.config, name));
    if (!account) throw new OperatorError(`There is no user ${name.trim()}; see \`postern user list\`.`);
    return work(services, account);
  });
}

export const rolesIn = (list: string): string[] =>
  list
    .split(",")
    .map((role) => role.trim())
    .filter(Boolean);

export function warn(warnings: Pick<Warning, "message">[]): void {
  for (const { message } of warnings) process.stderr.write(`postern: warning: ${message}\n`);
}

export const linkLine = (link: string | undefined): string =>
  link
    ? `Email is not set up, so send this link to the user yourself:\n${link}`
    : "The server will email them the link.";
