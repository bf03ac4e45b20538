// Mirrored by sqlite.ts. Triggers, partitions and full-text indexes, which Drizzle cannot declare, are in the
// migrations.

import { sql } from "drizzle-orm";
import {
  bigint,
  boolean,
  customType,
  index,
  integer,
  pgTable,
  primaryKey,
  text,
  uniqueIndex,
} from "drizzle-orm/pg-core";
import { type Instant, rfc3339 } from "../../lib/time.ts";
import { DOMAIN_LABEL } from "./expressions.ts";
import type { ClientHistory, ClientSettings, CodeTerms, SigningAlgorithm } from "./oauth-shapes.ts";
import type { AccountChange, Proof, RoleSources } from "./shapes.ts";
import { type AuditDetails, type Place, roleList, type SessionMetadata } from "./shapes.ts";
import { DELIVERY_STATUSES } from "./webhook-shapes.ts";

const instant = customType<{ data: Instant; driverData: Date | string }>({
  dataType: () => "timestamp with time zone",
  toDriver: rfc3339,
  fromDriver: (value) => new Date(value).getTime(),
});
// Drizzle's own jsonb() would reach Bun's driver as a string, and be stored as a JSON string.
const jsonb = customType<{ data: unknown }>({
  dataType: () => "jsonb",
  toDriver: (value) => sql`${JSON.stringify(value)}::text::jsonb`,
});
// Byte order, as on SQLite, so that a prefix is a range of the index.
const bytewiseText = customType<{ data: string }>({ dataType: () => 'text COLLATE "C"' });
const roles = customType<{ data: string[]; driverData: string }>(roleList);
const int64 = (name: string) => bigint(name, { mode: "number" });
const flag = (name: string) => boolean(name).notNull().default(false);
const json = <Shape>(name: string) => jsonb(name).$type<Shape>().notNull();
const serial = (name: string) => int64(name).primaryKey().generatedByDefaultAsIdentity();
const generation = () => integer("generation").notNull().default(0);
const owner = () => int64("user_id").references(() => users.id, { onDelete: "cascade" });

export const users = pgTable(
  "users",
  {
    id: serial("id"),
    email: bytewiseText("email").notNull().unique(),
    /** Null until an invited user chooses one, and after "this wasn't me". */
    passwordHash: text("password_hash"),
    /** The password of the latest sign-up for this address when it was already taken: see `answerTaken`. */
    decoyHash: text("decoy_hash"),
    /** Rises with each change of password or address, which voids the sign-ins that were under way. */
    credentialVersion: integer("credential_version").notNull().default(0),
    /** Numbers the account's changes and notices, which puts them in order whatever the servers' clocks say. */
    revision: integer("revision").notNull().default(0),
    emailVerified: flag("email_verified"),
    mfaEnabled: flag("mfa_enabled"),
    disabled: flag("disabled"),
    roles: roles("roles").notNull().default(sql`''`),
    passkeyHandle: text("passkey_handle"),
    createdAt: instant("created_at").notNull(),
    uid: bytewiseText("uid").notNull().unique().default(sql`gen_random_uuid()::text`),
    name: text("name"),
    username: bytewiseText("username"),
    /** A JSON object, kept as text: parsed, it could take many times its size in the session cache. */
    metadataJson: text("metadata").notNull().default("{}"),
    /** Lets a session say so without reading the hash. */
    hasPassword: boolean("is_password_set").notNull().generatedAlwaysAs(sql`password_hash is not null`),
    /** Let in for the domain of its address, so it has no session until that is verified, whatever the settings become. */
    mustVerify: flag("must_verify"),
    /** Who granted each of `roles`. */
    roleSources: json<RoleSources>("role_sources").default(sql`'{}'`),
    /** Rises to end, in one write, more sessions and grants than a transaction can delete: see `isCurrent`. */
    generation: generation(),
  },
  (table) => [
    index("users_with_roles").on(table.id, table.roles).where(sql`roles <> ''`),
    index("users_disabled").on(table.id).where(sql`disabled`),
    uniqueIndex("users_username").on(sql`lower(username)`).where(sql`username is not null`),
    // Holds all that a search by name reads, in the order of its results.
    index("users_named")
      .on(table.email, table.name, table.username)
      .where(sql`name is not null or username is not null`),
    index("users_domain").on(sql.raw(DOMAIN_LABEL.postgres), table.email),
  ],
);

