import type { Instant } from "../../lib/time.ts";

// What the JSON columns hold. Both schemas share these.

/**
 * One thing that a user showed to prove who they are, such as "password" or "totp". A list of them, in the order
 * shown, is what OpenID Connect calls authentication method references (AMR). Each way to sign in names its own.
 */
export type Proof = string;

export interface SessionMetadata {
  ip?: string;
  userAgent?: string;
  /** How it was opened, as the audit trail says it: "signup", "passkey", "password+totp" and so on. */
  method?: string;
  /** Of the latest sign-in or re-authentication. Sessions of 0.1.0 have none: read them with `proofsOf`. */
  proofs?: Proof[];
  /** Sessions of 0.2.0 do not say. */
  isBearer?: true;
  /** Where the sign-in came from, as an ISO 3166 code. */
  country?: string;
  /** The account's revision at sign-in. */
  revision?: number;
  /** When the account first saw the device, unless it is one that never counts as new. */
  deviceFirstSeenAt?: Instant;
  /** When its cookie was first seen on another device. */
  theft?: UndoPoint;
}

/** A moment in an account's life that "this wasn't me" can go back to. */
export interface UndoPoint {
  /** Unknown for a session that 0.1.0 opened. */
  revision?: number;
  at: Instant;
}

export interface FactorChange {
  kind: "factors";
  /** Whether the account required a second factor before. */
  wasRequired: boolean;
  added?: { method: "totp" | "sms" | "passkey"; passkeyId?: string; deviceFirstSeenAt?: Instant };
  /** The unused recovery codes that it replaced or removed. */
  formerCodes?: Array<{ codeHash: string; addedBy: string | null; createdAt: Instant }>;
}

export interface NameChange {
  kind: "name";
  from: string | null;
  to: string | null;
}

export interface IdentityChange {
  kind: "identity";
  id: string;
  /** Before the change. */
  wasLinked: boolean;
  /** Of a link. Release 0.2.0 did not record it, so its links count as a new device's. */
  isByNewDevice?: boolean;
}

/** The owner kept a suspended passkey, identity or API key. */
export interface KeptChange {
  kind: "kept";
  id: string;
  deviceFirstSeenAt?: Instant;
}

/** Each feature undoes the kinds that it records. */
export type AccountChange = FactorChange | NameChange | IdentityChange | KeptChange;

/** The autonomous system that an address is in. Sign-ins that 0.1.0 recorded have none. */
export interface Network {
  asn?: number;
  /** Its operator's name. */
  network?: string;
}

/** Empty for a private address. Coordinates come only from a city database. */
export interface Place extends Network {
  country?: string;
  latitude?: number;
  longitude?: number;
}

/** Never personal: erasure leaves it in place. */
export type AuditDetails = Record<string, string | number | boolean | string[]>;

/** An administrator, or the linked identity whose provider gave the role. */
export type RoleSource = "administrator" | `identity:${string}`;

/** By role. One that is missing here was imported, set in SQL, or granted by release 0.2.0. */
export type RoleSources = Record<string, RoleSource[]>;

/** Roles are joined by commas, which no role contains, so that both databases search them alike. */
export const roleList = {
  dataType: (): string => "text",
  toDriver: (roles: string[]): string => roles.join(","),
  fromDriver: (joined: string): string[] => (joined === "" ? [] : joined.split(",")),
};
