import { Type } from "@sinclair/typebox";
import { challengedOrSignedIn, enrolling, recently, signedIn } from "../../http/guards.ts";
import { json, message, noContent } from "../../http/responses.ts";
import { type Route, route } from "../../http/route.ts";
import { Message, Text } from "../../http/schemas.ts";
import { removeOwnFactor, replaceRecoveryCodes } from "./changes.ts";
import { withNewCookie } from "./enrolled.ts";
import { describeFactors } from "./overview.ts";
import { Code, Enrolled, Factors, RecoveryCodes } from "./schemas.ts";
import { confirmSms, startSms } from "./sms/enrol.ts";
import { sendSmsCode } from "./sms/send.ts";
import { confirmTotp, startTotp } from "./totp/enrol.ts";

const confirmation = (factor: "totp" | "sms", what: string, confirm: typeof confirmTotp): Route =>
  route({
    method: "POST",
    path: `/auth/mfa/${factor}/confirm`,
    guard: enrolling,
    summary: `Activate the ${what} by confirming a code`,
    body: Type.Object({ code: Code }),
    answers: { 200: Enrolled },
    errors: ["invalid_code", "rate_limited"],
    async handle(call) {
      const enrolled = withNewCookie(call, await confirm(call.services, call.who, call.body.code));
      return json(200, { message: `The ${what} is set up`, ...enrolled });
    },
  });

const removal = (factor: "totp" | "sms", what: string): Route =>
  route({
    method: "DELETE",
    path: `/auth/mfa/${factor}`,
    guard: recently(signedIn),
    summary: `Remove the ${what}`,
    answers: { 204: null },
    errors: ["not_found"],
    async handle({ services, who }) {
      await removeOwnFactor(services, who, factor);
      return noContent();
    },
  });

export const factorRoutes = [
  route({
    method: "GET",
    path: "/auth/mfa",
    guard: enrolling,
    summary: "List the user's second factors",
    answers: { 200: Factors },
    handle: async ({ services, who }) => json(200, await describeFactors(services, who.session.user.id)),
  }),
  route({
    method: "POST",
    path: "/auth/mfa/totp",
    guard: recently(enrolling),
    summary: "Start setting up an authenticator app (TOTP)",
    answers: {
      200: Type.Object({
        secret: Type.String(),
        uri: Type.String(),
        qr_code: Type.String({ description: "The URI as a QR code: an SVG image in a `data:` URL." }),
      }),
    },
    errors: ["email_unverified", "rate_limited"],
    handle: async ({ services, who }) => json(200, await startTotp(services, who)),
  }),
  confirmation("totp", "authenticator app", confirmTotp),
  removal("totp", "authenticator app"),
  route({
    method: "POST",
    path: "/auth/mfa/sms",
    guard: recently(enrolling),
    summary: "Start setting up SMS codes by sending a code to a phone number",
    body: Type.Object({ phone: Text("The phone number with its country code, in any common format.", 50) }),
    answers: { 202: Message },
    errors: ["email_unverified", "rate_limited", "sms_not_configured"],
    async handle({ services, who, body }) {
      await startSms(services, who, body.phone);
      return message(202, "A code is on its way");
    },
  }),
  confirmation("sms", "phone", confirmSms),
  removal("sms", "phone"),
  route({
    method: "POST",
    path: "/auth/mfa/sms/send",
    guard: challengedOrSignedIn,
    summary: "Send an SMS code for a pending two-factor sign-in or for re-authentication",
    bearerFields: ["bearer", "device_token", "challenge_token"],
    answers: { 202: Message },
    errors: ["not_found", "invalid_input", "rate_limited", "sms_not_configured"],
    async handle({ services, requester, who }) {
      if ("session" in who)
        await sendSmsCode(services, { requester, user: who.session.user, actor: "user" }, who.session.id);
      else await sendSmsCode(services, { requester, user: who.account, actor: "anonymous" }, who.tokenHash);
      return message(202, "A code is on its way");
    },
  }),
  route({
    method: "POST",
    path: "/auth/mfa/recovery-codes",
    guard: recently(signedIn),
    summary: "Generate new recovery codes and invalidate the old ones",
    answers: { 200: Type.Object({ recovery_codes: RecoveryCodes }) },
    errors: ["forbidden", "rate_limited"],
    handle: async ({ services, who }) =>
      json(200, { recovery_codes: await replaceRecoveryCodes(services, who) }),
  }),
];