/** Filled by a trigger when a user is deleted, so that no import hands the id to someone else. */
export const retiredUserIds = pgTable("retired_user_ids", { id: int64("id").primaryKey() });

/** The same for uids. A trigger refuses a user who has one of these. */
export const retiredUids = pgTable("retired_uids", { uid: bytewiseText("uid").primaryKey() });

/** Partitioned by expiry, which the primary key must therefore include. */
export const sessions = pgTable(
  "sessions",
  {
    tokenHash: bytewiseText("token_hash").notNull(),
    /** The public name of the session. It outlives a change of cookie. */
    id: text("id").notNull(),
    userId: owner().notNull(),
    createdAt: instant("created_at").notNull(),
    authenticatedAt: instant("authenticated_at").notNull(),
    lastSeenAt: instant("last_seen_at").notNull(),
    expiresAt: instant("expires_at").notNull(),
    metadata: json<SessionMetadata>("metadata"),
    /** In milliseconds. Kept with the session, so that no change of settings revives one that has lapsed. */
    idleLimit: int64("idle_limit"),
    generation: generation(),
  },
  (table) => [
    primaryKey({ columns: [table.tokenHash, table.expiresAt] }),
    index("sessions_user").on(table.userId),
    index("sessions_expiry").on(table.expiresAt, table.id),
  ],
);

export const apiKeys = pgTable(
  "api_keys",
  {
    tokenHash: bytewiseText("token_hash").primaryKey(),
    id: text("id").notNull(),
    userId: owner().notNull(),
    name: text("name").notNull(),
    /** The key's last characters, by which its owner can tell it from others. */
    hint: text("hint").notNull(),
    /** Those that were asked for, less any that its owner has lost since. */
    roles: roles("roles").notNull(),
    createdAt: instant("created_at").notNull(),
    expiresAt: instant("expires_at").notNull(),
    lastUsedAt: instant("last_used_at"),
    /** It may be in the wrong hands, so it does not work until its owner keeps it. */
    suspended: flag("suspended"),
  },
  (table) => [index("api_keys_user").on(table.userId), index("api_keys_expiry").on(table.expiresAt)],
);

/** Filled by triggers, in commit order, whenever a copy of a user's sessions stops being true. */
export const revocations = pgTable("revocations", {
  position: serial("position"),
  /** Null stands for everyone, and 0 for no one. */
  userId: int64("user_id"),
  /** Tells this row from another that takes its position after a restore or a failover. */
  stamp: integer("random_stamp").notNull().default(sql`floor(random() * 2147483647)`),
});

/** Browsers in which a user has signed in. */
export const devices = pgTable(
  "devices",
  {
    userId: owner().notNull(),
    tokenHash: text("token_hash").notNull(),
    lastSeenAt: instant("last_seen_at").notNull(),
    /** The epoch for the device that created the account, and null for those from 0.1.0. Neither is ever new. */
    firstSeenAt: instant("first_seen_at"),
    /** Since a new password. It is a stranger's device until it signs in again, but it is still not a new one. */
    forgotten: flag("forgotten"),
  },
  (table) => [
    primaryKey({ columns: [table.userId, table.tokenHash] }),
    index("devices_token").on(table.tokenHash),
  ],
);

