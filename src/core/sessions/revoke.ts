import type { Tx } from "../../platform/db/types.ts";
import { queueJob } from "../../platform/jobs/durable.ts";
import type { Revocation, UserTable } from "../revocation.ts";
import type { Services } from "../services.ts";
import type { RoleGrants } from "../users/roles.ts";
import { roleColumns, roleGrantsOf } from "../users/roles.ts";
import { lockAccount, writeAccount } from "../users/store.ts";
import type { UserRow } from "../users/user.ts";
import { clearFewEnded, endedCleanUp } from "./ended.ts";

/** How many credentials of each kind were ended or suspended. */
export type Affected = Partial<Record<UserTable, number>>;

/**
 * The one place where access ends. Each kind of credential is ended, suspended or kept, as its policy says of the
 * cause, and apps are told.
 */
export async function revoke(
  services: Services,
  tx: Tx,
  account: UserRow,
  revocation: Revocation,
): Promise<Affected> {
  const affected: Affected = {};
  for (const [table, policy] of Object.entries(services.revocationPolicies)) {
    const effect = policy === "not a credential" ? "kept" : policy[revocation.cause];
    if (effect !== "kept")
      affected[table as UserTable] = (await effect(services, tx, account, revocation)) ?? undefined;
  }
  if ("sessions" in affected && !(await clearFewEnded(services, tx, account.id)))
    await queueJob(services, tx, endedCleanUp, { userId: account.id });
  return affected;
}

// These are the only writers of `disabled`, `mfaEnabled` and `roles`, so no caller can forget what follows from them.

/** Ended, not suspended: enabling the account again must revive nothing. Says how many sessions ended. */
export async function disableAccount(services: Services, tx: Tx, account: UserRow): Promise<number> {
  await writeAccount(tx, account.id, { disabled: true });
  return (await revoke(services, tx, account, { cause: "disabled" })).sessions ?? 0;
}

export const setMfaEnabled = (
  services: Services,
  tx: Tx,
  userId: number,
  mfaEnabled: boolean,
): Promise<UserRow> => changePrivileges(services, tx, userId, () => ({ mfaEnabled }));

/** `edit` changes the grants as they are now, under the account's lock, so that no other change is lost. */
export function changeRoles(
  services: Services,
  tx: Tx,
  userId: number,
  edit: (grants: RoleGrants) => void,
): Promise<UserRow> {
  return changePrivileges(services, tx, userId, (account) => {
    const grants = roleGrantsOf(account);
    edit(grants);
    return roleColumns(grants);
  });
}

async function changePrivileges(
  services: Services,
  tx: Tx,
  userId: number,
  changeOf: (account: UserRow) => Partial<Pick<UserRow, "mfaEnabled" | "roles" | "roleSources">>,
): Promise<UserRow> {
  const before = (await lockAccount(tx, userId)) as UserRow;
  const change = changeOf(before);
  if (Bun.deepEquals({ ...before, ...change }, before)) return before;
  const after = await writeAccount(tx, userId, change);
  if (before.mfaEnabled === after.mfaEnabled && before.roles.join() === after.roles.join()) return after;
  await revoke(services, tx, after, { cause: "privilege_change", before });
  // That may have begun a generation, which a sign-in must open its session in.
  return (await lockAccount(tx, userId)) as UserRow;
}
