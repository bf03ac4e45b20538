import type { Tx } from "../../platform/db/types.ts";
import { forgetOtherDevices } from "../devices/devices.ts";
import type { Effect, RevocationPolicy, Undo } from "../revocation.ts";
import type { Services } from "../services.ts";
import { purposesVoidedBy } from "../tokens/purposes.ts";
import { voidTokens } from "../tokens/store.ts";
import type { UserRow } from "../users/user.ts";
import { beginGeneration } from "./store.ts";

export type Policy = RevocationPolicy<Services>;

type Undoer = (services: Services, tx: Tx, account: UserRow, undo: Undo) => ReturnType<Effect<Services>>;

/** The effect of `not_me`, which always says how far back to go. */
export const undoing =
  (undo: Undoer): Effect<Services> =>
  (services, tx, account, revocation) =>
    undo(services, tx, account, revocation.undo as Undo);

/** For what cannot begin a sign-in, and so is left alone by all but "this wasn't me". */
export const onlyUndone = (undo: Undoer): Policy => ({
  sign_out_everywhere: "kept",
  factor_change: "kept",
  privilege_change: "kept",
  address_change: "kept",
  password_change: "kept",
  password_reset: "kept",
  first_mailbox_proof: "kept",
  not_me: undoing(undo),
  admin_reset_start: "kept",
  admin_reset: "kept",
  admin_address_confirmation: "kept",
  admin_address_change: "kept",
  disabled: "kept",
});

const endSessions: Effect<Services> = (_services, tx, { id }, { exceptSessionId }) =>
  beginGeneration(tx, id, exceptSessionId);

export const sessionPolicy: Policy = {
  sign_out_everywhere: endSessions,
  factor_change: endSessions,
  privilege_change: "kept",
  address_change: "kept",
  password_change: endSessions,
  password_reset: endSessions,
  first_mailbox_proof: endSessions,
  not_me: endSessions,
  admin_reset_start: "kept",
  admin_reset: endSessions,
  admin_address_confirmation: "kept",
  admin_address_change: endSessions,
  disabled: endSessions,
};

const forgetDevices: Effect<Services> = (_services, tx, { id }, { requester }) =>
  forgetOtherDevices(tx, id, requester);

/** Whoever knew the old password must not keep the standing of a known device. */
export const devicePolicy: Policy = {
  sign_out_everywhere: "kept",
  factor_change: "kept",
  privilege_change: "kept",
  address_change: "kept",
  password_change: forgetDevices,
  password_reset: forgetDevices,
  // The reset or sign-in that comes with it settles which devices stay known.
  first_mailbox_proof: "kept",
  not_me: forgetDevices,
  admin_reset_start: "kept",
  admin_reset: forgetDevices,
  admin_address_confirmation: "kept",
  admin_address_change: "kept",
  disabled: "kept",
};

const endTokens: Effect<Services> = (_services, tx, { id }, { cause }) =>
  voidTokens(tx, id, purposesVoidedBy(cause));

/** Which of them each cause ends is in `tokens/purposes.ts`. */
export const tokenPolicy: Policy = {
  sign_out_everywhere: endTokens,
  factor_change: endTokens,
  privilege_change: "kept",
  address_change: endTokens,
  password_change: endTokens,
  password_reset: endTokens,
  first_mailbox_proof: endTokens,
  not_me: endTokens,
  admin_reset_start: "kept",
  admin_reset: endTokens,
  admin_address_confirmation: endTokens,
  admin_address_change: endTokens,
  disabled: endTokens,
};
