// Mirrors postgres.ts, which explains the columns.
import { sql } from "drizzle-orm";
import {
  customType,
  index,
  integer,
  primaryKey,
  sqliteTable,
  text,
  uniqueIndex,
} from "drizzle-orm/sqlite-core";
import { DOMAIN_LABEL } from "./expressions.ts";
import { roleList } from "./shapes.ts";

const instant = integer;
const roles = customType<{ data: string[]; driverData: string }>(roleList);
const flag = (name: string) => integer(name, { mode: "boolean" }).notNull().default(false);
const json = (name: string) => text(name, { mode: "json" }).notNull();
const serial = (name: string) => integer(name).primaryKey({ autoIncrement: true });
const generation = () => integer("generation").notNull().default(0);
const owner = () => integer("user_id").references(() => users.id, { onDelete: "cascade" });

export const users = sqliteTable(
  "users",
  {
    id: serial("id"),
    email: text("email").notNull().unique(),
    passwordHash: text("password_hash"),
    decoyHash: text("decoy_hash"),
    credentialVersion: integer("credential_version").notNull().default(0),
    revision: integer("revision").notNull().default(0),
    emailVerified: flag("email_verified"),
    mfaEnabled: flag("mfa_enabled"),
    disabled: flag("disabled"),
    roles: roles("roles").notNull().default(sql`''`),
    passkeyHandle: text("passkey_handle"),
    createdAt: instant("created_at").notNull(),
    // SQLite adds a column only with a constant default. A trigger replaces it.
    uid: text("uid").notNull().unique().default(""),
    name: text("name"),
    username: text("username"),
    metadataJson: text("metadata").notNull().default("{}"),
    hasPassword: integer("is_password_set", { mode: "boolean" })
      .notNull()
      .generatedAlwaysAs(sql`password_hash is not null`),
    mustVerify: flag("must_verify"),
    roleSources: json("role_sources").default(sql`'{}'`),
    generation: generation(),
  },
  (table) => [
    index("users_with_roles").on(table.id, table.roles).where(sql`roles <> ''`),
    index("users_disabled").on(table.id).where(sql`disabled`),
    uniqueIndex("users_username").on(sql`lower(username)`).where(sql`username is not null`),
    index("users_named")
      .on(table.email, table.name, table.username)
      .where(sql`name is not null or username is not null`),
    index("users_domain").on(sql.raw(DOMAIN_LABEL.sqlite), table.email),
  ],
);

export const retiredUserIds = sqliteTable("retired_user_ids", { id: integer("id").primaryKey() });

export const retiredUids = sqliteTable("retired_uids", { uid: text("uid").primaryKey() });

export const sessions = sqliteTable(
  "sessions",
  {
    tokenHash: text("token_hash").primaryKey(),
    id: text("id").notNull(),
    userId: owner().notNull(),
    createdAt: instant("created_at").notNull(),
    authenticatedAt: instant("authenticated_at").notNull(),
    lastSeenAt: instant("last_seen_at").notNull(),
    expiresAt: instant("expires_at").notNull(),
    metadata: json("metadata"),
    idleLimit: integer("idle_limit"),
    generation: generation(),
  },
  (table) => [
    index("sessions_user").on(table.userId),
    index("sessions_expiry").on(table.expiresAt, table.id),
  ],
);

export const apiKeys = sqliteTable(
  "api_keys",
  {
    tokenHash: text("token_hash").primaryKey(),
    id: text("id").notNull(),
    userId: owner().notNull(),
    name: text("name").notNull(),
    hint: text("hint").notNull(),
    roles: roles("roles").notNull(),
    createdAt: instant("created_at").notNull(),
    expiresAt: instant("expires_at").notNull(),
    lastUsedAt: instant("last_used_at"),
    suspended: flag("suspended"),
  },
  (table) => [index("api_keys_user").on(table.userId), index("api_keys_expiry").on(table.expiresAt)],
);

export const revocations = sqliteTable("revocations", {
  position: serial("position"),
  userId: integer("user_id"),
  stamp: integer("random_stamp").notNull().default(sql`(abs(random() % 2147483647))`),
});

export const devices = sqliteTable(
  "devices",
  {
    userId: owner().notNull(),
    tokenHash: text("token_hash").notNull(),
    lastSeenAt: instant("last_seen_at").notNull(),
    firstSeenAt: instant("first_seen_at"),
    forgotten: flag("forgotten"),
  },
  (table) => [
    primaryKey({ columns: [table.userId, table.tokenHash] }),
    index("devices_token").on(table.tokenHash),
  ],
);

export const tokens = sqliteTable(
  "tokens",
  {
    tokenHash: text("token_hash").primaryKey(),
    purpose: text("purpose").notNull(),
    userId: owner(),
    data: json("data"),
    createdAt: instant("created_at").notNull(),
    expiresAt: instant("expires_at").notNull(),
  },
  (table) => [index("tokens_user").on(table.userId), index("tokens_expiry").on(table.expiresAt)],
);

