// Written by `bun run client:types` from the route table. Do not edit.

export type SignedIn = {
  /** Never reused, even after the user is deleted. */
  id: number;
  /** Permanent, and never reused: a random UUID, or an imported id. */
  uid: string;
  email: string;
  name: string | null;
  username: string | null;
  created_at: string;
  email_verified: boolean;
  mfa_enabled: boolean;
  has_password: boolean;
  roles: Array<string>;
  /** Only administrators can change it. */
  metadata: Record<string, unknown>;
  /** Why a field was left out or, with `BREACHED_PASSWORDS=warn`, why the accepted password is weak. */
  warnings?: Array<{
    code: "password_breached" | "field_ignored";
    field?: string;
    message: string;
  }>;
  /** For a bearer session. Send it as `Authorization: Bearer`, in place of any earlier one. */
  token?: string;
  token_expires_at?: string;
  /** Returned by a bearer sign-in. Keep it after sign-out, and send it with the next sign-in. */
  device_token?: string;
};

export type MessageWithWarnings = {
  message: string;
  /** Why a field was left out or, with `BREACHED_PASSWORDS=warn`, why the accepted password is weak. */
  warnings?: Array<{
    code: "password_breached" | "field_ignored";
    field?: string;
    message: string;
  }>;
};

/** What `navigator.credentials.get()` gives, as JSON. */
export type Assertion = {
  id: string;
  rawId: string;
  type: "public-key";
  response: {
    clientDataJSON: string;
    authenticatorData: string;
    signature: string;
    userHandle?: string | null;
  };
};

export type Message = {
  message: string;
};

export type Methods = {
  password: boolean;
  /** Whether users can sign in with an emailed code or magic link. */
  email: boolean;
  passkey: boolean;
  providers: Array<{
    name: string;
    label: string;
    url: string;
  }>;
  /** Whether sign-up is open. */
  signup: boolean;
};

export type Identity = {
  id: string;
  provider: string | null;
  label: string;
  issuer: string;
  subject: string;
  email: string | null;
  /** Whether the next sign-in with this provider also requires an emailed code. */
  suspended: boolean;
  created_at: string;
  last_used_at: string | null;
};

export type User = {
  /** Never reused, even after the user is deleted. */
  id: number;
  /** Permanent, and never reused: a random UUID, or an imported id. */
  uid: string;
  email: string;
  name: string | null;
  username: string | null;
  created_at: string;
  email_verified: boolean;
  mfa_enabled: boolean;
  has_password: boolean;
  roles: Array<string>;
  /** Only administrators can change it. */
  metadata: Record<string, unknown>;
};

export type Session = {
  id: string;
  current: boolean;
  created_at: string;
  last_seen_at: string;
  expires_at: string;
  ip: string | null;
  device: string;
};

export type Event = {
  id: number;
  at: string;
  type: string;
  outcome: "success" | "failure" | "refused";
  actor: string;
  email: string | null;
  ip: string | null;
  user_agent: string | null;
  country: string | null;
  details: Record<string, unknown>;
};

export type Passkey = {
  id: string;
  name: string;
  backed_up: boolean;
  /** Whether it is only a second factor, until the user keeps it. */
  suspended: boolean;
  created_at: string;
  last_used_at: string | null;
};

export type Factors = {
  methods: Array<"totp" | "sms" | "passkey" | "recovery_code">;
  totp: boolean;
  phone: string | null;
  passkeys: Array<Passkey>;
  recovery_codes_left: number;
};

export type ConnectedApp = {
  id: string;
  name: string;
  host: string | null;
  /** Scopes, and the URIs of resources. */
  allowed: Array<string>;
  created_at: string;
  last_used_at: string;
};

export type ApiKey = {
  id: string;
  name: string;
  /** The key's last four characters. */
  hint: string;
  /** The key's roles. One that its owner loses is removed for good. */
  roles: Array<string>;
  created_at: string;
  expires_at: string;
  expired: boolean;
  /** Whether it is refused until its owner keeps it. */
  suspended: boolean;
  last_used_at: string | null;
};

export type AccountExport = {
  exported_at: string;
  user: User;
  pending_email: string | null;
  factors: Factors;
  apps: Array<ConnectedApp>;
  app_grants: Array<{
    app: string;
    scope: string;
    resource: string | null;
    created_at: string;
    expires_at: string;
  }>;
  identities: Array<Identity>;
  unlinked_identities: Array<Identity>;
  sessions: Array<{
    id: string;
    current: boolean;
    created_at: string;
    last_seen_at: string;
    expires_at: string;
    ip: string | null;
    device: string;
    user_agent: string | null;
    country: string | null;
  }>;
  api_keys: Array<ApiKey>;
  devices: Array<{
    last_seen_at: string;
  }>;
  sign_ins: Array<{
    at: string;
    device: string;
    country?: string;
    latitude?: number;
    longitude?: number;
    asn?: number;
    network?: string;
    signals: Array<string>;
  }>;
  events: Array<Event>;
};

export type Enrolled = {
  message: string;
  /** Returned only once. */
  recovery_codes?: Array<string>;
};

/** WebAuthn's options as JSON. */
export type CeremonyOptions = {
  challenge: string;
  [name: string]: unknown;
};

/** The result of `navigator.credentials.create()` as JSON, plus a name for the passkey. */
export type Registration = {
  id: string;
  rawId: string;
  type: "public-key";
  response: {
    clientDataJSON: string;
    attestationObject: string;
    transports?: Array<string>;
  };
  /** 1 to 64 characters. */
  name?: string;
};

export type ListedUser = {
  /** Never reused, even after the user is deleted. */
  id: number;
  /** Permanent, and never reused: a random UUID, or an imported id. */
  uid: string;
  email: string;
  name: string | null;
  username: string | null;
  created_at: string;
  email_verified: boolean;
  mfa_enabled: boolean;
  has_password: boolean;
  roles: Array<string>;
  /** Only administrators can change it. */
  metadata: Record<string, unknown>;
  disabled: boolean;
  last_sign_in_at: string | null;
  locked_until: string | null;
};

