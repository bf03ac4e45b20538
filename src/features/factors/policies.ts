import type { Effect } from "../../core/revocation.ts";
import type { Services } from "../../core/services.ts";
import type { Policy } from "../../core/sessions/policies.ts";
import { onlyUndone, undoing } from "../../core/sessions/policies.ts";
import {
  addedByNewDevices,
  auditSuspension,
  survivesSuspension,
  touchedSince,
} from "../../core/sessions/suspension.ts";
import type { UserRow } from "../../core/users/user.ts";
import type { Tx } from "../../platform/db/types.ts";
import { passkeysOf, suspendPasskeys } from "./passkeys/store.ts";
import { dropIntrudersRequirement, removeAddedSince, restoreRequirement } from "./undo.ts";

async function suspend(services: Services, tx: Tx, account: UserRow, only?: string[]): Promise<number> {
  return auditSuspension(services, tx, account, "passkey", await suspendPasskeys(tx, account.id, only));
}

const suspendAll: Effect<Services> = (services, tx, account) => suspend(services, tx, account);

const suspendUnlessOnlyWay: Effect<Services> = async (services, tx, account) =>
  survivesSuspension(services.config, account) ? suspend(services, tx, account) : 0;

const suspendNewDevices: Effect<Services> = async (services, tx, account) =>
  suspend(services, tx, account, await addedByNewDevices(services, tx, account.id));

const undoPasskeys = undoing(async (services, tx, account, undo) => {
  await removeAddedSince(services, tx, account.id, "passkey", undo);
  const touched = (await passkeysOf(tx, account.id)).filter(
    await touchedSince(services, tx, account.id, undo),
  );
  return suspend(
    services,
    tx,
    account,
    touched.map(({ id }) => id),
  );
});

export const passkeyPolicy: Policy = {
  sign_out_everywhere: "kept",
  factor_change: "kept",
  privilege_change: "kept",
  address_change: "kept",
  password_change: "kept",
  password_reset: suspendNewDevices,
  // A stranger's passkey must not open the account that the mailbox now verifies.
  first_mailbox_proof: suspendAll,
  not_me: undoPasskeys,
  admin_reset_start: suspendUnlessOnlyWay,
  admin_reset: suspendAll,
  admin_address_confirmation: suspendUnlessOnlyWay,
  admin_address_change: suspendUnlessOnlyWay,
  disabled: "kept",
};

/** An authenticator app or a phone is of no use without a first step, which recovery takes from the intruder. */
export const codeFactorPolicy = (method: "totp" | "sms"): Policy =>
  onlyUndone((services, tx, { id }, undo) => removeAddedSince(services, tx, id, method, undo));

/** They last as long as the need for a second factor does. */
export const recoveryCodePolicy: Policy = {
  sign_out_everywhere: "kept",
  factor_change: "kept",
  privilege_change: "kept",
  address_change: "kept",
  password_change: "kept",
  password_reset: dropIntrudersRequirement,
  first_mailbox_proof: "kept",
  not_me: undoing(restoreRequirement),
  admin_reset_start: "kept",
  admin_reset: dropIntrudersRequirement,
  admin_address_confirmation: "kept",
  admin_address_change: "kept",
  disabled: "kept",
};