export const accountChanges = sqliteTable(
  "account_changes",
  {
    userId: owner().notNull(),
    revision: integer("revision").notNull(),
    change: json("change"),
    createdAt: instant("created_at").notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.userId, table.revision] }),
    index("account_changes_time").on(table.createdAt),
  ],
);

export const passwordHistory = sqliteTable(
  "password_history",
  { id: serial("id"), userId: owner().notNull(), passwordHash: text("password_hash").notNull() },
  (table) => [index("password_history_user").on(table.userId)],
);

const enrolment = () => ({ addedBy: text("added_by"), createdAt: instant("created_at").notNull() });

export const totpFactors = sqliteTable("totp_factors", {
  userId: owner().primaryKey(),
  sealedSecret: text("sealed_secret").notNull(),
  lastStep: integer("last_step").notNull(),
  ...enrolment(),
});

export const smsFactors = sqliteTable("sms_factors", {
  userId: owner().primaryKey(),
  sealedPhone: text("sealed_phone").notNull(),
  ...enrolment(),
});

export const passkeys = sqliteTable(
  "passkeys",
  {
    id: text("id").primaryKey(),
    userId: owner().notNull(),
    credentialId: text("credential_id").notNull().unique(),
    publicKey: text("public_key").notNull(),
    counter: integer("counter").notNull(),
    transports: json("transports"),
    backedUp: flag("backed_up"),
    userVerified: flag("user_verified"),
    name: text("name").notNull(),
    lastUsedAt: instant("last_used_at"),
    ...enrolment(),
    suspended: flag("suspended"),
  },
  (table) => [index("passkeys_user").on(table.userId)],
);

export const recoveryCodes = sqliteTable(
  "recovery_codes",
  { userId: owner().notNull(), codeHash: text("code_hash").notNull(), ...enrolment() },
  (table) => [primaryKey({ columns: [table.userId, table.codeHash] })],
);