/** Everything that works once: mailed links, challenges and codes. */
export const tokens = pgTable(
  "tokens",
  {
    tokenHash: text("token_hash").primaryKey(),
    purpose: text("purpose").notNull(),
    userId: owner(),
    data: json<object>("data"),
    createdAt: instant("created_at").notNull(),
    expiresAt: instant("expires_at").notNull(),
  },
  (table) => [index("tokens_user").on(table.userId), index("tokens_expiry").on(table.expiresAt)],
);

/** What "this wasn't me" needs in order to undo a change, kept for as long as it can. */
export const accountChanges = pgTable(
  "account_changes",
  {
    userId: owner().notNull(),
    revision: integer("revision").notNull(),
    change: json<AccountChange>("change"),
    createdAt: instant("created_at").notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.userId, table.revision] }),
    index("account_changes_time").on(table.createdAt),
  ],
);

export const passwordHistory = pgTable(
  "password_history",
  { id: serial("id"), userId: owner().notNull(), passwordHash: text("password_hash").notNull() },
  (table) => [index("password_history_user").on(table.userId)],
);

/** `addedBy` is the id of the session. */
const enrolment = () => ({ addedBy: text("added_by"), createdAt: instant("created_at").notNull() });

export const totpFactors = pgTable("totp_factors", {
  userId: owner().primaryKey(),
  sealedSecret: text("sealed_secret").notNull(),
  /** The latest 30-second step accepted. Only a later one will do. */
  lastStep: int64("last_step").notNull(),
  ...enrolment(),
});

export const smsFactors = pgTable("sms_factors", {
  userId: owner().primaryKey(),
  sealedPhone: text("sealed_phone").notNull(),
  ...enrolment(),
});

export const passkeys = pgTable(
  "passkeys",
  {
    id: text("id").primaryKey(),
    userId: owner().notNull(),
    credentialId: text("credential_id").notNull().unique(),
    publicKey: text("public_key").notNull(),
    counter: int64("counter").notNull(),
    transports: json<string[]>("transports"),
    backedUp: flag("backed_up"),
    /** At enrolment. Whoever finds a key without a PIN can give it one, so a later claim does not count. */
    userVerified: flag("user_verified"),
    name: text("name").notNull(),
    lastUsedAt: instant("last_used_at"),
    ...enrolment(),
    /** It may be in the wrong hands, so it is only a second factor until its owner keeps it. */
    suspended: flag("suspended"),
  },
  (table) => [index("passkeys_user").on(table.userId)],
);

export const recoveryCodes = pgTable(
  "recovery_codes",
  { userId: owner().notNull(), codeHash: text("code_hash").notNull(), ...enrolment() },
  (table) => [primaryKey({ columns: [table.userId, table.codeHash] })],
);

export const throttles = pgTable(
  "throttles",
  {
    /** A keyed hash of the address, number or user that is being counted. */
    subject: text("subject").notNull(),
    rule: text("rule").notNull(),
    count: integer("count").notNull(),
    blockedUntil: instant("blocked_until").notNull(),
    expiresAt: instant("expires_at").notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.subject, table.rule] }),
    index("throttles_expiry").on(table.expiresAt),
  ],
);

export const outbox = pgTable(
  "outbox",
  {
    id: serial("id"),
    kind: text("kind").notNull(),
    userId: owner(),
    sealedPayload: text("sealed_payload").notNull(),
    attempts: integer("attempt_count").notNull().default(0),
    dueAt: instant("due_at").notNull(),
    createdAt: instant("created_at").notNull(),
    expiresAt: instant("expires_at").notNull(),
    /** Whom it is for. Lanes take turns, so that no recipient holds up another. */
    lane: text("lane").notNull().default(""),
  },
  (table) => [
    index("outbox_due").on(table.kind, table.dueAt),
    index("outbox_user").on(table.userId),
    index("outbox_lane").on(table.kind, table.lane, table.dueAt),
  ],
);