export type OAuthClient = {
  id: string;
  client_id: string;
  public: boolean;
  self_registered: boolean;
  /** Shown on the consent page. */
  name: string;
  /** Matched exactly, except for the port on localhost. */
  redirect_uris: Array<string>;
  /** Where users may return after signing out. The redirect URIs are used until one has been set. */
  post_logout_redirect_uris: Array<string>;
  backchannel_logout_uri: string | null;
  grant_types: Array<"authorization_code" | "refresh_token" | "client_credentials" | "urn:ietf:params:oauth:grant-type:device_code">;
  /** Custom scopes that the client may request. */
  scopes: Array<string>;
  /** The URIs of the APIs that the client serves and may introspect tokens for. */
  resources: Array<string>;
  /** The only APIs that it may get a token for. Naming one sets `any_audience` to `none`. */
  audiences: Array<string>;
  /** Whether it may get a token for any API: never (`none`), for a user (`users`), or also with client credentials (`all`). */
  any_audience: "none" | "users" | "all";
  /** In production, sends an email address that is not verified instead of a placeholder. */
  send_unverified_email: boolean;
  /** Skips the consent page. */
  trusted: boolean;
  role: string | null;
  require_mfa: boolean;
  jwt_access_tokens: boolean;
  signing_algorithm: "RS256" | "ES256";
  created_at: string;
};

export type WebhookDelivery = {
  id: number;
  /** The `Webhook-Id` header of every attempt. */
  webhook_id: string;
  user_id: number | null;
  status: "pending" | "delivered" | "failed";
  /** Attempts since the webhook was queued or last resent. */
  attempts: number;
  last_error: string | null;
  next_attempt_at: string | null;
  finished_at: string | null;
  payload: {
    type: string;
    timestamp: string;
    /** Orders the events about one user: a later event has a higher number. */
    sequence: number;
    data: unknown;
  };
};

export type NewApiKey = {
  id: string;
  name: string;
  /** The key's last four characters. */
  hint: string;
  /** The key's roles. One that its owner loses is removed for good. */
  roles: Array<string>;
  created_at: string;
  expires_at: string;
  expired: boolean;
  /** Whether it is refused until its owner keeps it. */
  suspended: boolean;
  last_used_at: string | null;
  /** Send it as `Authorization: Bearer`. */
  key: string;
};

