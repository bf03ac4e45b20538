/** Every error a caller can meet: its status and the sentence shown when no better one is given. */
export const ERRORS = {
  malformed_body: [400, "The request body is not valid JSON."],
  invalid_token: [400, "This link is invalid or has expired."],
  invalid_oauth_request: [400, "The app that sent you here made an invalid request."],
  not_authenticated: [401, "Not authenticated"],
  invalid_credentials: [401, "Invalid credentials"],
  invalid_code: [401, "That code is wrong or has expired."],
  provider_failed: [401, "The provider did not confirm your identity."],
  mfa_required: [401, "A second factor is required."],
  cross_origin: [
    403,
    "Cross-origin request blocked (CSRF protection). Send it from PUBLIC_URL or an origin in ALLOWED_ORIGINS.",
  ],
  forbidden: [403, "You do not have permission to do that."],
  reauth_required: [403, "Confirm your identity again to continue."],
  email_unverified: [403, "Verify your email address first."],
  account_disabled: [403, "This account has been disabled."],
  sso_required: [403, "That email address must sign in through its organization's single sign-on provider."],
  signup_closed: [403, "Sign-up is closed."],
  captcha_required: [403, "Solve the CAPTCHA to continue."],
  mfa_enrolment_required: [403, "Set up two-factor authentication to continue."],
  not_found: [404, "Not found."],
  method_not_allowed: [405, "This route does not support that HTTP method."],
  email_taken: [409, "Email already registered"],
  username_taken: [409, "Another user has this username."],
  identity_taken: [409, "That identity is linked to another account."],
  last_sign_in_method: [409, "This is your last way to sign in. Add another one first."],
  already_enrolled: [409, "That passkey is already registered."],
  last_admin: [409, "The last administrator cannot be removed."],
  role_from_provider: [409, "A sign-in provider gives the user this role."],
  limit_reached: [409, "This account has reached its limit for these. Remove one first."],
  body_too_large: [413, "The request body is larger than 64 KiB."],
  unsupported_media_type: [415, "Send the body as application/json."],
  invalid_input: [422, "Some fields are missing or invalid."],
  password_breached: [422, "This password is too easy to guess."],
  password_reused: [422, "You have used this password recently. Choose another."],
  rate_limited: [429, "Too many attempts. Try again later."],
  internal_error: [500, "Something went wrong on the server."],
  bad_gateway: [502, "The app is not responding."],
  unavailable: [503, "The service is unavailable. Try again shortly."],
  overloaded: [503, "The server is busy. Try again shortly."],
  mail_not_configured: [503, "This server is not set up to send email."],
  sms_not_configured: [503, "This server is not set up to send text messages."],
  passkeys_not_configured: [503, "This server is not set up for passkeys."],
  gateway_timeout: [504, "The app took too long to respond."],
} as const satisfies Record<string, readonly [status: number, detail: string]>;

export type ErrorCode = keyof typeof ERRORS;

export interface FieldError {
  field: string;
  message: string;
}

interface Particulars {
  detail?: string;
  errors?: FieldError[];
  retryAfterSeconds?: number;
  /** Further members of the problem document. */
  members?: Record<string, unknown>;
}

/** A request that Postern declines. Its text is safe to show to the caller. */
export class Refusal extends Error {
  override readonly name = "Refusal";

  constructor(
    readonly code: ErrorCode,
    readonly particulars: Particulars = {},
  ) {
    super(particulars.detail ?? ERRORS[code][1]);
  }
}

export function invalidField(field: string, message: string, code: ErrorCode = "invalid_input"): Refusal {
  return new Refusal(code, { detail: message, errors: [{ field, message }] });
}

/** For a field that only some requests need. It reads as a schema's refusal does. */
export function missingField(field: string): Refusal {
  return new Refusal("invalid_input", { errors: [{ field, message: "This field is required." }] });
}

/** Something the operator must fix. It is printed as one line, without a stack, and the exit code is 1. */
export class OperatorError extends Error {
  override readonly name = "OperatorError";
}

/** A wrong call of the command line. The exit code is 2. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}