/** The queue of webhooks and their log. */
export const webhookDeliveries = pgTable(
  "webhook_deliveries",
  {
    id: serial("id"),
    webhookId: text("webhook_id").notNull(),
    sequence: int64("sequence").notNull(),
    type: text("type").notNull(),
    /** No foreign key, as the delivery outlives the user. */
    userId: int64("user_id"),
    /** The event's data with nothing but ids. It is sent when there is no `sealedData`. */
    impersonalData: json<object>("impersonal_data"),
    /** The whole of it. A trigger clears this when the user is deleted. */
    sealedData: text("sealed_data"),
    status: text("status", { enum: DELIVERY_STATUSES }).notNull(),
    attempts: integer("attempts").notNull(),
    lastError: text("last_error"),
    /** The time of the next attempt or, once it is no longer pending, of the last. */
    dueAt: instant("due_at").notNull(),
    createdAt: instant("created_at").notNull(),
    expiresAt: instant("expires_at").notNull(),
  },
  (table) => [
    index("webhook_deliveries_due").on(table.status, table.dueAt, table.id),
    index("webhook_deliveries_user").on(table.userId),
    index("webhook_deliveries_sequence").on(table.sequence),
    index("webhook_deliveries_lane").on(table.userId, table.id).where(sql`status = 'pending'`),
  ],
);

export const auditEvents = pgTable(
  "audit_events",
  {
    id: int64("id").primaryKey(),
    at: instant("at").notNull(),
    type: text("type").notNull(),
    outcome: text("outcome").notNull(),
    actor: text("actor").notNull(),
    actorId: int64("actor_id"),
    userId: int64("user_id"),
    details: json<AuditDetails>("details"),
    // The personal fields. Erasure clears them and their salt, and leaves `erasureMac` as proof that it did.
    email: text("email"),
    ip: text("ip"),
    userAgent: text("user_agent"),
    country: text("country"),
    salt: text("salt"),
    personalDigest: text("personal_digest").notNull(),
    erasureMac: text("erasure_mac"),
    mac: text("mac").notNull(),
  },
  (table) => [
    index("audit_events_time").on(table.at),
    index("audit_events_type").on(table.type, table.id),
    index("audit_events_user").on(table.userId, table.id),
    index("audit_events_actor").on(table.actorId, table.id).where(sql`actor_id is not null`),
    index("audit_events_email").on(table.email, table.id).where(sql`email is not null`),
  ],
);

/** One row: the last event that retention removed, and the newest event. */
export const auditChain = pgTable("audit_chain", {
  id: integer("id").primaryKey(),
  baseId: int64("base_id").notNull(),
  baseMac: text("base_mac").notNull(),
  baseSeal: text("base_seal").notNull(),
  headId: int64("head_id").notNull(),
  headMac: text("head_signature").notNull(),
});

export const jobLeases = pgTable("job_leases", {
  name: text("name").primaryKey(),
  heldUntil: instant("held_until").notNull(),
});

export const properties = pgTable("properties", {
  name: text("name").primaryKey(),
  value: text("content").notNull(),
});

/** Each user's latest sign-ins, which the next one is compared with. */
export const signIns = pgTable(
  "sign_ins",
  {
    id: serial("id"),
    userId: owner().notNull(),
    sessionId: text("session_id").notNull(),
    at: instant("at").notNull(),
    fingerprint: text("fingerprint").notNull(),
    place: json<Place>("place"),
    signals: json<string[]>("signals"),
  },
  (table) => [index("sign_ins_user").on(table.userId, table.id)],
);

/** Leaky buckets. Times are plain milliseconds here, because SQL does arithmetic on them. */
export const gauges = pgTable(
  "gauges",
  { key: text("key").primaryKey(), emptyAt: int64("empty_at").notNull(), brim: int64("brim").notNull() },
  (table) => [index("gauges_expiry").on(table.emptyAt)],
);