export const throttles = sqliteTable(
  "throttles",
  {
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

export const outbox = sqliteTable(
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
    lane: text("lane").notNull().default(""),
  },
  (table) => [
    index("outbox_due").on(table.kind, table.dueAt),
    index("outbox_user").on(table.userId),
    index("outbox_lane").on(table.kind, table.lane, table.dueAt),
  ],
);

export const webhookDeliveries = sqliteTable(
  "webhook_deliveries",
  {
    id: serial("id"),
    webhookId: text("webhook_id").notNull(),
    sequence: integer("sequence").notNull(),
    type: text("type").notNull(),
    userId: integer("user_id"),
    impersonalData: json("impersonal_data"),
    sealedData: text("sealed_data"),
    status: text("status").notNull(),
    attempts: integer("attempts").notNull(),
    lastError: text("last_error"),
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

export const auditEvents = sqliteTable(
  "audit_events",
  {
    id: integer("id").primaryKey(),
    at: instant("at").notNull(),
    type: text("type").notNull(),
    outcome: text("outcome").notNull(),
    actor: text("actor").notNull(),
    actorId: integer("actor_id"),
    userId: integer("user_id"),
    details: json("details"),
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

export const auditChain = sqliteTable("audit_chain", {
  id: integer("id").primaryKey(),
  baseId: integer("base_id").notNull(),
  baseMac: text("base_mac").notNull(),
  baseSeal: text("base_seal").notNull(),
  headId: integer("head_id").notNull(),
  headMac: text("head_signature").notNull(),
});

export const jobLeases = sqliteTable("job_leases", {
  name: text("name").primaryKey(),
  heldUntil: instant("held_until").notNull(),
});

export const properties = sqliteTable("properties", {
  name: text("name").primaryKey(),
  value: text("content").notNull(),
});

export const signIns = sqliteTable(
  "sign_ins",
  {
    id: serial("id"),
    userId: owner().notNull(),
    sessionId: text("session_id").notNull(),
    at: instant("at").notNull(),
    fingerprint: text("fingerprint").notNull(),
    place: json("place"),
    signals: json("signals"),
  },
  (table) => [index("sign_ins_user").on(table.userId, table.id)],
);

export const gauges = sqliteTable(
  "gauges",
  { key: text("key").primaryKey(), emptyAt: integer("empty_at").notNull(), brim: integer("brim").notNull() },
  (table) => [index("gauges_expiry").on(table.emptyAt)],
);

export const alerts = sqliteTable(
  "alerts",
  {
    id: serial("id"),
    kind: text("kind").notNull(),
    incident: text("incident").notNull(),
    summary: text("summary").notNull(),
    reasons: json("reasons"),
    sightings: integer("sightings").notNull(),
    createdAt: instant("created_at").notNull(),
    lastSeenAt: instant("last_seen_at").notNull(),
  },
  (table) => [index("alerts_incident").on(table.incident, table.lastSeenAt)],
);

export const hourlyStats = sqliteTable(
  "hourly_stats",
  { hour: instant("hour").notNull(), name: text("name").notNull(), count: integer("count").notNull() },
  (table) => [primaryKey({ columns: [table.hour, table.name] })],
);

export const identities = sqliteTable(
  "identities",
  {
    id: text("id").primaryKey(),
    userId: owner().notNull(),
    issuer: text("issuer").notNull(),
    subject: text("subject").notNull(),
    email: text("email"),
    suspended: flag("suspended"),
    createdAt: instant("created_at").notNull(),
    lastUsedAt: instant("last_used_at"),
    unlinkedAt: instant("unlinked_at"),
  },
  (table) => [
    uniqueIndex("identities_linked").on(table.issuer, table.subject).where(sql`unlinked_at is null`),
    index("identities_user").on(table.userId),
  ],
);

export const oauthClients = sqliteTable(
  "oauth_clients",
  {
    id: text("id").primaryKey(),
    documentUrl: text("document_url"),
    name: text("name").notNull(),
    secretHash: text("secret_hash"),
    previousSecretHash: text("previous_secret_hash"),
    previousSecretExpiresAt: instant("previous_secret_expires_at"),
    settings: json("settings"),
    revocationKey: integer("user_id").notNull().default(-1),
    createdAt: instant("created_at").notNull(),
    expiresAt: instant("expires_at"),
    revision: integer("revision").notNull().default(0),
    history: json("history").default(sql`'{}'`),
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

export const oauthConsents = sqliteTable(
  "oauth_consents",
  {
    userId: owner().notNull(),
    clientId: oauthClient(),
    allowed: json("allowed"),
    createdAt: instant("created_at").notNull(),
    lastUsedAt: instant("last_used_at").notNull(),
    clientRevision: clientRevision(),
  },
  (table) => [
    primaryKey({ columns: [table.userId, table.clientId] }),
    index("oauth_consents_client").on(table.clientId),
  ],
);

export const oauthGrants = sqliteTable(
  "oauth_grants",
  {
    id: text("id").primaryKey(),
    userId: owner(),
    clientId: oauthClient(),
    sessionId: text("session_id"),
    scope: text("scope").notNull(),
    resource: text("resource"),
    proofs: json("proofs"),
    authenticatedAt: instant("authenticated_at").notNull(),
    codeHash: text("code_hash").unique(),
    codeTerms: json("code_terms"),
    isRedeemed: flag("is_redeemed"),
    refreshHash: text("refresh_hash"),
    refreshedAt: instant("refreshed_at"),
    createdAt: instant("created_at").notNull(),
    expiresAt: instant("expires_at").notNull(),
    clientRevision: clientRevision(),
    lostRoles: roles("lost_roles").notNull().default(sql`''`),
    earlierRefreshes: json("earlier_refreshes").default(sql`'[]'`),
    generation: generation(),
  },
  (table) => [
    index("oauth_grants_user").on(table.userId),
    index("oauth_grants_client").on(table.clientId, table.id),
    index("oauth_grants_session").on(table.sessionId).where(sql`session_id is not null`),
    index("oauth_grants_expiry").on(table.expiresAt),
  ],
);

export const oauthAccessTokens = sqliteTable(
  "oauth_access_tokens",
  {
    tokenHash: text("token_hash").primaryKey(),
    grantId: text("grant_id")
      .notNull()
      .references(() => oauthGrants.id, { onDelete: "cascade" }),
    revocationKey: integer("user_id").notNull(),
    scope: text("scope").notNull(),
    createdAt: instant("created_at").notNull(),
    expiresAt: instant("expires_at").notNull(),
  },
  (table) => [
    index("oauth_access_tokens_grant").on(table.grantId, table.createdAt),
    index("oauth_access_tokens_expiry").on(table.expiresAt),
  ],
);

export const oauthDeviceCodes = sqliteTable(
  "oauth_device_codes",
  {
    codeHash: text("code_hash").primaryKey(),
    userCodeHash: text("user_code_hash").notNull().unique(),
    clientId: oauthClient(),
    scope: text("scope").notNull(),
    resource: text("resource"),
    sessionId: text("session_id"),
    isDenied: flag("is_denied"),
    polledAt: instant("polled_at"),
    expiresAt: instant("expires_at").notNull(),
    clientRevision: clientRevision(),
  },
  (table) => [index("oauth_device_codes_expiry").on(table.expiresAt)],
);

export const oauthLogins = sqliteTable(
  "oauth_logins",
  {
    sessionId: text("session_id").notNull(),
    clientId: oauthClient(),
    subject: text("subject").notNull(),
    dueAt: instant("due_at").notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.sessionId, table.clientId] }),
    index("oauth_logins_due").on(table.dueAt),
    index("oauth_logins_client").on(table.clientId, table.sessionId),
  ],
);

export const oauthKeys = sqliteTable("oauth_keys", {
  id: text("id").primaryKey(),
  algorithm: text("algorithm").notNull(),
  sealedPrivateKey: text("sealed_private_key").notNull(),
  publicKey: json("public_key"),
  createdAt: instant("created_at").notNull(),
  expiresAt: instant("expires_at"),
});
