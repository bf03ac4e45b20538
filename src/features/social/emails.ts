import type { EmailMessage } from "../../core/delivery/messages.ts";
import type { Notice } from "../../core/notices/emails.ts";

const whose = (label: string, email?: string | null): string => `${label} account${email ? ` ${email}` : ""}`;

export const linkedNotice = (label: string, email?: string | null): Notice => ({
  subject: "A sign-in provider was linked",
  paragraphs: [`The ${whose(label, email)} was linked to your account, and can now be used to sign in.`],
});

export const unlinkedNotice = (label: string, email?: string | null): Notice => ({
  subject: "A sign-in provider was unlinked",
  paragraphs: [
    `The ${whose(label, email)} was unlinked from your account, and no longer signs in to it.`,
    "Your other devices were signed out.",
  ],
});

export const endedNotice = (labels: string[]): Notice => ({
  subject: "An earlier sign-in provider was unlinked",
  paragraphs: [
    `You have just verified this email address for the first time. Someone else could have created the account with it, so what had been linked before at ${new Intl.ListFormat("en").format(labels)} was unlinked.`,
    "If that was yours, link it again on your account page.",
  ],
});

export const codeEmail = (code: string, url: string, label: string): EmailMessage => ({
  subject: "Confirm your email address",
  paragraphs: [
    `Your code is ${code}. It lets the person who has just signed in with ${label} use the account for this email address.`,
    "Type it where you signed in, or open the link below in that same browser. It works once, for 10 minutes. Never give it to anyone: we will not ask you for it.",
  ],
  link: { label: "Confirm email address", url },
  footnote: "If that was not you, you can ignore this message.",
});

export const linkFirstEmail = (label: string, loginUrl: string): EmailMessage => ({
  subject: "You already have an account",
  paragraphs: [
    `Someone signed in with ${label} and gave this email address, but it already has an account. Nothing has changed.`,
    `If it was you, sign in the way you did before. You can then link ${label} on your account page.`,
  ],
  link: { label: "Sign in", url: loginUrl },
  footnote: "If that was not you, you can ignore this message.",
});