export interface Routes {
  /** Sign up and sign in; if email verification is required, only send the verification email */
  "POST /auth/signup": {
    input: {
      body: {
        /** An email address of at most 254 bytes. It is trimmed and lower-cased. */
        email: string;
        /** 8 to 128 characters (Unicode code points). `PASSWORD_MIN_LENGTH` can raise the minimum. */
        password: string;
        /** Text of up to 200 characters. Any other value is left out, with a warning. */
        name?: unknown;
        /** After `captcha_required`: base64 of the JSON `{challenge, solution}`. */
        captcha?: string;
      };
    };
    data: SignedIn | MessageWithWarnings;
    code: "malformed_body" | "signup_closed" | "sso_required" | "captcha_required" | "cross_origin" | "not_found" | "email_taken" | "body_too_large" | "unsupported_media_type" | "password_breached" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Sign in with a password */
  "POST /auth/login": {
    input: {
      body: {
        /** An email address of at most 254 bytes. It is trimmed and lower-cased. */
        email: string;
        /** The account's password. */
        password: string;
        /** After `captcha_required`: base64 of the JSON `{challenge, solution}`. */
        captcha?: string;
      };
    };
    data: SignedIn;
    code: "malformed_body" | "invalid_credentials" | "mfa_required" | "captcha_required" | "email_unverified" | "account_disabled" | "sso_required" | "cross_origin" | "not_found" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Accept an invitation: choose a password, unless passwords are off, and sign in */
  "POST /auth/invitation/accept": {
    input: {
      body: {
        /** The `token` parameter of an emailed link. */
        token: string;
        /** 8 to 128 characters (Unicode code points). `PASSWORD_MIN_LENGTH` can raise the minimum. */
        new_password?: string;
        name?: string | null;
      };
    };
    data: SignedIn;
    code: "invalid_token" | "malformed_body" | "mfa_required" | "email_unverified" | "account_disabled" | "sso_required" | "cross_origin" | "body_too_large" | "unsupported_media_type" | "password_breached" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Finish a two-factor sign-in with a code */
  "POST /auth/mfa/verify": {
    input: {
      body: {
        method: "totp" | "sms" | "recovery_code" | "email";
        /** Spaces and dashes are ignored. */
        code: string;
      };
    };
    data: SignedIn;
    code: "malformed_body" | "not_authenticated" | "invalid_code" | "account_disabled" | "sso_required" | "email_unverified" | "cross_origin" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Sign in with a passkey, or use one as the second factor */
  "POST /auth/passkeys/login": {
    input: {
      body: Assertion;
    };
    data: SignedIn;
    code: "malformed_body" | "invalid_credentials" | "not_authenticated" | "account_disabled" | "sso_required" | "email_unverified" | "cross_origin" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "passkeys_not_configured" | "overloaded" | "unavailable";
  };
  /** Re-authenticate with a passkey, or with the password plus a code if two-factor authentication is on */
  "POST /auth/reauth": {
    input: {
      body?: {
        /** The account's password. */
        password?: string;
        method?: "totp" | "sms" | "recovery_code";
        /** Spaces and dashes are ignored. */
        code?: string;
        /** What `navigator.credentials.get()` gives, as JSON. */
        passkey?: Assertion;
      };
    };
    data: SignedIn;
    code: "malformed_body" | "not_authenticated" | "invalid_credentials" | "invalid_code" | "mfa_required" | "forbidden" | "sso_required" | "cross_origin" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "passkeys_not_configured" | "overloaded" | "unavailable";
  };
  /** Email a sign-in code and magic link, which work only with the cookie or attempt_token from this response */
  "POST /auth/email/login": {
    input: {
      body: {
        /** An email address of at most 254 bytes. It is trimmed and lower-cased. */
        email: string;
      };
    };
    data: {
      message: string;
      /** Why a field was left out or, with `BREACHED_PASSWORDS=warn`, why the accepted password is weak. */
      warnings?: Array<{
        code: "password_breached" | "field_ignored";
        field?: string;
        message: string;
      }>;
      /** From the response to a bearer request for an emailed code. */
      attempt_token?: string;
    };
    code: "malformed_body" | "sso_required" | "cross_origin" | "not_found" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Sign in with an emailed code or a magic link's token */
  "POST /auth/email/login/verify": {
    input: {
      body?: {
        /** Spaces and dashes are ignored. */
        code?: string;
        /** The `token` parameter of an emailed link. */
        token?: string;
      };
    };
    data: SignedIn;
    code: "malformed_body" | "invalid_code" | "mfa_required" | "account_disabled" | "sso_required" | "cross_origin" | "not_found" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Email a re-authentication code, if the user has no password or EMAIL_SIGN_IN is on */
  "POST /auth/reauth/email": {
    input: unknown;
    data: Message;
    code: "not_authenticated" | "forbidden" | "sso_required" | "cross_origin" | "rate_limited" | "mail_not_configured" | "overloaded" | "unavailable";
  };
  /** Re-authenticate with an emailed code; after mfa_required, send the second factor alone to /auth/reauth */
  "POST /auth/reauth/email/verify": {
    input: {
      body: {
        /** Spaces and dashes are ignored. */
        code: string;
      };
    };
    data: SignedIn;
    code: "malformed_body" | "not_authenticated" | "invalid_code" | "mfa_required" | "sso_required" | "cross_origin" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** List the enabled sign-in methods */
  "GET /auth/methods": {
    input: unknown;
    data: Methods;
    code: never;
  };
  /** Get a CAPTCHA (an ALTCHA proof of work) to solve after captcha_required */
  "GET /auth/captcha": {
    input: unknown;
    data: {
      parameters: {
        algorithm: string;
        cost: number;
        expiresAt: number;
        keyLength: number;
        keyPrefix: string;
        keySignature: string;
        nonce: string;
        salt: string;
      };
      signature: string;
    };
    code: "overloaded";
  };
  /** Start linking a provider to the account */
  "POST /auth/social/:name/link": {
    input: {
      params: {
        name: string | number;
      };
      body?: {
        /** Where to redirect the browser afterwards. */
        return_to?: string;
      };
    };
    data: {
      /** Redirect the browser to this URL. */
      url: string;
    };
    code: "malformed_body" | "not_authenticated" | "mfa_enrolment_required" | "reauth_required" | "forbidden" | "cross_origin" | "not_found" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "bad_gateway" | "overloaded" | "unavailable";
  };
  /** Start re-authenticating by a fresh sign-in at a linked provider */
  "POST /auth/social/:name/reauth": {
    input: {
      params: {
        name: string | number;
      };
      body?: {
        /** Where to redirect the browser afterwards. */
        return_to?: string;
      };
    };
    data: {
      /** Redirect the browser to this URL. */
      url: string;
    };
    code: "malformed_body" | "not_authenticated" | "forbidden" | "cross_origin" | "not_found" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "bad_gateway" | "overloaded" | "unavailable";
  };
  /** List the provider accounts that are linked to the user */
  "GET /auth/identities": {
    input: unknown;
    data: {
      identities: Array<Identity>;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "unavailable";
  };
  /** Keep a suspended provider account, so that it signs in without an emailed code again */
  "POST /auth/identities/:id/keep": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: Identity;
    code: "not_authenticated" | "mfa_enrolment_required" | "reauth_required" | "cross_origin" | "not_found" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Unlink a provider account, unless it is the user's last sign-in method */
  "DELETE /auth/identities/:id": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: null;
    code: "not_authenticated" | "mfa_enrolment_required" | "reauth_required" | "cross_origin" | "not_found" | "last_sign_in_method" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Get the signed-in user */
  "GET /auth/me": {
    input: unknown;
    data: User;
    code: "not_authenticated" | "mfa_enrolment_required" | "unavailable";
  };
  /** Change the signed-in user's name; only administrators can set a username or metadata */
  "PATCH /auth/me": {
    input: {
      body: {
        name: string | null;
      };
    };
    data: User;
    code: "malformed_body" | "not_authenticated" | "mfa_enrolment_required" | "cross_origin" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Sign out (logout): revoke the current session, if there is one */
  "POST /auth/logout": {
    input: unknown;
    data: Message;
    code: "cross_origin" | "overloaded" | "unavailable";
  };
  /** Sign out everywhere: revoke all of the user's sessions, including this one */
  "POST /auth/logout-all": {
    input: unknown;
    data: Message;
    code: "not_authenticated" | "reauth_required" | "cross_origin" | "overloaded" | "unavailable";
  };
  /** List the user's sessions, up to the newest 1,000 */
  "GET /auth/sessions": {
    input: unknown;
    data: {
      sessions: Array<Session>;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "unavailable";
  };
  /** Revoke one of the user's sessions */
  "DELETE /auth/sessions/:id": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: null;
    code: "not_authenticated" | "mfa_enrolment_required" | "reauth_required" | "cross_origin" | "not_found" | "overloaded" | "unavailable";
  };
  /** Change the password, revoke all other sessions and renew this session's cookie or token */
  "POST /auth/password/change": {
    input: {
      body: {
        /** Required, unless the account has no password yet. */
        current_password?: string;
        /** 8 to 128 characters (Unicode code points). `PASSWORD_MIN_LENGTH` can raise the minimum. */
        new_password: string;
      };
    };
    data: SignedIn;
    code: "malformed_body" | "not_authenticated" | "invalid_credentials" | "mfa_enrolment_required" | "reauth_required" | "sso_required" | "cross_origin" | "not_found" | "body_too_large" | "unsupported_media_type" | "password_breached" | "password_reused" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Email a password reset link; the response is the same for any email address */
  "POST /auth/password/forgot": {
    input: {
      body: {
        /** An email address of at most 254 bytes. It is trimmed and lower-cased. */
        email: string;
      };
    };
    data: Message;
    code: "malformed_body" | "sso_required" | "cross_origin" | "not_found" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "mail_not_configured" | "overloaded" | "unavailable";
  };
  /** Reset the password with an emailed token and revoke all sessions */
  "POST /auth/password/reset": {
    input: {
      body: {
        /** The `token` parameter of an emailed link. */
        token: string;
        /** 8 to 128 characters (Unicode code points). `PASSWORD_MIN_LENGTH` can raise the minimum. */
        new_password: string;
      };
    };
    data: MessageWithWarnings;
    code: "invalid_token" | "malformed_body" | "account_disabled" | "sso_required" | "cross_origin" | "not_found" | "body_too_large" | "unsupported_media_type" | "password_breached" | "password_reused" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Verify an email address with the emailed token and the account's cookie or password */
  "POST /auth/email/verify": {
    input: {
      body: {
        /** The `token` parameter of an emailed link. */
        token: string;
        /** The account's password. */
        password?: string;
      };
    };
    data: User;
    code: "invalid_token" | "malformed_body" | "not_authenticated" | "invalid_credentials" | "forbidden" | "account_disabled" | "cross_origin" | "email_taken" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Resend the verification email; the response is the same for any email address */
  "POST /auth/email/resend": {
    input: {
      body: {
        /** An email address of at most 254 bytes. It is trimmed and lower-cased. */
        email: string;
      };
    };
    data: Message;
    code: "malformed_body" | "cross_origin" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "mail_not_configured" | "overloaded" | "unavailable";
  };
  /** Request a change of email address, which takes effect once the new one is verified */
  "POST /auth/email/change": {
    input: {
      body: {
        /** An email address of at most 254 bytes. It is trimmed and lower-cased. */
        new_email: string;
      };
    };
    data: Message;
    code: "malformed_body" | "not_authenticated" | "mfa_enrolment_required" | "reauth_required" | "cross_origin" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "mail_not_configured" | "overloaded" | "unavailable";
  };
  /** Secure an account from a security email's link: revoke all sessions, undo recent changes and start a password reset */
  "POST /auth/not-me": {
    input: {
      body: {
        /** The `token` parameter of an emailed link. */
        token: string;
      };
    };
    data: Message;
    code: "invalid_token" | "malformed_body" | "account_disabled" | "cross_origin" | "email_taken" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** List the user's own audit log events, newest first */
  "GET /auth/me/activity": {
    input: {
      query?: {
        /** The `next_cursor` of the previous page. */
        cursor?: string;
        limit?: number;
      };
    };
    data: {
      events: Array<Event>;
      next_cursor: string | null;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "invalid_input" | "unavailable";
  };
  /** Export all of the user's data, without secrets */
  "GET /auth/me/export": {
    input: unknown;
    data: AccountExport;
    code: "not_authenticated" | "mfa_enrolment_required" | "reauth_required" | "cross_origin" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Delete the account (GDPR erasure) */
  "DELETE /auth/me": {
    input: unknown;
    data: null;
    code: "not_authenticated" | "mfa_enrolment_required" | "reauth_required" | "cross_origin" | "last_admin" | "overloaded" | "unavailable";
  };
  /** List the user's second factors */
  "GET /auth/mfa": {
    input: unknown;
    data: Factors;
    code: "not_authenticated" | "unavailable";
  };
  /** Start setting up an authenticator app (TOTP) */
  "POST /auth/mfa/totp": {
    input: unknown;
    data: {
      secret: string;
      uri: string;
      /** The URI as a QR code: an SVG image in a `data:` URL. */
      qr_code: string;
    };
    code: "not_authenticated" | "reauth_required" | "email_unverified" | "cross_origin" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Activate the authenticator app by confirming a code */
  "POST /auth/mfa/totp/confirm": {
    input: {
      body: {
        /** Spaces and dashes are ignored. */
        code: string;
      };
    };
    data: Enrolled;
    code: "malformed_body" | "not_authenticated" | "invalid_code" | "cross_origin" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Remove the authenticator app */
  "DELETE /auth/mfa/totp": {
    input: unknown;
    data: null;
    code: "not_authenticated" | "mfa_enrolment_required" | "reauth_required" | "cross_origin" | "not_found" | "overloaded" | "unavailable";
  };
  /** Start setting up SMS codes by sending a code to a phone number */
  "POST /auth/mfa/sms": {
    input: {
      body: {
        /** The phone number with its country code, in any common format. */
        phone: string;
      };
    };
    data: Message;
    code: "malformed_body" | "not_authenticated" | "reauth_required" | "email_unverified" | "cross_origin" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "sms_not_configured" | "overloaded" | "unavailable";
  };
  /** Activate the phone by confirming a code */
  "POST /auth/mfa/sms/confirm": {
    input: {
      body: {
        /** Spaces and dashes are ignored. */
        code: string;
      };
    };
    data: Enrolled;
    code: "malformed_body" | "not_authenticated" | "invalid_code" | "cross_origin" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Remove the phone */
  "DELETE /auth/mfa/sms": {
    input: unknown;
    data: null;
    code: "not_authenticated" | "mfa_enrolment_required" | "reauth_required" | "cross_origin" | "not_found" | "overloaded" | "unavailable";
  };
  /** Send an SMS code for a pending two-factor sign-in or for re-authentication */
  "POST /auth/mfa/sms/send": {
    input: unknown;
    data: Message;
    code: "not_authenticated" | "mfa_enrolment_required" | "cross_origin" | "not_found" | "invalid_input" | "rate_limited" | "sms_not_configured" | "overloaded" | "unavailable";
  };
  /** Generate new recovery codes and invalidate the old ones */
  "POST /auth/mfa/recovery-codes": {
    input: unknown;
    data: {
      /** Returned only once. */
      recovery_codes: Array<string>;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "reauth_required" | "forbidden" | "cross_origin" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Get a WebAuthn challenge to sign in or re-authenticate with a passkey */
  "POST /auth/passkeys/login/options": {
    input: {
      body?: {
        purpose?: "login" | "reauth";
      };
    };
    data: CeremonyOptions;
    code: "malformed_body" | "not_authenticated" | "cross_origin" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "passkeys_not_configured" | "overloaded" | "unavailable";
  };
  /** Get a WebAuthn challenge to add a passkey */
  "POST /auth/passkeys/register/options": {
    input: unknown;
    data: CeremonyOptions;
    code: "not_authenticated" | "reauth_required" | "email_unverified" | "cross_origin" | "passkeys_not_configured" | "overloaded" | "unavailable";
  };
  /** Add a passkey */
  "POST /auth/passkeys/register": {
    input: {
      body: Registration;
    };
    data: {
      id: string;
      name: string;
      backed_up: boolean;
      /** Whether it is only a second factor, until the user keeps it. */
      suspended: boolean;
      created_at: string;
      last_used_at: string | null;
      /** Returned only once. */
      recovery_codes?: Array<string>;
    };
    code: "invalid_token" | "malformed_body" | "not_authenticated" | "reauth_required" | "email_unverified" | "cross_origin" | "already_enrolled" | "limit_reached" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "passkeys_not_configured" | "overloaded" | "unavailable";
  };
  /** List the user's passkeys */
  "GET /auth/passkeys": {
    input: unknown;
    data: {
      passkeys: Array<Passkey>;
    };
    code: "not_authenticated" | "unavailable";
  };
  /** Rename a passkey */
  "PATCH /auth/passkeys/:id": {
    input: {
      params: {
        id: string | number;
      };
      body: {
        /** 1 to 64 characters. */
        name: string;
      };
    };
    data: Passkey;
    code: "malformed_body" | "not_authenticated" | "mfa_enrolment_required" | "reauth_required" | "cross_origin" | "not_found" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Keep a suspended passkey, so that it signs in by itself again */
  "POST /auth/passkeys/:id/keep": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: {
      id: string;
      name: string;
      backed_up: boolean;
      /** Whether it is only a second factor, until the user keeps it. */
      suspended: boolean;
      created_at: string;
      last_used_at: string | null;
      /** Returned only once. */
      recovery_codes?: Array<string>;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "reauth_required" | "cross_origin" | "not_found" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Remove a passkey */
  "DELETE /auth/passkeys/:id": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: null;
    code: "not_authenticated" | "mfa_enrolment_required" | "reauth_required" | "cross_origin" | "not_found" | "last_sign_in_method" | "overloaded" | "unavailable";
  };
  /** List or search users */
  "GET /auth/admin/users": {
    input: {
      query?: {
        /** The start of an email address, a domain, part of a name or username, an id or a uid. */
        q?: string;
        /** Only users with this role. */
        role?: string;
        disabled?: boolean;
        /** The `next_cursor` of the previous page. Keep the same filters. */
        cursor?: string;
        limit?: number;
      };
    };
    data: {
      users: Array<ListedUser>;
      next_cursor: string | null;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "invalid_input" | "rate_limited" | "unavailable";
  };
  /** Create a user, or invite one */
  "POST /auth/admin/users": {
    input: {
      body: {
        /** An email address of at most 254 bytes. It is trimmed and lower-cased. */
        email: string;
        /** Text of up to 200 characters, or null. */
        name?: unknown;
        /** Up to 64 ASCII letters, digits and `_.@+-`, or null. Unique and case-insensitive. */
        username?: unknown;
        /** A JSON object of up to 4 KiB. It replaces all existing metadata. */
        metadata?: unknown;
        /** Omit it to invite the user to choose a password. */
        password?: string;
        roles?: Array<string>;
        email_verified?: boolean;
      };
    };
    data: {
      /** Never reused, even after the user is deleted. */
      id: number;
      /** Permanent, and never reused: a random UUID, or an imported id. */
      uid: string;
      email: string;
      name: string | null;
      username: string | null;
      created_at: string;
      email_verified: boolean;
      mfa_enabled: boolean;
      has_password: boolean;
      roles: Array<string>;
      /** Only administrators can change it. */
      metadata: Record<string, unknown>;
      disabled: boolean;
      /** The link for you to send to the user. Present only when the server cannot send email. */
      link?: string;
      /** Why a field was left out or, with `BREACHED_PASSWORDS=warn`, why the accepted password is weak. */
      warnings?: Array<{
        code: "password_breached" | "field_ignored";
        field?: string;
        message: string;
      }>;
    };
    code: "malformed_body" | "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "email_taken" | "body_too_large" | "unsupported_media_type" | "password_breached" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Get a user, with their second factors and sessions */
  "GET /auth/admin/users/:id": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: {
      /** Never reused, even after the user is deleted. */
      id: number;
      /** Permanent, and never reused: a random UUID, or an imported id. */
      uid: string;
      email: string;
      name: string | null;
      username: string | null;
      created_at: string;
      email_verified: boolean;
      mfa_enabled: boolean;
      has_password: boolean;
      roles: Array<string>;
      /** Only administrators can change it. */
      metadata: Record<string, unknown>;
      disabled: boolean;
      last_sign_in_at: string | null;
      locked_until: string | null;
      /** Who granted each role: `administrator`, or `provider:` and a name. The list is empty if that is not known. */
      role_sources: Record<string, unknown>;
      factors: Factors;
      sessions: Array<Session>;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "not_found" | "rate_limited" | "unavailable";
  };
  /** Update a user's email address, profile or roles, verify their email, or disable or enable them */
  "PATCH /auth/admin/users/:id": {
    input: {
      params: {
        id: string | number;
      };
      body?: {
        /** A new email address. It invalidates every emailed link, suspends the user's passkeys and identities, and revokes their sessions and API keys. It is unverified unless you also send `email_verified`. */
        email?: unknown;
        /** Text of up to 200 characters, or null. */
        name?: unknown;
        /** Up to 64 ASCII letters, digits and `_.@+-`, or null. Unique and case-insensitive. */
        username?: unknown;
        /** A JSON object of up to 4 KiB. It replaces all existing metadata. */
        metadata?: unknown;
        disabled?: boolean;
        email_verified?: true;
        /** Replaces all of the user's roles. To change one, use `/roles/{role}`. */
        roles?: Array<string>;
      };
    };
    data: {
      /** Never reused, even after the user is deleted. */
      id: number;
      /** Permanent, and never reused: a random UUID, or an imported id. */
      uid: string;
      email: string;
      name: string | null;
      username: string | null;
      created_at: string;
      email_verified: boolean;
      mfa_enabled: boolean;
      has_password: boolean;
      roles: Array<string>;
      /** Only administrators can change it. */
      metadata: Record<string, unknown>;
      disabled: boolean;
      warnings?: Array<{
        code: "field_ignored";
        field: string;
        message: string;
      }>;
    };
    code: "malformed_body" | "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "not_found" | "last_admin" | "email_taken" | "username_taken" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Give a user one role, and leave their other roles as they are */
  "PUT /auth/admin/users/:id/roles/:role": {
    input: {
      params: {
        id: string | number;
        role: string | number;
      };
    };
    data: {
      /** Never reused, even after the user is deleted. */
      id: number;
      /** Permanent, and never reused: a random UUID, or an imported id. */
      uid: string;
      email: string;
      name: string | null;
      username: string | null;
      created_at: string;
      email_verified: boolean;
      mfa_enabled: boolean;
      has_password: boolean;
      roles: Array<string>;
      /** Only administrators can change it. */
      metadata: Record<string, unknown>;
      disabled: boolean;
      /** Who granted each role: `administrator`, or `provider:` and a name. The list is empty if that is not known. */
      role_sources: Record<string, unknown>;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "not_found" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Take back one role that an administrator gave; it stays if a provider gives it too */
  "DELETE /auth/admin/users/:id/roles/:role": {
    input: {
      params: {
        id: string | number;
        role: string | number;
      };
    };
    data: {
      /** Never reused, even after the user is deleted. */
      id: number;
      /** Permanent, and never reused: a random UUID, or an imported id. */
      uid: string;
      email: string;
      name: string | null;
      username: string | null;
      created_at: string;
      email_verified: boolean;
      mfa_enabled: boolean;
      has_password: boolean;
      roles: Array<string>;
      /** Only administrators can change it. */
      metadata: Record<string, unknown>;
      disabled: boolean;
      /** Who granted each role: `administrator`, or `provider:` and a name. The list is empty if that is not known. */
      role_sources: Record<string, unknown>;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "not_found" | "last_admin" | "role_from_provider" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Delete a user (GDPR erasure) */
  "DELETE /auth/admin/users/:id": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: null;
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "not_found" | "last_admin" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Export all data about a user */
  "GET /auth/admin/users/:id/export": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: AccountExport;
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "cross_origin" | "not_found" | "rate_limited" | "unavailable";
  };
  /** Clear a user's lockout and their count of failed sign-in attempts */
  "POST /auth/admin/users/:id/unlock": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: null;
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "not_found" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Send a user a password reset link */
  "POST /auth/admin/users/:id/reset": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: {
      mailed: boolean;
      /** The link for you to send to the user. Present only when the server cannot send email. */
      link?: string;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "not_found" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Remove a user's second factor (`totp`, `sms`, every `passkey`, or `all`) and revoke their sessions */
  "DELETE /auth/admin/users/:id/factors/:factor": {
    input: {
      params: {
        id: string | number;
        factor: string | number;
      };
    };
    data: null;
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "not_found" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** List active sessions, latest expiry first */
  "GET /auth/admin/sessions": {
    input: {
      query?: {
        user_id?: number;
        /** The `next_cursor` of the previous page. Keep the same filters. */
        cursor?: string;
        limit?: number;
      };
    };
    data: {
      sessions: Array<{
        id: string;
        created_at: string;
        last_seen_at: string;
        expires_at: string;
        ip: string | null;
        device: string;
        user_id: number;
        email: string;
      }>;
      next_cursor: string | null;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "invalid_input" | "rate_limited" | "unavailable";
  };
  /** Revoke all sessions of all users, including the caller's */
  "DELETE /auth/admin/sessions": {
    input: unknown;
    data: {
      sessions_ended: number;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Revoke all of a user's sessions */
  "DELETE /auth/admin/users/:id/sessions": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: {
      sessions_ended: number;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "not_found" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Revoke one of a user's sessions */
  "DELETE /auth/admin/users/:id/sessions/:session": {
    input: {
      params: {
        id: string | number;
        session: string | number;
      };
    };
    data: null;
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "not_found" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Filter and search the audit log, newest first */
  "GET /auth/admin/audit": {
    input: {
      query?: {
        /** Words that must all occur. Punctuation joins words into a phrase. An email address selects the events of the accounts that have or had it. */
        q?: string;
        /** Such as `login` or `admin_user_created`. */
        type?: string;
        outcome?: "success" | "failure" | "refused";
        actor?: "user" | "anonymous" | "admin" | "admin_token" | "cli" | "system";
        user_id?: number;
        actor_id?: number;
        /** An email address of at most 254 bytes. It is trimmed and lower-cased. */
        email?: string;
        /** An RFC 3339 time, or a date in UTC. Inclusive. */
        since?: string;
        /** An RFC 3339 time, or a date in UTC. Exclusive. */
        until?: string;
        /** The `next_cursor` of the previous page. Keep the same filters. */
        cursor?: string;
        limit?: number;
      };
    };
    data: {
      events: Array<{
        id: number;
        at: string;
        type: string;
        outcome: "success" | "failure" | "refused";
        actor: string;
        email: string | null;
        ip: string | null;
        user_agent: string | null;
        country: string | null;
        details: Record<string, unknown>;
        user_id: number | null;
        actor_id: number | null;
      }>;
      next_cursor: string | null;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "invalid_input" | "rate_limited" | "unavailable";
  };
  /** List alerts, newest first */
  "GET /auth/admin/alerts": {
    input: {
      query?: {
        /** The `next_cursor` of the previous page. Keep the same filters. */
        cursor?: string;
        limit?: number;
      };
    };
    data: {
      alerts: Array<{
        id: number;
        kind: "failure_spike" | "credential_stuffing" | "password_spraying" | "unusual_geography" | "session_fixation" | "session_theft" | "account_takeover" | "token_reuse";
        summary: string;
        reasons: Array<string>;
        /** How often the incident has been seen. */
        sightings: number;
        created_at: string;
        last_seen_at: string;
      }>;
      next_cursor: string | null;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "invalid_input" | "rate_limited" | "unavailable";
  };
  /** Get statistics on sign-ins, failures and session lengths (default: the last 24 hours) */
  "GET /auth/admin/stats": {
    input: {
      query?: {
        range?: "24h" | "7d" | "30d";
      };
    };
    data: {
      range: "24h" | "7d" | "30d";
      /** The length of each period. The last one is still running. */
      step_seconds: number;
      /** False while a backlog of events is still being counted. */
      complete: boolean;
      /** How many accounts there are now. */
      users: number;
      /** Accounts created by sign-up in the time range. */
      sign_ups: number;
      totals: {
        /** Sign-ins that created a session. */
        succeeded: number;
        /** Sign-ins with a wrong password, code or passkey. */
        failed: number;
        /** Sign-ins that were rejected for another reason, such as a disabled account. */
        refused: number;
        /** Requests of any kind that a rate limit, a lockout or a CAPTCHA stopped. */
        blocked: number;
      };
      periods: Array<{
        start: string;
        /** Sign-ins that created a session. */
        succeeded: number;
        /** Sign-ins with a wrong password, code or passkey. */
        failed: number;
        /** Sign-ins that were rejected for another reason, such as a disabled account. */
        refused: number;
        /** Requests of any kind that a rate limit, a lockout or a CAPTCHA stopped. */
        blocked: number;
      }>;
      /** Sessions that were ended by signing out. Each is counted in the first bucket that fits its length. */
      session_lengths: Array<{
        under_seconds: number | null;
        count: number;
      }>;
      /** A random sample of up to 1,000 sessions that are active now. */
      session_ages: Array<{
        under_seconds: number | null;
        count: number;
      }>;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "invalid_input" | "rate_limited" | "unavailable";
  };
  /** List a user's API keys */
  "GET /auth/admin/users/:id/keys": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: {
      keys: Array<ApiKey>;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "not_found" | "rate_limited" | "unavailable";
  };
  /** Revoke all of a user's API keys */
  "DELETE /auth/admin/users/:id/keys": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: {
      keys_revoked: number;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "not_found" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Revoke one of a user's API keys */
  "DELETE /auth/admin/users/:id/keys/:key": {
    input: {
      params: {
        id: string | number;
        key: string | number;
      };
    };
    data: null;
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "not_found" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** List the OAuth clients */
  "GET /auth/admin/clients": {
    input: {
      query?: {
        /** The `next_cursor` of the previous page. Keep the same filters. */
        cursor?: string;
        limit?: number;
      };
    };
    data: {
      clients: Array<OAuthClient>;
      next_cursor: string | null;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "invalid_input" | "rate_limited" | "unavailable";
  };
  /** Register an OAuth client */
  "POST /auth/admin/clients": {
    input: {
      body: {
        /** Shown on the consent page. */
        name: string;
        /** Matched exactly, except for the port on localhost. */
        redirect_uris?: Array<string>;
        /** Where users may return after signing out. The redirect URIs are used until one has been set. */
        post_logout_redirect_uris?: Array<string>;
        backchannel_logout_uri?: string | null;
        grant_types?: Array<"authorization_code" | "refresh_token" | "client_credentials" | "urn:ietf:params:oauth:grant-type:device_code">;
        /** Custom scopes that the client may request. */
        scopes?: Array<string>;
        /** The URIs of the APIs that the client serves and may introspect tokens for. */
        resources?: Array<string>;
        /** The only APIs that it may get a token for. Naming one sets `any_audience` to `none`. */
        audiences?: Array<string>;
        /** Whether it may get a token for any API: never (`none`), for a user (`users`), or also with client credentials (`all`). */
        any_audience?: "none" | "users" | "all";
        /** In production, sends an email address that is not verified instead of a placeholder. */
        send_unverified_email?: boolean;
        /** Skips the consent page. */
        trusted?: boolean;
        role?: string | null;
        require_mfa?: boolean;
        jwt_access_tokens?: boolean;
        signing_algorithm?: "RS256" | "ES256";
        /** A public client has no secret and must use PKCE. */
        public?: boolean;
      };
    };
    data: {
      id: string;
      client_id: string;
      public: boolean;
      self_registered: boolean;
      /** Shown on the consent page. */
      name: string;
      /** Matched exactly, except for the port on localhost. */
      redirect_uris: Array<string>;
      /** Where users may return after signing out. The redirect URIs are used until one has been set. */
      post_logout_redirect_uris: Array<string>;
      backchannel_logout_uri: string | null;
      grant_types: Array<"authorization_code" | "refresh_token" | "client_credentials" | "urn:ietf:params:oauth:grant-type:device_code">;
      /** Custom scopes that the client may request. */
      scopes: Array<string>;
      /** The URIs of the APIs that the client serves and may introspect tokens for. */
      resources: Array<string>;
      /** The only APIs that it may get a token for. Naming one sets `any_audience` to `none`. */
      audiences: Array<string>;
      /** Whether it may get a token for any API: never (`none`), for a user (`users`), or also with client credentials (`all`). */
      any_audience: "none" | "users" | "all";
      /** In production, sends an email address that is not verified instead of a placeholder. */
      send_unverified_email: boolean;
      /** Skips the consent page. */
      trusted: boolean;
      role: string | null;
      require_mfa: boolean;
      jwt_access_tokens: boolean;
      signing_algorithm: "RS256" | "ES256";
      created_at: string;
      /** Returned only once. */
      client_secret?: string;
    };
    code: "malformed_body" | "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Get an OAuth client */
  "GET /auth/admin/clients/:id": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: OAuthClient;
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "not_found" | "rate_limited" | "unavailable";
  };
  /** Change an OAuth client */
  "PATCH /auth/admin/clients/:id": {
    input: {
      params: {
        id: string | number;
      };
      body?: {
        /** Shown on the consent page. */
        name?: string;
        /** Matched exactly, except for the port on localhost. */
        redirect_uris?: Array<string>;
        /** Where users may return after signing out. The redirect URIs are used until one has been set. */
        post_logout_redirect_uris?: Array<string>;
        backchannel_logout_uri?: string | null;
        grant_types?: Array<"authorization_code" | "refresh_token" | "client_credentials" | "urn:ietf:params:oauth:grant-type:device_code">;
        /** Custom scopes that the client may request. */
        scopes?: Array<string>;
        /** The URIs of the APIs that the client serves and may introspect tokens for. */
        resources?: Array<string>;
        /** The only APIs that it may get a token for. Naming one sets `any_audience` to `none`. */
        audiences?: Array<string>;
        /** Whether it may get a token for any API: never (`none`), for a user (`users`), or also with client credentials (`all`). */
        any_audience?: "none" | "users" | "all";
        /** In production, sends an email address that is not verified instead of a placeholder. */
        send_unverified_email?: boolean;
        /** Skips the consent page. */
        trusted?: boolean;
        role?: string | null;
        require_mfa?: boolean;
        jwt_access_tokens?: boolean;
        signing_algorithm?: "RS256" | "ES256";
      };
    };
    data: OAuthClient;
    code: "malformed_body" | "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "not_found" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Rotate an OAuth client's secret */
  "POST /auth/admin/clients/:id/secret": {
    input: {
      params: {
        id: string | number;
      };
      body?: {
        /** How many hours the old secret keeps working. By default it stops working immediately. */
        overlap_hours?: number;
      };
    };
    data: {
      id: string;
      client_id: string;
      public: boolean;
      self_registered: boolean;
      /** Shown on the consent page. */
      name: string;
      /** Matched exactly, except for the port on localhost. */
      redirect_uris: Array<string>;
      /** Where users may return after signing out. The redirect URIs are used until one has been set. */
      post_logout_redirect_uris: Array<string>;
      backchannel_logout_uri: string | null;
      grant_types: Array<"authorization_code" | "refresh_token" | "client_credentials" | "urn:ietf:params:oauth:grant-type:device_code">;
      /** Custom scopes that the client may request. */
      scopes: Array<string>;
      /** The URIs of the APIs that the client serves and may introspect tokens for. */
      resources: Array<string>;
      /** The only APIs that it may get a token for. Naming one sets `any_audience` to `none`. */
      audiences: Array<string>;
      /** Whether it may get a token for any API: never (`none`), for a user (`users`), or also with client credentials (`all`). */
      any_audience: "none" | "users" | "all";
      /** In production, sends an email address that is not verified instead of a placeholder. */
      send_unverified_email: boolean;
      /** Skips the consent page. */
      trusted: boolean;
      role: string | null;
      require_mfa: boolean;
      jwt_access_tokens: boolean;
      signing_algorithm: "RS256" | "ES256";
      created_at: string;
      /** Returned only once. */
      client_secret?: string;
    };
    code: "malformed_body" | "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "not_found" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Delete an OAuth client and revoke its tokens */
  "DELETE /auth/admin/clients/:id": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: null;
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "not_found" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** List webhook deliveries, newest first */
  "GET /auth/admin/webhooks": {
    input: {
      query?: {
        status?: "pending" | "delivered" | "failed";
        user_id?: number;
        /** The `next_cursor` of the previous page. Keep the same filters. */
        cursor?: string;
        limit?: number;
      };
    };
    data: {
      deliveries: Array<WebhookDelivery>;
      next_cursor: string | null;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "invalid_input" | "rate_limited" | "unavailable";
  };
  /** Get a webhook delivery */
  "GET /auth/admin/webhooks/:id": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: WebhookDelivery;
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "not_found" | "rate_limited" | "unavailable";
  };
  /** Resend a webhook with the same ID */
  "POST /auth/admin/webhooks/:id/resend": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: WebhookDelivery;
    code: "not_authenticated" | "mfa_enrolment_required" | "forbidden" | "reauth_required" | "cross_origin" | "not_found" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Create an API key, which is returned only once */
  "POST /auth/keys": {
    input: {
      body: {
        /** A name that says what the key is for, of 1 to 100 characters. */
        name: string;
        /** The expiry, as a date or an RFC 3339 time before the year 3000. The default is 90 days from now. */
        expires_at?: string;
        /** The key's roles, each of which the user must have. The default is none. */
        roles?: Array<string>;
      };
    };
    data: NewApiKey;
    code: "malformed_body" | "not_authenticated" | "mfa_enrolment_required" | "reauth_required" | "cross_origin" | "not_found" | "limit_reached" | "body_too_large" | "unsupported_media_type" | "invalid_input" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** List the user's API keys, newest first */
  "GET /auth/keys": {
    input: unknown;
    data: {
      keys: Array<ApiKey>;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "not_found" | "unavailable";
  };
  /** Keep a suspended API key, so that it works again */
  "POST /auth/keys/:id/keep": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: ApiKey;
    code: "not_authenticated" | "mfa_enrolment_required" | "reauth_required" | "cross_origin" | "not_found" | "rate_limited" | "overloaded" | "unavailable";
  };
  /** Revoke one of the user's API keys */
  "DELETE /auth/keys/:id": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: null;
    code: "not_authenticated" | "mfa_enrolment_required" | "cross_origin" | "not_found" | "overloaded" | "unavailable";
  };
  /** List the apps that the user has signed in to */
  "GET /auth/apps": {
    input: unknown;
    data: {
      apps: Array<ConnectedApp>;
    };
    code: "not_authenticated" | "mfa_enrolment_required" | "unavailable";
  };
  /** Revoke an app's access */
  "DELETE /auth/apps/:id": {
    input: {
      params: {
        id: string | number;
      };
    };
    data: null;
    code: "not_authenticated" | "mfa_enrolment_required" | "cross_origin" | "not_found" | "overloaded" | "unavailable";
  };
  /** Liveness check: the process responds */
  "GET /auth/healthz": {
    input: unknown;
    data: {
      status: "ok";
    };
    code: never;
  };
  /** Readiness check: the database responds and has room */
  "GET /auth/readyz": {
    input: unknown;
    data: {
      status: "ready";
    };
    code: "unavailable";
  };
  /** Get this API's OpenAPI 3.1 document */
  "GET /auth/openapi.json": {
    input: unknown;
    data: Record<string, unknown>;
    code: never;
  };
}
