import type { Services } from "../../../core/services.ts";
import { changeRoles, disableAccount, setMfaEnabled } from "../../../core/sessions/revoke.ts";
import { roleGrantsOf } from "../../../core/users/roles.ts";
import { updateAccount } from "../../../core/users/store.ts";
import type { UserRow } from "../../../core/users/user.ts";
import type { Db, Tx } from "../../../platform/db/types.ts";
import { CREDENTIAL_RULES, FACTOR_TABLES } from "./credentials.ts";
import {
  accountPages,
  accountsIn,
  type CredentialTable,
  type IdRange,
  rangeOf,
  replaceRowsOf,
  rowsByUser,
} from "./store.ts";

/** What an account has lost since the backup, where an operator may have to act. */
export type Loss = "deleted" | "disabled" | "address" | "password" | "roles" | "factors" | "last_factor";

export type NoteLoss = (loss: Loss, account: UserRow) => void;

/** An account in the backup, and as the replaced database has it. */
type Pair = [account: UserRow, later: UserRow];

/** Leaves each account with only what it has in both databases. A deleted one is disabled, and keeps all its data. */
export async function carryOverAccounts(services: Services, replaced: Db, note: NoteLoss): Promise<void> {
  for await (const page of accountPages(services.db)) {
    const range = rangeOf(page);
    const laterAccounts = await accountsIn(replaced, range);
    await services.db.transaction(async (tx) => {
      const pairs: Pair[] = [];
      for (const account of page) {
        const later = laterAccounts.get(account.id);
        if (later?.createdAt === account.createdAt) pairs.push([account, later]);
        else {
          await disableAccount(services, tx, account);
          note("deleted", account);
        }
      }
      await carryOverCredentials(tx, replaced, range, pairs, note);
      for (const pair of pairs) await carryOverAccount(services, tx, pair, note);
    });
  }
}

async function carryOverAccount(
  services: Services,
  tx: Tx,
  [account, later]: Pair,
  note: NoteLoss,
): Promise<void> {
  const { id } = account;
  // The old password or mailbox may be in the wrong hands, and the new one may be a vandal's. Neither lets anyone in.
  const hasMoved = later.email !== account.email;
  if (hasMoved) note("address", account);
  if (later.disabled && !account.disabled) note("disabled", account);
  if (!account.disabled && (hasMoved || later.disabled)) await disableAccount(services, tx, account);
  if (hasLostPassword(account, later)) {
    await updateAccount(tx, id, { passwordHash: null, credentialVersion: account.credentialVersion + 1 });
    note("password", account);
  }
  if (!hasMoved && account.emailVerified && !later.emailVerified)
    await updateAccount(tx, id, { emailVerified: false, mustVerify: account.mustVerify || later.mustVerify });
  if (later.mfaEnabled && !account.mfaEnabled) await setMfaEnabled(services, tx, id, true);

  const laterGrants = roleGrantsOf(later);
  if (account.roles.every((role) => Bun.deepEquals(laterGrants.get(role), roleGrantsOf(account).get(role))))
    return;
  const { roles } = await changeRoles(services, tx, id, (grants) => {
    for (const role of account.roles) {
      const sources = laterGrants.get(role);
      if (sources) grants.set(role, sources);
      else grants.delete(role);
    }
  });
  if (roles.length < account.roles.length) note("roles", account);
}

/** A sign-in may hash the same password again, and leaves the version alone. */
function hasLostPassword(account: UserRow, later: UserRow): boolean {
  if (account.passwordHash === null || account.passwordHash === later.passwordHash) return false;
  return later.passwordHash === null || later.credentialVersion !== account.credentialVersion;
}

async function carryOverCredentials(
  tx: Tx,
  replaced: Db,
  range: IdRange,
  pairs: Pair[],
  note: NoteLoss,
): Promise<void> {
  const [lostAFactor, hasAFactor] = [new Set<UserRow>(), new Set<UserRow>()];
  const carryOver = async <Table extends CredentialTable>(table: Table): Promise<void> => {
    const [backedUp, laterRows] = [
      await rowsByUser(tx, table, range),
      await rowsByUser(replaced, table, range),
    ];
    for (const [account, later] of pairs) {
      const rows = backedUp.get(account.id) ?? [];
      const left = CREDENTIAL_RULES[table](
        rows,
        laterRows.get(account.id) ?? [],
        later.mfaEnabled && !account.mfaEnabled,
      );
      if (!Bun.deepEquals(left, rows)) await replaceRowsOf(tx, table, account.id, left);
      if (!FACTOR_TABLES.includes(table)) continue;
      if (left.length > 0) hasAFactor.add(account);
      if (left.length < rows.length) lostAFactor.add(account);
    }
  };
  for (const table of Object.keys(CREDENTIAL_RULES)) await carryOver(table as CredentialTable);
  for (const account of lostAFactor)
    note(hasAFactor.has(account) || !account.mfaEnabled ? "factors" : "last_factor", account);
}
