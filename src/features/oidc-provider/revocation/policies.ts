import type { Effect } from "../../../core/revocation.ts";
import type { Services } from "../../../core/services.ts";
import type { Policy } from "../../../core/sessions/policies.ts";
import { deleteConsents } from "../consents/store.ts";
import { endAccessByLostRoles } from "../grants/lapse.ts";
import { queueLogouts } from "../logout/back-channel.ts";
import { carryGrantsOver, takeLoginsOfSession } from "./store.ts";

/**
 * Grants end with the generation of their user's sessions, and a trigger has each deleted session's apps told. That
 * leaves the apps of the session that goes on.
 */
const endGrants: Effect<Services> = async (services, tx, _account, { exceptSessionId }) => {
  if (exceptSessionId) await queueLogouts(services, tx, await takeLoginsOfSession(tx, exceptSessionId));
};

/** Enrolling a factor does not sign its own session out of apps, unless their access would outlive it. */
const endOtherGrants: Effect<Services> = async (services, tx, { id }, { exceptSessionId }) => {
  if (!exceptSessionId) return;
  const cutOff = await carryGrantsOver(tx, id, exceptSessionId);
  await queueLogouts(services, tx, await takeLoginsOfSession(tx, exceptSessionId, cutOff));
};

export const grantPolicy: Policy = {
  sign_out_everywhere: endGrants,
  factor_change: endOtherGrants,
  privilege_change: (services, tx, account, { before = account }) =>
    endAccessByLostRoles(services, tx, account, before),
  address_change: "kept",
  password_change: endGrants,
  password_reset: endGrants,
  first_mailbox_proof: endGrants,
  not_me: endGrants,
  admin_reset_start: "kept",
  admin_reset: endGrants,
  admin_address_confirmation: "kept",
  admin_address_change: endGrants,
  disabled: endGrants,
};

/** Whoever gave them may not have been the owner. */
const endConsents: Effect<Services> = async (_services, tx, { id }) => {
  await deleteConsents(tx, id);
};

export const consentPolicy: Policy = {
  sign_out_everywhere: "kept",
  factor_change: "kept",
  privilege_change: "kept",
  address_change: "kept",
  password_change: "kept",
  password_reset: endConsents,
  first_mailbox_proof: endConsents,
  not_me: endConsents,
  admin_reset_start: "kept",
  admin_reset: endConsents,
  admin_address_confirmation: "kept",
  admin_address_change: endConsents,
  disabled: "kept",
};
