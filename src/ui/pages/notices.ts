import type { Tone } from "./components/components.ts";

/** What a page may say after a redirect. A URL carries only the name, so no link can put words on a page. */
const NOTICES = {
  welcome: ["success", "Welcome! Your account is ready."],
  name_saved: ["success", "Your name has been saved."],
  signed_out: ["success", "You have been signed out."],
  expired: ["warning", "That took too long. Please sign in again."],
  link_sent: ["success", "A link is on its way to your inbox."],
  code_sent: ["success", "A code is on its way."],
  verified: ["success", "Your email address is verified."],
  email_requested: ["success", "Check the new email address for a link. Until you open it, nothing changes."],
  password_reset: ["success", "Your password has been changed. Sign in with the new one."],
  password_changed: ["success", "Your password has been changed, and your other devices are signed out."],
  weak_password: ["warning", "Your password is saved, but it is easy to guess. Consider changing it."],
  factor_added: ["success", "Your new sign-in method is ready."],
  factor_removed: ["success", "That sign-in method has been removed."],
  identity_linked: ["success", "The account is linked, and you can now sign in with it."],
  provider_cancelled: ["warning", "That was cancelled, and nothing has changed."],
  kept: ["success", "It is no longer suspended."],
  reviewed: ["success", "Nothing is suspended."],
  passkey_renamed: ["success", "The passkey has been renamed."],
  session_ended: ["success", "That device has been signed out."],
  key_revoked: ["success", "The API key has been revoked."],
  erased: ["success", "Your account has been deleted."],
  user_created: ["success", "The user has been created."],
  user_created_weak: ["warning", "The user has been created, but the password is easy to guess."],
  user_link_sent: ["success", "A link is on its way to the user."],
  user_profile_set: ["success", "The profile has been saved."],
  user_roles_set: ["success", "The roles have been saved."],
  user_disabled: ["success", "The account is disabled, and its sessions have ended."],
  user_enabled: ["success", "The account is enabled."],
  user_unlocked: ["success", "The lockout and failed attempts have been cleared."],
  user_email_set: ["success", "The email address is set, and earlier links no longer work."],
  user_verified: ["success", "The email address is marked as verified."],
  user_signed_out: ["success", "All of the user’s sessions have ended."],
  user_keys_revoked: ["success", "All of the user’s API keys have been revoked."],
  user_erased: ["success", "The user has been deleted."],
  webhook_resent: ["success", "The webhook will be sent again."],
  everyone_signed_out: ["success", "Everyone has been signed out."],
} as const satisfies Record<string, readonly [Tone, string]>;

export type Notice = keyof typeof NOTICES;

export function findNotice(name: string | undefined): readonly [Tone, string] | undefined {
  return name !== undefined && Object.hasOwn(NOTICES, name) ? NOTICES[name as Notice] : undefined;
}