export const alerts = pgTable(
  "alerts",
  {
    id: serial("id"),
    kind: text("kind").notNull(),
    /** Sightings of one incident add to its alert, and make no new one. */
    incident: text("incident").notNull(),
    summary: text("summary").notNull(),
    reasons: json<string[]>("reasons"),
    sightings: integer("sightings").notNull(),
    createdAt: instant("created_at").notNull(),
    lastSeenAt: instant("last_seen_at").notNull(),
  },
  (table) => [index("alerts_incident").on(table.incident, table.lastSeenAt)],
);

/** What the console's charts are drawn from. */
export const hourlyStats = pgTable(
  "hourly_stats",
  { hour: instant("hour").notNull(), name: text("name").notNull(), count: int64("count").notNull() },
  (table) => [primaryKey({ columns: [table.hour, table.name] })],
);

/** Who a user is at a provider that they sign in with. */
export const identities = pgTable(
  "identities",
  {
    id: text("id").primaryKey(),
    userId: owner().notNull(),
    issuer: text("issuer").notNull(),
    subject: text("subject").notNull(),
    /** As the provider last gave it. It only helps the user tell identities apart. */
    email: text("email"),
    /** It may be in the wrong hands, so its next sign-in also takes a code from the account's mailbox. */
    suspended: flag("suspended"),
    createdAt: instant("created_at").notNull(),
    lastUsedAt: instant("last_used_at"),
    /** The row outlives the link, or a trusted provider would join the account again by its address. */
    unlinkedAt: instant("unlinked_at"),
  },
  (table) => [
    uniqueIndex("identities_linked").on(table.issuer, table.subject).where(sql`unlinked_at is null`),
    index("identities_user").on(table.userId),
  ],
);

export const oauthClients = pgTable(
  "oauth_clients",
  {
    id: text("id").primaryKey(),
    /** The `client_id` of one that a metadata document describes. Any other's is its `id`. */
    documentUrl: text("document_url"),
    name: text("name").notNull(),
    secretHash: text("secret_hash"),
    previousSecretHash: text("previous_secret_hash"),
    previousSecretExpiresAt: instant("previous_secret_expires_at"),
    settings: json<ClientSettings>("settings"),
    /** What a trigger writes to the revocation log, which reads a column of this name. */
    revocationKey: int64("user_id").notNull().default(-1),
    createdAt: instant("created_at").notNull(),
    /** Set for a client that registered itself, and put off while it is in use. */
    expiresAt: instant("expires_at"),
    /** Rises with each change to what the client may do. Whatever is issued to it records the revision of that time. */
    revision: integer("revision").notNull().default(0),
    history: json<ClientHistory>("history").default(sql`'{}'`),
    /** The row stays until its tokens are cleared away and its logout tokens are sent. */
    deletedAt: instant("deleted_at"),
  },
  (table) => [
    index("oauth_clients_expiry").on(table.expiresAt),
    index("oauth_clients_deleted_at").on(table.deletedAt).where(sql`deleted_at is not null`),
  ],
);

const clientRevision = () => integer("client_revision").notNull().default(0);
const oauthClient = () =>
  text("client_id")
    .notNull()
    .references(() => oauthClients.id, { onDelete: "cascade" });

/** The apps that a user has signed in to, and what they allowed each. */
export const oauthConsents = pgTable(
  "oauth_consents",
  {
    userId: owner().notNull(),
    clientId: oauthClient(),
    /** Scopes and resources. */
    allowed: json<string[]>("allowed"),
    createdAt: instant("created_at").notNull(),
    lastUsedAt: instant("last_used_at").notNull(),
    clientRevision: clientRevision(),
  },
  (table) => [
    primaryKey({ columns: [table.userId, table.clientId] }),
    index("oauth_consents_client").on(table.clientId),
  ],
);

