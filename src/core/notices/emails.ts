import type { Config } from "../../platform/config/config.ts";
import type { EmailMessage } from "../delivery/messages.ts";

// The words of every mail about an account.

const IGNORE = "If you did not ask for this, you can ignore this message.";

export const verificationEmail = (url: string): EmailMessage => ({
  subject: "Verify your email address",
  paragraphs: ["Confirm that this email address is yours. The link works once, for 24 hours."],
  link: { label: "Verify email address", url },
  footnote: "If you did not create an account, you can ignore this message.",
});

export const newAddressEmail = (url: string): EmailMessage => ({
  subject: "Confirm your new email address",
  paragraphs: [
    "Confirm that you want to use this email address for your account. The link works once, for 24 hours.",
  ],
  link: { label: "Confirm email address", url },
  footnote: IGNORE,
});

export const resetEmail = (url: string): EmailMessage => ({
  subject: "Reset your password",
  paragraphs: ["Choose a new password with the link below. It works once, for 30 minutes."],
  link: { label: "Choose a password", url },
  footnote: IGNORE,
});

export const invitationEmail = (url: string, { APP_NAME, PASSWORD_SIGN_IN }: Config): EmailMessage => ({
  subject: `You have been invited to ${APP_NAME}`,
  paragraphs: [
    `Welcome! An account is waiting for you. ${PASSWORD_SIGN_IN ? "Choose a password" : "Accept the invitation"}, and you will be signed in straight away. The link works once, for 7 days.`,
  ],
  link: { label: "Accept invitation", url },
});

export const providerInvitationEmail = (
  url: string,
  { APP_NAME }: Config,
  provider: string,
): EmailMessage => ({
  subject: `You have been invited to ${APP_NAME}`,
  paragraphs: [`Welcome! An account is waiting for you. Sign in with ${provider} to use it.`],
  link: { label: "Sign in", url },
});

export const wayBackEmail = (url: string): EmailMessage => ({
  subject: "Sign in to your account again",
  paragraphs: [
    "Your passkeys no longer sign in by themselves, in case one of them is not yours. Open the link below, and then confirm with your passkey. The link works once, for 7 days.",
  ],
  link: { label: "Sign in", url },
});

export const addressTakenEmail = (forgotUrl: string | undefined): EmailMessage => ({
  subject: "You already have an account",
  paragraphs: [
    "Someone tried to use this email address for another account, but it already has one. Nothing has changed.",
    `If it was you, sign in as usual.${forgotUrl ? " If you do not know the password, reset it." : ""}`,
  ],
  link: forgotUrl ? { label: "Reset your password", url: forgotUrl } : undefined,
  footnote: IGNORE,
});

export interface Notice extends Pick<EmailMessage, "subject" | "paragraphs"> {
  /** Its request has been counted, and was refused if over the limit. */
  isLimitedElsewhere?: true;
  /** Erasure withdraws all other mail to the account. */
  outlivesAccount?: true;
}

const notice = (subject: string, ...paragraphs: string[]): Notice => ({ subject, paragraphs });

const near = (country: string | undefined): string =>
  country ? ` (${new Intl.DisplayNames("en", { type: "region" }).of(country)})` : "";

const KEPT = { passkey: "A passkey", identity: "A linked account", api_key: "An API key" };

export const SOME_ARE_SUSPENDED =
  "Some of your passkeys, linked accounts or API keys are suspended, in case they are not yours. After you sign in, you can keep or remove each one.";

export const MFA_LAPSED =
  "Two-factor authentication is off, because it was a new device that turned it on in the last week. Keeping a passkey turns it on again.";

export const notices = {
  passwordChanged: (): Notice =>
    notice(
      "Your password was changed",
      "The password of your account was changed, and other devices were signed out.",
    ),
  passwordReset: (...outcomes: string[]): Notice =>
    notice(
      "Your password was changed",
      "The password of your account was reset, and all devices were signed out.",
      ...outcomes,
    ),
  kept: (credential: keyof typeof KEPT): Notice =>
    notice(
      "A suspended way to sign in was kept",
      `${KEPT[credential]} had been suspended, and now works again.`,
    ),
  emailChangeRequested: (to: string): Notice =>
    notice(
      "A change of email address was requested",
      `Someone signed in to your account asked to change its email address to ${to}. That happens once it is confirmed there.`,
    ),
  emailChanged: (to: string): Notice =>
    notice("Your email address was changed", `Your account now uses ${to} in place of this email address.`),
  factorAdded: (factor: string): Notice =>
    notice(
      "A second factor was added",
      `${factor} was added to your account as a way to confirm who you are.`,
    ),
  factorRemoved: (factor: string): Notice =>
    notice("A second factor was removed", `${factor} was removed from your account.`),
  unusualSignIn: (country: string | undefined): Notice =>
    notice(
      "New sign-in to your account",
      `Your account was signed in to from a device or place that is new to it${near(country)}.`,
    ),
  signInCode: (code: string, country: string | undefined): Notice => ({
    ...notice(
      "Your sign-in code",
      `Your code is ${code}. It works once, for 5 minutes. Do not share it with anyone.`,
      `Someone is signing in to your account on a new device${near(country)}, and that sign-in is waiting for this code.`,
    ),
    isLimitedElsewhere: true,
  }),
  codesLocked: (): Notice =>
    notice(
      "Too many wrong codes for your account",
      "Someone passed the first step of signing in to your account, and then gave many wrong codes. Codes from your app or phone are blocked for a while. Your recovery codes and passkeys still work.",
    ),
  passwordRemoved: (): Notice =>
    notice(
      "Your account's earlier password was removed",
      "You have just verified this email address for the first time. Someone else could have created the account with it, so its password was removed and other devices were signed out.",
    ),
  exported: (): Notice =>
    notice("Your data was exported", "A copy of all your account's data was downloaded."),
  erased: (): Notice => ({
    ...notice("Your account was deleted", "Your account and its data were deleted. This cannot be undone."),
    outlivesAccount: true,
  }),
  secured: (...outcomes: string[]): Notice =>
    notice(
      "Your account was secured",
      "A “This wasn't me” link was followed. Every device was signed out.",
      ...outcomes,
    ),
  movedAway: (): Notice =>
    notice(
      "Your email address was changed",
      "Your account went back to the email address that it had before, and no longer uses this one.",
    ),
  movedByAdministrator: (to: string): Notice =>
    notice(
      "An administrator changed your email address",
      `Your account now uses ${to}. All devices were signed out, and links in earlier messages no longer work.`,
    ),
  sessionMoved: (country: string): Notice =>
    notice(
      "Your session is in use somewhere else",
      `One of your sessions was used on another device${near(country)}.`,
    ),
  recoveryCodesReplaced: (): Notice =>
    notice("Your recovery codes were replaced", "New recovery codes were made. The old ones no longer work."),
  recoveryCodeUsed: (left: number): Notice =>
    notice("A recovery code was used", `One of your recovery codes was used. You have ${left} left.`),
};
