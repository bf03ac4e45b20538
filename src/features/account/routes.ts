import { Type } from "@sinclair/typebox";
import { activityOf } from "../../core/audit/activity.ts";
import { requestLink } from "../../core/notices/link-requests.ts";
import { publicUser } from "../../core/users/user.ts";
import { anyone, maybeSignedIn, recently, signedIn, signedInOrUnverified } from "../../http/guards.ts";
import { download, json, message, noContent } from "../../http/responses.ts";
import { route } from "../../http/route.ts";
import {
  Email,
  Event,
  LinkToken,
  Message,
  Nullable,
  PAGE_SIZE,
  Paging,
  Password,
  User,
} from "../../http/schemas.ts";
import { AWAITS_ADMINISTRATOR } from "../factors/overview.ts";
import { requestEmailChange } from "./change-email.ts";
import { eraseOwnAccount } from "./erase.ts";
import { exportOwnAccount } from "./export.ts";
import { disown } from "./not-me.ts";
import { AccountExport } from "./schemas.ts";
import { verifyEmail } from "./verify-email.ts";

export const accountRoutes = [
  route({
    method: "POST",
    path: "/auth/email/verify",
    guard: maybeSignedIn,
    summary: "Verify an email address with the emailed token and the account's cookie or password",
    body: Type.Object({ token: LinkToken, password: Type.Optional(Password) }),
    bearerFields: ["bearer", "device_token"],
    answers: { 200: User },
    errors: [
      "invalid_token",
      "not_authenticated",
      "invalid_credentials",
      "forbidden",
      "account_disabled",
      "email_taken",
      "rate_limited",
    ],
    handle: async ({ services, requester, who, body }) =>
      json(200, publicUser(await verifyEmail(services, requester, who, body))),
  }),
  route({
    method: "POST",
    path: "/auth/email/resend",
    guard: anyone,
    summary: "Resend the verification email; the response is the same for any email address",
    body: Type.Object({ email: Email }),
    answers: { 202: Message },
    errors: ["rate_limited", "mail_not_configured"],
    async handle({ services, requester, body }) {
      await requestLink(services, requester, "verify", body.email);
      return message(202, "If that email address awaits verification, a link is on its way");
    },
  }),
  route({
    method: "POST",
    path: "/auth/email/change",
    guard: recently(signedInOrUnverified),
    summary: "Request a change of email address, which takes effect once the new one is verified",
    body: Type.Object({ new_email: Email }),
    answers: { 202: Message },
    errors: ["rate_limited", "mail_not_configured"],
    async handle({ services, who, body }) {
      await requestEmailChange(services, who, body.new_email);
      return message(202, "Check the new email address for a link");
    },
  }),
  route({
    method: "POST",
    path: "/auth/not-me",
    guard: anyone,
    summary:
      "Secure an account from a security email's link: revoke all sessions, undo recent changes and start a password reset",
    body: Type.Object({ token: LinkToken }),
    answers: { 200: Message },
    errors: ["invalid_token", "account_disabled", "email_taken", "rate_limited"],
    async handle({ services, requester, body }) {
      const { awaitsAdministrator, awaitsPassword } = await disown(services, requester, body.token);
      if (awaitsAdministrator) return message(200, `Everyone has been signed out. ${AWAITS_ADMINISTRATOR}`);
      return message(
        200,
        `Everyone has been signed out. ${awaitsPassword ? "Check your inbox to choose a new password" : "Sign in again"}`,
      );
    },
  }),
  route({
    method: "GET",
    path: "/auth/me/activity",
    guard: signedIn,
    summary: "List the user's own audit log events, newest first",
    query: Paging,
    answers: { 200: Type.Object({ events: Type.Array(Event), next_cursor: Nullable(Type.String()) }) },
    handle: async ({ services, who, query }) =>
      json(200, await activityOf(services.db, who.session.user.id, query.cursor, query.limit ?? PAGE_SIZE)),
  }),
  route({
    method: "GET",
    path: "/auth/me/export",
    guard: recently(signedIn),
    summary: "Export all of the user's data, without secrets",
    answers: { 200: AccountExport },
    errors: ["rate_limited", "overloaded"],
    handle: async ({ services, who }) =>
      download(
        "account.json",
        "application/json",
        JSON.stringify(await exportOwnAccount(services, who), null, 2),
      ),
  }),
  route({
    method: "DELETE",
    path: "/auth/me",
    guard: recently(signedInOrUnverified),
    summary: "Delete the account (GDPR erasure)",
    answers: { 204: null },
    errors: ["last_admin"],
    async handle(call) {
      call.takeAsLongAsNeeded();
      await eraseOwnAccount(call.services, call.who);
      call.cookies.endSession();
      return noContent();
    },
  }),
];
