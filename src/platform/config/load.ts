import { parseEmail } from "../lib/email-address.ts";
import { OperatorError } from "../lib/errors.ts";
import { isLocalHost } from "../lib/network.ts";
import { canMail, isProduction, isTwilio, isWithin } from "./capabilities.ts";
import { type Config, type Environment, parseSettings } from "./config.ts";
import { cookieConflicts, cookieWarnings } from "./cookie-scope.ts";
import { providerWarnings } from "./providers.ts";
import { ARGON2_FLOOR } from "./settings/passwords.ts";
import { smtpConflicts } from "./smtp-conflicts.ts";

/** Parses every setting and checks that they fit together. */
export function loadConfig(environment: Environment): Config {
  const config = parseSettings(environment);
  const [conflict] = conflicts(config);
  if (conflict) throw new OperatorError(conflict);
  return config;
}

function* conflicts(config: Config): Generator<string> {
  const publicHost = config.PUBLIC_URL && new URL(config.PUBLIC_URL).hostname;
  if (isProduction(config)) yield* productionConflicts(config);
  else if (publicHost && !isLocalHost(publicHost)) {
    yield "PUBLIC_URL is not local, and development's defaults are unsafe in public; set ENVIRONMENT=production.";
  }
  yield* cookieConflicts(config);
  yield* transportConflicts(config);
  yield* smtpConflicts(config);
  if (config.EMAIL_VERIFICATION === "required" && !canMail(config)) {
    yield "EMAIL_VERIFICATION=required needs to send email; set SMTP_URL and PUBLIC_URL.";
  }
  if (config.SIGNUP_DOMAINS.length > 0 && !canMail(config))
    yield "SIGNUP_DOMAINS needs to send email; set SMTP_URL and PUBLIC_URL.";
  if (
    config.SIGNUP_DOMAINS.some((domain) => !parseEmail(`someone@${domain}`, config.EMAIL_SPECIAL_DOMAINS).ok)
  )
    yield "SIGNUP_DOMAINS names a domain under .local or home.arpa; set EMAIL_SPECIAL_DOMAINS=allow.";
  if (config.SESSION_RENEW_DAYS && config.SESSION_RENEW_DAYS * 24 < config.SESSION_EXPIRE_HOURS)
    yield "SESSION_RENEW_DAYS is shorter than SESSION_EXPIRE_HOURS, so it would renew nothing; raise the first or lower the second.";

  if (config.SMS_URL && isTwilio(config.SMS_URL) && !(config.SMS_FROM && config.SMS_URL.password)) {
    yield "SMS_URL is Twilio's, which needs SMS_FROM, and credentials in the URL: https://SID:TOKEN@api.twilio.com/….";
  }
  if (config.WEBAUTHN_RP_ID && publicHost && !isWithin(publicHost, config.WEBAUTHN_RP_ID)) {
    yield "WEBAUTHN_RP_ID must be the host of PUBLIC_URL or a parent of it.";
  }
  if (config.EMAIL_SIGN_IN && !canMail(config))
    yield "EMAIL_SIGN_IN needs to send email; set SMTP_URL and PUBLIC_URL.";
  if (config.PROVIDERS.length > 0 && !config.PUBLIC_URL)
    yield "Social login needs PUBLIC_URL for its redirect URI; set PUBLIC_URL.";
  if (!config.PASSWORD_SIGN_IN && !config.EMAIL_SIGN_IN && config.PROVIDERS.length === 0) {
    yield "PASSWORD_SIGN_IN=off leaves no way to sign in; set EMAIL_SIGN_IN=on, or add a provider.";
  }
  if (config.ALERT_EMAIL.length > 0 && !canMail(config))
    yield "ALERT_EMAIL needs to send email; set SMTP_URL and PUBLIC_URL.";
  if (config.DATABASE_REPLICA_URL && config.DATABASE_URL.dialect !== "postgres")
    yield "DATABASE_REPLICA_URL needs a Postgres DATABASE_URL; set that, or remove the replica.";
  if (config.LOCKOUT_FAILURES < config.LOGIN_FREE_FAILURES) {
    yield "LOCKOUT_FAILURES is below LOGIN_FREE_FAILURES; raise the first or lower the second.";
  }
}

