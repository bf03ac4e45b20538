import type { Effect } from "../../core/revocation.ts";
import type { Services } from "../../core/services.ts";
import type { Policy } from "../../core/sessions/policies.ts";
import { undoing } from "../../core/sessions/policies.ts";
import { proofsOf } from "../../core/sessions/proofs.ts";
import { findSessionById } from "../../core/sessions/store.ts";
import { addedByNewDevices, auditSuspension, survivesSuspension } from "../../core/sessions/suspension.ts";
import { hasRequiredProvider } from "../../core/users/required-providers.ts";
import type { UserRow } from "../../core/users/user.ts";
import { canMail } from "../../platform/config/capabilities.ts";
import type { Tx } from "../../platform/db/types.ts";
import { linkedIdentities } from "./identities.ts";
import { isProviderProof } from "./providers.ts";
import { withdrawProvidersRoles } from "./roles.ts";
import { updateIdentity } from "./store.ts";
import { endIdentities, undoIdentityChanges } from "./undo.ts";

async function suspend(services: Services, tx: Tx, account: UserRow, only?: string[]): Promise<number> {
  // Its owner could get neither a code nor an administrator's link.
  if (!canMail(services.config) && hasRequiredProvider(services.config, account.email)) return 0;
  const identities = (await linkedIdentities(tx, account.id)).filter(
    ({ id, suspended }) => !suspended && (only?.includes(id) ?? true),
  );
  for (const { id } of identities) await updateIdentity(tx, id, { suspended: true });
  return auditSuspension(
    services,
    tx,
    account,
    "identity",
    identities.map(({ id }) => id),
  );
}

const suspendUnlessOnlyWay: Effect<Services> = async (services, tx, account) =>
  survivesSuspension(services.config, account) ? suspend(services, tx, account) : 0;

const afterReset: Effect<Services> = async (services, tx, account, { cause }) => {
  await withdrawProvidersRoles(services, tx, account);
  const only = cause === "admin_reset" ? undefined : await addedByNewDevices(services, tx, account.id);
  return suspend(services, tx, account, only);
};

/** A first password that only the mailbox was shown for is a reset by another name. */
const afterFirstPassword: Effect<Services> = async (services, tx, account, { exceptSessionId = "" }) => {
  if (account.hasPassword) return;
  const session = await findSessionById(tx, account.id, exceptSessionId);
  if (!proofsOf(session?.metadata ?? {}).some(isProviderProof))
    await withdrawProvidersRoles(services, tx, account);
};

const undoIdentities = undoing(async (services, tx, account, undo) =>
  suspend(services, tx, account, await undoIdentityChanges(services, tx, account, undo)),
);

export const identityPolicy: Policy = {
  sign_out_everywhere: "kept",
  factor_change: "kept",
  privilege_change: "kept",
  address_change: "kept",
  password_change: afterFirstPassword,
  password_reset: afterReset,
  first_mailbox_proof: endIdentities,
  not_me: undoIdentities,
  admin_reset_start: suspendUnlessOnlyWay,
  admin_reset: afterReset,
  admin_address_confirmation: suspendUnlessOnlyWay,
  admin_address_change: suspendUnlessOnlyWay,
  disabled: "kept",
};
