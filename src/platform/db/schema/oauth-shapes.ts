// What the OpenID provider stores in JSON columns.

export const DEVICE_GRANT = "urn:ietf:params:oauth:grant-type:device_code";
export const GRANT_TYPES = [
  "authorization_code",
  "refresh_token",
  "client_credentials",
  DEVICE_GRANT,
] as const;
export type GrantType = (typeof GRANT_TYPES)[number];

export const SIGNING_ALGORITHMS = ["RS256", "ES256"] as const;
export type SigningAlgorithm = (typeof SIGNING_ALGORITHMS)[number];

/** For whom a client may get a token for any API: for no one, for users, or also for itself. */
export const ANY_AUDIENCE = ["none", "users", "all"] as const;
export type AnyAudience = (typeof ANY_AUDIENCE)[number];

/** Named as in the admin API, and as in RFC 7591 where that has a name. */
export interface ClientSettings {
  redirect_uris: string[];
  post_logout_redirect_uris: string[];
  backchannel_logout_uri: string | null;
  grant_types: GrantType[];
  /** Its own, beside the standard ones. */
  scopes: string[];
  /** The audiences that it serves, and whose tokens it may therefore introspect. */
  resources: string[];
  /** The only resources that it may get a token for, if `any_audience` is "none". Older rows lack it. */
  audiences?: string[];
  /** Older rows lack it: see `anyAudienceOf`. */
  any_audience?: AnyAudience;
  /** Older rows lack it. */
  send_unverified_email?: boolean;
  trusted: boolean;
  role: string | null;
  require_mfa: boolean;
  jwt_access_tokens: boolean;
  signing_algorithm: SigningAlgorithm;
}

/** What a client can lose in one step, for all that was issued to it until then. */
export type Privilege =
  "own_tokens" | "approvals" | "refresh_tokens" | "unverified_email" | "post_logout_uris";

/** What keeps a change to a client from being undone for the tokens that it had then. */
export interface ClientHistory {
  /** Settings that were in force up to a revision. Each is kept until the tokens that it refuses have been deleted. */
  former?: Array<{ revision: number; settings: ClientSettings }>;
  /** For each privilege that it has ever lost, the latest revision that was issued under it. */
  lost?: Partial<Record<Privilege, number>>;
}

/** What the token request must agree with, or repeat. */
export interface CodeTerms {
  redirectUri?: string;
  codeChallenge?: string;
  nonce?: string;
  isDevice?: true;
}

/** In the revocation log, these stand where a user's id would. */
export const ALL_CLIENTS = -1;
export const ALL_SERVICE_TOKENS = -2;