function* productionConflicts(config: Config): Generator<string> {
  const key = config.SESSION_SECRET_KEY;
  if (key === undefined || looksLikePlaceholder(key)) {
    yield "SESSION_SECRET_KEY must be a real secret in production; `postern secret` generates one.";
  }
  if (config.ARGON2_MEMORY_KIB < ARGON2_FLOOR.memoryKib) {
    yield `ARGON2_MEMORY_KIB must be at least ${ARGON2_FLOOR.memoryKib} in production.`;
  }
  if (config.ARGON2_ITERATIONS < ARGON2_FLOOR.iterations) {
    yield `ARGON2_ITERATIONS must be at least ${ARGON2_FLOOR.iterations} in production.`;
  }
}

function* transportConflicts(config: Config): Generator<string> {
  if (Boolean(config.TLS_CERT_FILE) !== Boolean(config.TLS_KEY_FILE)) {
    yield "TLS_CERT_FILE and TLS_KEY_FILE are needed together; set both or neither.";
  }
  if (config.HTTP3 && !config.TLS_CERT_FILE) yield "HTTP3 needs TLS; set TLS_CERT_FILE and TLS_KEY_FILE.";
  if (isOwnAddress(config))
    yield "UPSTREAM_URL is Postern's own URL; set it to your app's URL, or set another PORT.";
  if (config.WORKERS > 1 && process.platform !== "linux") {
    yield "WORKERS above 1 needs Linux, where processes can share a port; set WORKERS=1.";
  }
}

function isOwnAddress({ UPSTREAM_URL, PUBLIC_URL, HOST, PORT }: Config): boolean {
  if (!UPSTREAM_URL) return false;
  const { protocol, hostname, port } = new URL(UPSTREAM_URL);
  const isHere = [HOST, `[${HOST}]`, "localhost", "127.0.0.1"].includes(hostname);
  return (
    UPSTREAM_URL === PUBLIC_URL || (isHere && Number(port || (protocol === "https:" ? 443 : 80)) === PORT)
  );
}

function looksLikePlaceholder(key: string): boolean {
  return (
    new Set(key).size < 5 ||
    /change.?(me|this|in.prod)|your.?secret|placeholder|replace.?(me|this)/i.test(key)
  );
}

/** What is allowed, but that the operator should know. */
export function* configWarnings(config: Config): Generator<string> {
  if (!config.ABUSE_PROTECTION)
    yield "ABUSE_PROTECTION is off: passwords and codes can be guessed without limit.";
  if (!config.UPSTREAM_URL && config.PUBLIC_PATHS.length + config.ROLE_PATHS.length > 0)
    yield "PUBLIC_PATHS and ROLE_PATHS do nothing without UPSTREAM_URL.";
  yield* cookieWarnings(config);
  yield* providerWarnings(config.PROVIDERS);
  if (!isProduction(config)) {
    if (!isLocalHost(config.HOST))
      yield "Development mode is reachable from the network; set ENVIRONMENT=production.";
    return;
  }
  if (!config.PUBLIC_URL)
    yield "PUBLIC_URL is not set: email, passkeys and redirects to the sign-in page are off.";
  if (!config.SMTP_URL)
    yield "SMTP_URL is not set: email verification, password reset and security emails are off.";
  if (!config.COOKIE_SECURE) yield "COOKIE_SECURE is false: session cookies can be sent over plain HTTP.";
  else if (config.PUBLIC_URL?.startsWith("http:")) {
    yield "PUBLIC_URL is not HTTPS: browsers will drop the Secure session cookie.";
  }
}
