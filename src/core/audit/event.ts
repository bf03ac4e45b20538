import type { AuditDetails } from "../../platform/db/schema/shapes.ts";
import type { RequestSource } from "../../platform/lib/requester.ts";

export type EventType =
  | "signup"
  | "login"
  | "login_challenged"
  | "logout"
  | "logout_all"
  | "reauth"
  | "session_ended"
  | "lockout"
  | "takeover_suspected"
  | "theft_suspected"
  | "requests_refused"
  | "password_changed"
  | "password_reset_requested"
  | "password_reset"
  | "verification_requested"
  | "invitation_accepted"
  | "profile_changed"
  | "email_verified"
  | "email_change_requested"
  | "email_changed"
  | "not_me"
  | "link_opened"
  | "factor_added"
  | "factor_removed"
  | "identity_linked"
  | "identity_unlinked"
  | "credential_suspended"
  | "credential_kept"
  | "roles_mapped"
  | "passkey_renamed"
  | "recovery_codes_replaced"
  | "code_sent"
  | "password_removed"
  | "api_key_created"
  | "api_key_revoked"
  | "app_authorized"
  | "app_signed_out"
  | "app_disconnected"
  | "client_authenticated"
  | "client_registered"
  | "client_token_issued"
  | "device_code_entered"
  | "token_reused"
  | "account_exported"
  | "account_erased"
  | `admin_${string}`;

/** `user` is the account's own user; `anonymous` has proved nothing; `admin` comes with an `actorId`. */
export type ActorKind = "user" | "anonymous" | "admin" | "admin_token" | "cli" | "system";

export interface Actor {
  actor: ActorKind;
  actorId?: number;
  requester?: RequestSource;
}

export interface AuditEvent extends Actor {
  type: EventType;
  /** "success" unless given. */
  outcome?: "success" | "failure" | "refused";
  /** Whom it concerns. An address that has no account comes without an id. */
  user?: { id?: number; email?: string };
  details?: AuditDetails;
}
