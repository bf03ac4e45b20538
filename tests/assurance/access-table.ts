// Who may call what. It is written out, not derived from the routes, so that adding or loosening one fails a test.

const lines = (text) => text.trim().split(/\s*[\n,]\s*/);

/** A page with a form. */
const forms = (text, under = "") =>
  lines(text).flatMap((page) => ["GET", "POST"].map((method) => `${method} /auth/ui/${under}${page}`));

export const ACCESS = {
  anyone: [
    ...["openid-configuration", "oauth-authorization-server"].flatMap((name) => [
      `GET /auth/.well-known/${name}`,
      `GET /.well-known/${name}/auth`,
    ]),
    ...lines("logout, jwks").map((name) => `GET /auth/oauth/${name}`),
    ...lines("authorize, logout, register").map((name) => `POST /auth/oauth/${name}`),
    ...lines(`
      GET /, GET /healthz, GET /readyz, GET /openapi.json, GET /docs
      GET /auth/healthz, GET /auth/readyz, GET /auth/openapi.json, GET /auth/docs
      POST /auth/signup, POST /auth/login, POST /auth/logout, GET /auth/captcha, GET /auth/methods
      POST /auth/passkeys/login/options, POST /auth/passkeys/login
      POST /auth/password/forgot, POST /auth/password/reset, POST /auth/invitation/accept
      POST /auth/email/verify, POST /auth/email/resend, POST /auth/not-me
      POST /auth/email/login, POST /auth/email/login/verify
      GET /auth/social/:name, GET /auth/social/:name/callback, POST /auth/social/:name/callback
      OPTIONS /auth/preflight, GET /auth/ui, GET /auth/ui/assets/:file`),
    ...forms("login, email, social, signup, setup, logout, forgot, resend, reset, verify, not-me"),
  ],
  challenged: ["POST /auth/mfa/verify", ...forms("mfa")],
  "challenged or user": ["POST /auth/mfa/sms/send"],
  enrolling: [
    ...lines(`
      POST /auth/reauth, POST /auth/logout-all, GET /auth/mfa, GET /auth/passkeys
      POST /auth/mfa/totp/confirm, POST /auth/mfa/sms/confirm
      POST /auth/reauth/email, POST /auth/reauth/email/verify, POST /auth/social/:name/reauth`),
    ...forms("reauth, reauth/email, enrol, account/devices"),
  ],
  "recent enrolling": [
    ...lines(`
      POST /auth/mfa/totp, POST /auth/mfa/sms
      POST /auth/passkeys/register/options, POST /auth/passkeys/register`),
    ...forms("totp, sms, passkeys", "account/"),
  ],
  "user or key": lines(`
    GET /auth/me, ANY /auth/check, ANY /auth/check/role/:role, ANY /auth/forward, ANY /auth/forward/role/:role
    ANY /auth/forward/*, ANY /auth/forward/role/:role/*`),
  user: [
    ...lines("GET /auth/apps, DELETE /auth/apps/:id"),
    ...forms("device, account/apps/:id"),
    ...lines(`
      PATCH /auth/me, GET /auth/me/activity, GET /auth/sessions, POST /auth/password/change, GET /protected
      GET /auth/keys, DELETE /auth/keys/:id
      GET /auth/identities, GET /auth/ui/account/activity, GET /auth/ui/account/review`),
    ...forms("account, account/name, account/keys/:id"),
  ],
  "recent user": [
    ...lines(`
      GET /auth/me/export, DELETE /auth/sessions/:id, POST /auth/keys
      DELETE /auth/mfa/totp, DELETE /auth/mfa/sms, POST /auth/mfa/recovery-codes
      POST /auth/social/:name/link, DELETE /auth/identities/:id
      POST /auth/passkeys/:id/keep, POST /auth/identities/:id/keep, POST /auth/keys/:id/keep
      POST /auth/ui/account/review
      PATCH /auth/passkeys/:id, DELETE /auth/passkeys/:id`),
    // Only a user with a factor must be recent here.
    ...forms("account/password"),
    ...forms("link/:name, identities/:id", "account/"),
    ...forms("totp/remove, sms/remove, recovery-codes, passkeys/:id, devices/:id, keys, export", "account/"),
  ],
  // Also for a user who must enrol, and cannot until their address is verified.
  "recent user or unverified": [
    ...lines("DELETE /auth/me, POST /auth/email/change"),
    ...forms("email, delete", "account/"),
  ],
  staff: [
    ...lines(
      "users, users/:id, users/:id/export, sessions, audit, audit/export, alerts, webhooks, webhooks/:id",
    ).flatMap((list) => [`GET /auth/admin/${list}`, `GET /auth/ui/admin/${list}`]),
    ...lines("GET /auth/admin/clients, GET /auth/admin/clients/:id, GET /auth/ui/admin/clients"),
    ...lines("GET /auth/admin/stats, GET /auth/admin/users/:id/keys, GET /auth/ui/admin"),
  ],
  "recent admin": [
    ...lines(
      "POST /auth/admin/clients, PATCH /auth/admin/clients/:id, DELETE /auth/admin/clients/:id, POST /auth/admin/clients/:id/secret",
    ),
    ...forms("new, :id, :id/secret, :id/delete", "admin/clients/"),
    ...lines(`
      POST /auth/admin/users, PATCH /auth/admin/users/:id, DELETE /auth/admin/users/:id
      PUT /auth/admin/users/:id/roles/:role, DELETE /auth/admin/users/:id/roles/:role
      POST /auth/admin/users/:id/unlock, POST /auth/admin/users/:id/reset
      DELETE /auth/admin/users/:id/factors/:factor, DELETE /auth/admin/sessions
      POST /auth/admin/webhooks/:id/resend
      DELETE /auth/admin/users/:id/sessions, DELETE /auth/admin/users/:id/sessions/:session
      DELETE /auth/admin/users/:id/keys, DELETE /auth/admin/users/:id/keys/:key`),
    ...forms("users/new, sessions/end, webhooks/:id/resend", "admin/"),
    ...forms(
      `profile, roles, email, verify, reset, unlock, disable, enable, erase, sessions, sessions/:session
      factors/totp, factors/sms, factors/passkey, factors/all, keys, keys/:key`,
      "admin/users/:id/",
    ),
  ],
  scraper: ["GET /metrics", "GET /auth/metrics"],
  // Anyone may ask, but only a user gets a code.
  "user in a browser": ["GET /auth/oauth/authorize", ...forms("consent")],
  "OAuth client": lines("token, introspect, revoke, device").map((name) => `POST /auth/oauth/${name}`),
  "access token": ["GET /auth/oauth/userinfo", "POST /auth/oauth/userinfo"],
};

/** The paths of the app behind the proxy, by the settings in installation.ts. */
export const PROXIED = {
  anyone: ["/open/page", "/.well-known/oauth-protected-resource/mcp"],
  "user or key": ["/private", "/open"],
  "admin role": ["/admin/users", "/ADMIN", "/open/..%2fadmin/users"],
  "token for the resource": ["/mcp", "/mcp/tools"],
};
