import { Type } from "@sinclair/typebox";
import type { IssuedSession } from "../../core/sessions/session.ts";
import { answerWithSession } from "../../http/bearer.ts";
import { anyone, challenged, enrolling, withPasswords } from "../../http/guards.ts";
import type { RequestContext } from "../../http/request-context.ts";
import { jsonWithWarnings } from "../../http/responses.ts";
import { route } from "../../http/route.ts";
import {
  Email,
  Lenient,
  LinkToken,
  MessageWithWarnings,
  Name,
  NewPassword,
  Nullable,
  Password,
  SignedIn,
} from "../../http/schemas.ts";
import { secondFactorRequired } from "../factors/overview.ts";
import { Assertion, ChallengeMethod, Code, CodeMethod } from "../factors/schemas.ts";
import { CaptchaAnswer } from "../risk/routes.ts";
import { answerChallenge } from "./challenge.ts";
import type { SignIn } from "./complete.ts";
import { acceptInvitation } from "./invitation.ts";
import { signInWithPasskey } from "./passkey.ts";
import { signInWithPassword } from "./password.ts";
import { reauthenticate } from "./reauth.ts";
import { signUp } from "./sign-up.ts";

const captcha = Type.Optional(CaptchaAnswer);

function welcome(context: RequestContext, issued: IssuedSession, warnings?: object[]): Response {
  const response = answerWithSession(context, 200, issued, warnings);
  if (context.requester.challengeToken) context.cookies.clear("mfa_challenge");
  return response;
}

export function answerSignIn(
  context: RequestContext,
  { issued, challenge }: SignIn,
  warnings?: object[],
): Response {
  if (issued) return welcome(context, issued, warnings);
  context.cookies.challenge(challenge.token);
  throw secondFactorRequired(challenge.methods, context.isBearer ? challenge.token : undefined);
}

export const signInRoutes = [
  route({
    method: "POST",
    path: "/auth/signup",
    guard: withPasswords(anyone),
    summary: "Sign up and sign in; if email verification is required, only send the verification email",
    body: Type.Object({
      email: Email,
      password: NewPassword,
      name: Lenient("Text of up to 200 characters. Any other value is left out, with a warning."),
      captcha,
    }),
    bearerFields: ["bearer", "device_token"],
    answers: { 201: SignedIn, 202: MessageWithWarnings },
    errors: [
      "email_taken",
      "password_breached",
      "signup_closed",
      "sso_required",
      "captcha_required",
      "rate_limited",
    ],
    async handle(call) {
      const { issued, warnings } = await signUp(call.services, call.requester, call.body);
      if (issued) return answerWithSession(call, 201, issued, warnings);
      return jsonWithWarnings(202, { message: "Check your inbox to continue" }, [
        ...warnings,
        ...(call.warnings ?? []),
      ]);
    },
  }),
  route({
    method: "POST",
    path: "/auth/login",
    guard: withPasswords(anyone),
    summary: "Sign in with a password",
    body: Type.Object({ email: Email, password: Password, captcha }),
    bearerFields: ["bearer", "device_token"],
    answers: { 200: SignedIn },
    errors: [
      "invalid_credentials",
      "mfa_required",
      "captcha_required",
      "email_unverified",
      "account_disabled",
      "sso_required",
      "rate_limited",
    ],
    handle: async (call) =>
      answerSignIn(call, await signInWithPassword(call.services, call.requester, call.body)),
  }),
  route({
    method: "POST",
    path: "/auth/invitation/accept",
    guard: anyone,
    summary: "Accept an invitation: choose a password, unless passwords are off, and sign in",
    body: Type.Object({
      token: LinkToken,
      new_password: Type.Optional(NewPassword),
      name: Type.Optional(Nullable(Name)),
    }),
    bearerFields: ["bearer", "device_token"],
    answers: { 200: SignedIn },
    errors: [
      "invalid_token",
      "password_breached",
      "mfa_required",
      "email_unverified",
      "account_disabled",
      "sso_required",
      "rate_limited",
    ],
    async handle(call) {
      const { signIn, warnings } = await acceptInvitation(call.services, call.requester, call.body);
      return answerSignIn(call, signIn, warnings);
    },
  }),
  route({
    method: "POST",
    path: "/auth/mfa/verify",
    guard: challenged,
    summary: "Finish a two-factor sign-in with a code",
    body: Type.Object({ method: ChallengeMethod, code: Code }),
    bearerFields: ["bearer", "device_token", "challenge_token"],
    answers: { 200: SignedIn },
    errors: ["invalid_code", "account_disabled", "sso_required", "email_unverified", "rate_limited"],
    handle: async (call) =>
      welcome(call, await answerChallenge(call.services, call.requester, call.who, call.body)),
  }),
  route({
    method: "POST",
    path: "/auth/passkeys/login",
    guard: anyone,
    summary: "Sign in with a passkey, or use one as the second factor",
    body: Assertion,
    bearerFields: ["bearer", "device_token", "challenge_token"],
    answers: { 200: SignedIn },
    errors: [
      "invalid_credentials",
      "not_authenticated",
      "account_disabled",
      "sso_required",
      "email_unverified",
      "rate_limited",
      "passkeys_not_configured",
    ],
    handle: async (call) => welcome(call, await signInWithPasskey(call.services, call.requester, call.body)),
  }),
  route({
    method: "POST",
    path: "/auth/reauth",
    guard: enrolling,
    summary:
      "Re-authenticate with a passkey, or with the password plus a code if two-factor authentication is on",
    body: Type.Partial(
      Type.Object({ password: Password, method: CodeMethod, code: Code, passkey: Assertion }),
    ),
    bearerFields: ["device_token"],
    answers: { 200: SignedIn },
    errors: [
      "invalid_credentials",
      "invalid_code",
      "mfa_required",
      "forbidden",
      "sso_required",
      "rate_limited",
      "passkeys_not_configured",
    ],
    handle: async (call) => welcome(call, await reauthenticate(call.services, call.who, call.body)),
  }),
];