/** One authorization: its code, and then its family of refresh and access tokens. */
export const oauthGrants = pgTable(
  "oauth_grants",
  {
    id: text("id").primaryKey(),
    /** Null for client credentials. */
    userId: owner(),
    clientId: oauthClient(),
    /** Its tokens end with this session, unless the scope has `offline_access`. */
    sessionId: text("session_id"),
    scope: text("scope").notNull(),
    resource: text("resource"),
    proofs: json<Proof[]>("proofs"),
    authenticatedAt: instant("authenticated_at").notNull(),
    codeHash: text("code_hash").unique(),
    codeTerms: json<CodeTerms>("code_terms"),
    isRedeemed: flag("is_redeemed"),
    refreshHash: text("refresh_hash"),
    refreshedAt: instant("refreshed_at"),
    createdAt: instant("created_at").notNull(),
    expiresAt: instant("expires_at").notNull(),
    clientRevision: clientRevision(),
    /** Roles that the user has lost since. Its tokens never carry them again. */
    lostRoles: roles("lost_roles").notNull().default(sql`''`),
    /** The refreshes before `refreshedAt` whose tokens may still be in their grace period, newest first. */
    earlierRefreshes: json<Instant[]>("earlier_refreshes").default(sql`'[]'`),
    generation: generation(),
  },
  (table) => [
    index("oauth_grants_user").on(table.userId),
    index("oauth_grants_client").on(table.clientId, table.id),
    index("oauth_grants_session").on(table.sessionId).where(sql`session_id is not null`),
    index("oauth_grants_expiry").on(table.expiresAt),
  ],
);

export const oauthAccessTokens = pgTable(
  "oauth_access_tokens",
  {
    tokenHash: text("token_hash").primaryKey(),
    grantId: text("grant_id")
      .notNull()
      .references(() => oauthGrants.id, { onDelete: "cascade" }),
    /** The user's id, or `ALL_SERVICE_TOKENS`, for the revocation log. */
    revocationKey: int64("user_id").notNull(),
    scope: text("scope").notNull(),
    createdAt: instant("created_at").notNull(),
    expiresAt: instant("expires_at").notNull(),
  },
  (table) => [
    index("oauth_access_tokens_grant").on(table.grantId, table.createdAt),
    index("oauth_access_tokens_expiry").on(table.expiresAt),
  ],
);

/** Device requests that no one has approved. Approval turns one into a grant. */
export const oauthDeviceCodes = pgTable(
  "oauth_device_codes",
  {
    codeHash: text("code_hash").primaryKey(),
    userCodeHash: text("user_code_hash").notNull().unique(),
    clientId: oauthClient(),
    scope: text("scope").notNull(),
    resource: text("resource"),
    /** The session that entered the code. Only that one can decide. */
    sessionId: text("session_id"),
    isDenied: flag("is_denied"),
    polledAt: instant("polled_at"),
    expiresAt: instant("expires_at").notNull(),
    clientRevision: clientRevision(),
  },
  (table) => [index("oauth_device_codes_expiry").on(table.expiresAt)],
);

/** Which clients are owed a back-channel logout for which session. It must outlive both the session and its user. */
export const oauthLogins = pgTable(
  "oauth_logins",
  {
    sessionId: text("session_id").notNull(),
    clientId: oauthClient(),
    subject: text("subject").notNull(),
    /** When to look whether the session has ended. A trigger brings it forward when the session is deleted. */
    dueAt: instant("due_at").notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.sessionId, table.clientId] }),
    index("oauth_logins_due").on(table.dueAt),
    index("oauth_logins_client").on(table.clientId, table.sessionId),
  ],
);

export const oauthKeys = pgTable("oauth_keys", {
  id: text("id").primaryKey(),
  algorithm: text("algorithm").$type<SigningAlgorithm>().notNull(),
  sealedPrivateKey: text("sealed_private_key").notNull(),
  publicKey: json<Record<string, unknown>>("public_key"),
  createdAt: instant("created_at").notNull(),
  /** Set once it no longer signs: until when it is still published. */
  expiresAt: instant("expires_at"),
});
