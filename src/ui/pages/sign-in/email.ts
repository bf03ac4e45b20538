import type { Attempt } from "../../../features/email-code/attempt.ts";
import { openAttempt } from "../../../features/email-code/attempt.ts";
import {
  attemptCookie,
  finishEmailSignIn,
  startEmailSignIn,
  withEmailSignIn,
} from "../../../features/email-code/routes.ts";
import { matches } from "../../../features/email-code/sign-in.ts";
import { Code } from "../../../features/factors/schemas.ts";
import { anyone, maybeSignedIn } from "../../../http/guards.ts";
import type { Content } from "../../../http/html.ts";
import { html } from "../../../http/html.ts";
import type { RequestContext } from "../../../http/request-context.ts";
import { Email } from "../../../http/schemas.ts";
import type { Config } from "../../../platform/config/config.ts";
import { button, link } from "../components/components.ts";
import { codeField, hidden, postForm } from "../components/fields.ts";
import type { View } from "../components/layout.ts";
import type { Form } from "../form.ts";
import { backToSignIn } from "../links/request.ts";
import { goTo, href, keepReturn, param, proceed } from "../navigation.ts";
import { action, page } from "../page.ts";
import { CODE_BLAME } from "./factor-prompt.ts";

/** For any form with an `email` field. */
export const mailCode = action({ email: Email }, async (call, { email }) => {
  await withEmailSignIn(anyone).admit(call);
  await startEmailSignIn(call, email);
  keepReturn(call);
  return goTo(call, "email");
});

/** Takes the code, and is what the link opens. Mail scanners open it too, so only its form uses anything up. */
export const emailPage = page("email", withEmailSignIn(maybeSignedIn), {
  isStep: true,
  recall: async () => undefined,
  subject: (call) => openAttempt(call.services, attemptCookie(call))?.email,
  async show(call, form) {
    const attempt = openAttempt(call.services, attemptCookie(call));
    const token = param(call, "token");
    if (token === undefined)
      return attempt ? codeView(call, form, attempt) : goTo(call, "login", { notice: "expired" });
    if (attempt && (await matches(call.services, attempt, { token }))) {
      return {
        title: "Sign in",
        icon: "mail",
        lead: html`Continue as <b>${attempt.email}</b>.`,
        body: postForm(button("Continue", "primary", "link")),
        footer: backToSignIn(call),
      };
    }
    return {
      title: "Use the code instead",
      icon: "mail",
      lead: "This link works only in the browser that asked for it. Go back there and type the code from the email. If it is more than 10 minutes old or has been used, ask for a new one.",
      footer: call.who ? link(href(call, "account"), "Go to your account") : backToSignIn(call),
    };
  },
  actions: {
    code: action(
      { code: Code },
      async (call, { code }) => proceed(call, await finishEmailSignIn(call, { code })),
      CODE_BLAME,
    ),
    link: action({}, async (call) =>
      proceed(call, await finishEmailSignIn(call, { token: param(call, "token") ?? "" })),
    ),
    send: mailCode,
  },
});

function codeView(context: RequestContext, form: Form, { email }: Attempt): View {
  return {
    title: "Check your inbox",
    icon: "mail",
    lead: html`If <b>${email}</b> can sign in, a code is on its way. Enter the newest one, or open its link in this browser.`,
    body: postForm([
      hidden("email", email),
      codeField(form, { isFirst: true }),
      button("Continue"),
      button("Send a new code", "link", "send"),
    ]),
    footer: backToSignIn(context),
  };
}

export function mailCodeButton({ EMAIL_SIGN_IN, PASSWORD_SIGN_IN }: Config): Content {
  return (
    EMAIL_SIGN_IN &&
    (PASSWORD_SIGN_IN
      ? button("Email me a code instead", "plain", "email")
      : button("Email me a code", "primary", "email"))
  );
}
