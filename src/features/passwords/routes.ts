import { Type } from "@sinclair/typebox";
import { requestLink } from "../../core/notices/link-requests.ts";
import { answerWithSession } from "../../http/bearer.ts";
import { anyone, signedIn, withPasswords } from "../../http/guards.ts";
import { jsonWithWarnings, message } from "../../http/responses.ts";
import { route } from "../../http/route.ts";
import {
  Email,
  LinkToken,
  Message,
  MessageWithWarnings,
  NewPassword,
  SignedIn,
  Text,
} from "../../http/schemas.ts";
import { changePassword } from "./change.ts";
import { resetPassword } from "./reset.ts";

export const passwordRoutes = [
  route({
    method: "POST",
    path: "/auth/password/change",
    guard: withPasswords(signedIn),
    summary: "Change the password, revoke all other sessions and renew this session's cookie or token",
    body: Type.Object({
      current_password: Type.Optional(Text("Required, unless the account has no password yet.")),
      new_password: NewPassword,
    }),
    bearerFields: ["device_token"],
    answers: { 200: SignedIn },
    errors: [
      "invalid_credentials",
      "reauth_required",
      "sso_required",
      "password_breached",
      "password_reused",
      "rate_limited",
    ],
    async handle(call) {
      const { issued, warnings } = await changePassword(call.services, call.who, call.body);
      return answerWithSession(call, 200, issued, warnings);
    },
  }),
  route({
    method: "POST",
    path: "/auth/password/forgot",
    guard: withPasswords(anyone),
    summary: "Email a password reset link; the response is the same for any email address",
    body: Type.Object({ email: Email }),
    answers: { 202: Message },
    errors: ["sso_required", "rate_limited", "mail_not_configured"],
    async handle({ services, requester, body }) {
      await requestLink(services, requester, "reset", body.email);
      return message(202, "If that email address has an account, a link is on its way");
    },
  }),
  route({
    method: "POST",
    path: "/auth/password/reset",
    guard: withPasswords(anyone),
    summary: "Reset the password with an emailed token and revoke all sessions",
    body: Type.Object({ token: LinkToken, new_password: NewPassword }),
    bearerFields: ["bearer", "device_token"],
    answers: { 200: MessageWithWarnings },
    errors: [
      "invalid_token",
      "account_disabled",
      "sso_required",
      "password_breached",
      "password_reused",
      "rate_limited",
    ],
    async handle({ services, requester, body }) {
      const { warnings } = await resetPassword(services, requester, body);
      return jsonWithWarnings(200, { message: "Password changed. Sign in with the new one" }, warnings);
    },
  }),
];
