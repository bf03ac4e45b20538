import type { Revocation } from "../../core/revocation.ts";
import type { Services } from "../../core/services.ts";
import type { Affected } from "../../core/sessions/revoke.ts";
import { revoke } from "../../core/sessions/revoke.ts";
import { updateAccount } from "../../core/users/store.ts";
import type { UserRow } from "../../core/users/user.ts";
import type { Tx } from "../../platform/db/types.ts";
import { rememberHash } from "./store.ts";

/** Sets or removes the password, and ends everything that the old one had opened or was about to. */
export async function replacePassword(
  services: Services,
  tx: Tx,
  account: UserRow,
  passwordHash: string | null,
  revocation: Revocation,
): Promise<{ account: UserRow; affected: Affected }> {
  if (account.passwordHash)
    await rememberHash(tx, account.id, account.passwordHash, services.config.PASSWORD_HISTORY);
  const affected = await revoke(services, tx, account, revocation);
  const credentialVersion = account.credentialVersion + 1;
  return { account: await updateAccount(tx, account.id, { passwordHash, credentialVersion }), affected };
}
