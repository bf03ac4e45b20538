import type { Config } from "../../platform/config/config.ts";
import type { Tables } from "../../platform/db/types.ts";
import { parseEmail } from "../../platform/lib/email-address.ts";
import { invalidField } from "../../platform/lib/errors.ts";
import { rfc3339 } from "../../platform/lib/time.ts";
import { allowsPassword } from "./required-providers.ts";

/** A user's whole row, secrets included. */
export type UserRow = Tables["users"]["$inferSelect"];

/** What a session carries. A change to any of these columns must fire a trigger that fills the revocation log. */
export type User = Pick<
  UserRow,
  | "id"
  | "uid"
  | "email"
  | "name"
  | "username"
  | "metadataJson"
  | "createdAt"
  | "emailVerified"
  | "hasPassword"
  | "mfaEnabled"
  | "roles"
> & {
  /** Set for an API key, whose `roles` are only those that it carries: all that its owner holds. */
  ownerRoles?: string[];
};

/** A user as the API shows one. */
export interface PublicUser {
  id: number;
  uid: string;
  email: string;
  name: string | null;
  username: string | null;
  created_at: string;
  email_verified: boolean;
  mfa_enabled: boolean;
  has_password: boolean;
  roles: string[];
  metadata: Record<string, unknown>;
}

export function publicUser(user: User): PublicUser {
  return {
    id: user.id,
    uid: user.uid,
    email: user.email,
    name: user.name,
    username: user.username,
    created_at: rfc3339(user.createdAt),
    email_verified: user.emailVerified,
    mfa_enabled: user.mfaEnabled,
    has_password: user.hasPassword,
    roles: [...user.roles],
    metadata: JSON.parse(user.metadataJson),
  };
}

/** The canonical form of an address that someone typed, or a refusal that blames `field`. */
export function emailFrom(config: Config, input: string, field = "email"): string {
  const parsed = parseEmail(input, config.EMAIL_SPECIAL_DOMAINS);
  if (!parsed.ok) throw invalidField(field, parsed.reason);
  return parsed.email;
}

/** A stored password counts for nothing while `PASSWORD_SIGN_IN` is off, or a provider is required. */
export const usesPassword = (config: Config, user: User): boolean =>
  user.hasPassword && allowsPassword(config, user.email);
