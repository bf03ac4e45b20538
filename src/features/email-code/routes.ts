import { Type } from "@sinclair/typebox";
import { cookieName, cookieValues } from "../../http/cookies.ts";
import { anyone, enrolling, maybeSignedIn, onlyIf } from "../../http/guards.ts";
import type { RequestContext } from "../../http/request-context.ts";
import { jsonWithWarnings, message } from "../../http/responses.ts";
import type { Guard } from "../../http/route.ts";
import { route } from "../../http/route.ts";
import {
  BearerFields,
  Email,
  LinkToken,
  Message,
  MessageWithWarnings,
  SignedIn,
} from "../../http/schemas.ts";
import { Code } from "../factors/schemas.ts";
import { SENT_CODE_LIFETIME } from "../factors/sent-codes.ts";
import type { SignIn } from "../sign-in/complete.ts";
import { answerSignIn } from "../sign-in/routes.ts";
import { ATTEMPT_COOKIE } from "./attempt.ts";
import { reauthWithEmail, sendReauthCode } from "./reauth.ts";
import { requestSignInCode } from "./request.ts";
import type { EmailProof } from "./sign-in.ts";
import { signInWithEmail } from "./sign-in.ts";

export const withEmailSignIn = <Who>(guard: Guard<Who>): Guard<Who> =>
  onlyIf(({ EMAIL_SIGN_IN }) => EMAIL_SIGN_IN, guard);

export function attemptCookie({ request, services }: RequestContext): string | undefined {
  return cookieValues(request.headers.get("cookie"), cookieName(services.config, ATTEMPT_COOKIE))[0];
}

export async function startEmailSignIn(
  { services, requester, cookies }: RequestContext,
  email: string,
): Promise<string> {
  const attempt = await requestSignInCode(services, requester, email);
  cookies.set(ATTEMPT_COOKIE, attempt, SENT_CODE_LIFETIME);
  return attempt;
}

export async function finishEmailSignIn(
  context: RequestContext,
  secret: Omit<EmailProof, "attempt">,
): Promise<SignIn> {
  const { services, requester, cookies } = context;
  const signIn = await signInWithEmail(services, requester, {
    ...secret,
    attempt: context.isBearer ? context.bearerFields?.attempt_token : attemptCookie(context),
  });
  cookies.clear(ATTEMPT_COOKIE);
  return signIn;
}

export const emailCodeRoutes = [
  route({
    method: "POST",
    path: "/auth/email/login",
    guard: withEmailSignIn(anyone),
    summary:
      "Email a sign-in code and magic link, which work only with the cookie or attempt_token from this response",
    body: Type.Object({ email: Email }),
    bearerFields: ["bearer", "device_token"],
    answers: {
      202: Type.Object({
        ...MessageWithWarnings.properties,
        attempt_token: BearerFields.properties.attempt_token,
      }),
    },
    errors: ["sso_required", "rate_limited"],
    async handle(call) {
      const attempt = await startEmailSignIn(call, call.body.email);
      const answer = {
        message: "If that email address can sign in, a code is on its way",
        attempt_token: call.isBearer ? attempt : undefined,
      };
      return jsonWithWarnings(202, answer, call.warnings ?? []);
    },
  }),
  route({
    method: "POST",
    path: "/auth/email/login/verify",
    guard: withEmailSignIn(maybeSignedIn),
    summary: "Sign in with an emailed code or a magic link's token",
    body: Type.Partial(Type.Object({ code: Code, token: LinkToken })),
    bearerFields: ["bearer", "device_token", "attempt_token"],
    answers: { 200: SignedIn },
    errors: ["invalid_code", "mfa_required", "account_disabled", "sso_required", "rate_limited"],
    handle: async (call) => answerSignIn(call, await finishEmailSignIn(call, call.body)),
  }),
  route({
    method: "POST",
    path: "/auth/reauth/email",
    guard: enrolling,
    summary: "Email a re-authentication code, if the user has no password or EMAIL_SIGN_IN is on",
    answers: { 202: Message },
    errors: ["forbidden", "sso_required", "rate_limited", "mail_not_configured"],
    async handle({ services, who }) {
      await sendReauthCode(services, who);
      return message(202, "A code is on its way");
    },
  }),
  route({
    method: "POST",
    path: "/auth/reauth/email/verify",
    guard: enrolling,
    summary:
      "Re-authenticate with an emailed code; after mfa_required, send the second factor alone to /auth/reauth",
    body: Type.Object({ code: Code }),
    bearerFields: ["device_token"],
    answers: { 200: SignedIn },
    errors: ["invalid_code", "mfa_required", "sso_required", "rate_limited"],
    handle: async (call) =>
      answerSignIn(call, { issued: await reauthWithEmail(call.services, call.who, call.body.code) }),
  }),
];
