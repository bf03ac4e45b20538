import { audit } from "../../core/audit/record.ts";
import type { Effect } from "../../core/revocation.ts";
import type { Services } from "../../core/services.ts";
import type { Policy } from "../../core/sessions/policies.ts";
import { auditSuspension } from "../../core/sessions/suspension.ts";
import { deleteKeys, keysOf, updateKey } from "./store.ts";

const endKeys: Effect<Services> = async (services, tx, user, { cause }) => {
  const keys = await deleteKeys(tx, user.id);
  if (keys.length > 0)
    audit(services, tx, { type: "api_key_revoked", actor: "system", user, details: { keys, reason: cause } });
};

const suspendKeys: Effect<Services> = async (services, tx, user) => {
  const keys = (await keysOf(tx, user.id)).filter(({ suspended }) => !suspended);
  for (const key of keys) await updateKey(tx, key, { suspended: true });
  return auditSuspension(
    services,
    tx,
    user,
    "api_key",
    keys.map(({ id }) => id),
  );
};

/** Also when a role is granted, as a key may name one that release 0.2.0, or SQL, took from its owner. */
const dropLostRoles: Effect<Services> = async (_services, tx, user, { before = user }) => {
  for (const key of await keysOf(tx, user.id)) {
    const roles = key.roles.filter((role) => before.roles.includes(role) && user.roles.includes(role));
    if (roles.length < key.roles.length) await updateKey(tx, key, { roles });
  }
};

/**
 * Routine changes leave scripts running. Whatever takes the account back from someone ends their keys too. This also
 * holds while `API_KEYS` is off, or turning it on again would revive them.
 */
export const apiKeyPolicy: Policy = {
  sign_out_everywhere: "kept",
  factor_change: "kept",
  privilege_change: dropLostRoles,
  address_change: "kept",
  password_change: "kept",
  password_reset: endKeys,
  first_mailbox_proof: endKeys,
  not_me: endKeys,
  admin_reset_start: suspendKeys,
  admin_reset: endKeys,
  admin_address_confirmation: suspendKeys,
  admin_address_change: endKeys,
  disabled: endKeys,
};
