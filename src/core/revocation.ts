import type { UndoPoint } from "../platform/db/schema/shapes.ts";
import type { Tables, Tx } from "../platform/db/types.ts";
import type { Requester } from "../platform/lib/requester.ts";
import type { UserRow } from "./users/user.ts";

/** Why some of a user's access ends. Every policy says what each of these does, so a new one must be added to all. */
export type RevocationCause =
  | "sign_out_everywhere"
  /** The first factor was added, an administrator removed one, or a provider was unlinked. */
  | "factor_change"
  /** A role was given or taken, or two-factor authentication was turned on or off. */
  | "privilege_change"
  | "address_change"
  | "password_change"
  /** By a link that the user asked for, or by an invitation. */
  | "password_reset"
  /** By someone who has shown none of an unverified account's credentials. */
  | "first_mailbox_proof"
  | "not_me"
  /** An administrator sent a reset link. Nothing is lost before it is used. */
  | "admin_reset_start"
  /** That link was used, or an administrator set the password. */
  | "admin_reset"
  /** An administrator set the address that the account already had. */
  | "admin_address_confirmation"
  | "admin_address_change"
  | "disabled";

export interface Revocation {
  cause: RevocationCause;
  /** The session that made the change, and that outlives it. */
  exceptSessionId?: string;
  /** The device that made the change stays known to the account. */
  requester?: Requester;
  /** With `not_me`: how far back to undo. */
  undo?: Undo;
  /** With `privilege_change`: the account as it was. */
  before?: UserRow;
}

export interface Undo {
  since: UndoPoint;
  /** The session that the link told of. */
  sessionId?: string;
}

/** Runs in the transaction of its cause. It may say how many credentials it ended or suspended. */
export type Effect<Services> = (
  services: Services,
  tx: Tx,
  account: UserRow,
  revocation: Revocation,
) => Promise<number> | Promise<void>;

/** What each cause does to one kind of credential. */
export type RevocationPolicy<Services> = Record<RevocationCause, Effect<Services> | "kept">;

/** The tables whose rows belong to a user. */
export type UserTable = {
  [Key in keyof Tables]: "userId" extends keyof Tables[Key]["$inferSelect"] ? Key : never;
}[keyof Tables];

/** In the order in which they are applied. A table that is missing does not compile. */
export type RevocationPolicies<Services> = Record<UserTable, RevocationPolicy<Services> | "not a credential">;
