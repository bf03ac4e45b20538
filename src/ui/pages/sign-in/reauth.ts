import { Type } from "@sinclair/typebox";
import type { Caller, IssuedSession } from "../../../core/sessions/session.ts";
import { hasRequiredProvider } from "../../../core/users/required-providers.ts";
import { usesPassword } from "../../../core/users/user.ts";
import { mayReauthByEmail, reauthWithEmail, sendReauthCode } from "../../../features/email-code/reauth.ts";
import { availableMethods } from "../../../features/factors/overview.ts";
import { Assertion, Code, CodeMethod } from "../../../features/factors/schemas.ts";
import { sendSmsCode } from "../../../features/factors/sms/send.ts";
import type { Reauthentication } from "../../../features/sign-in/reauth.ts";
import { pendingFirstProof, reauthenticate } from "../../../features/sign-in/reauth.ts";
import { hasProviders } from "../../../features/social/providers.ts";
import { enrolling } from "../../../http/guards.ts";
import { type Content, html } from "../../../http/html.ts";
import type { RequestContext } from "../../../http/request-context.ts";
import type { Call } from "../../../http/route.ts";
import { Password } from "../../../http/schemas.ts";
import { invalidField, missingField, Refusal } from "../../../platform/lib/errors.ts";
import { button, link, linkButton } from "../components/components.ts";
import { accountHint, codeField, passkeyButton, passwordField, postForm } from "../components/fields.ts";
import type { View } from "../components/layout.ts";
import type { Blame, Form } from "../form.ts";
import { goTo, href, redirect, returnTo } from "../navigation.ts";
import { action, page } from "../page.ts";
import { reauthButtons } from "../social/buttons.ts";
import { leaveFor } from "../social/leave.ts";
import { CODE_BLAME, codeSent, factorPrompt } from "./factor-prompt.ts";
import { PASSKEY_BLAME, PasskeyField, readPasskey } from "./passkey-field.ts";

export const wrongPassword = (field = "password"): Blame => ({
  invalid_credentials: { field, message: "Incorrect password." },
});

export const reauthPage = page("reauth", enrolling, {
  isStep: true,
  async show(call, form) {
    const { email } = call.who.session.user;
    return {
      ...(await prompt(call, form)),
      title: "Confirm it’s you",
      icon: "shield",
      ...(hasProviders(call.services.config) && { leadsAway: true }),
      lead: html`To continue as <b>${email}</b>, confirm your identity once more.`,
      footer: link(href(call, "account", { return_to: onwardOf(returnTo(call)) }), "Cancel"),
    };
  },
  actions: {
    password: action(
      { password: Type.Optional(Password), method: Type.Optional(CodeMethod), code: Type.Optional(Code) },
      async (call, input) => {
        if (!input.password && !(await pendingFirstProof(call.services, call.who.session)))
          throw missingField("password");
        if (input.method && !input.code) throw invalidField("code", "This field is required.");
        return confirm(call, input);
      },
      { ...wrongPassword(), ...CODE_BLAME },
    ),
    passkey: action(
      { passkey: PasskeyField, password: Type.Optional(Password) },
      (call, { passkey, password }) => confirm(call, { password, passkey: readPasskey(Assertion, passkey) }),
      PASSKEY_BLAME,
    ),
    email: action({}, async (call) => {
      await sendReauthCode(call.services, call.who);
      return goTo(call, "reauth/email", { notice: "code_sent" });
    }),
    provider: action({ provider: Type.String() }, async (call, { provider }) =>
      redirect(await leaveFor(call, provider, "reauth")),
    ),
    send: action({}, async (call) => {
      const { requester, session } = call.who;
      await sendSmsCode(call.services, { requester, user: session.user, actor: "user" }, session.id);
      return goTo(call, "reauth", codeSent("sms"));
    }),
  },
});

async function prompt(call: Call<Caller>, form: Form): Promise<Omit<View, "title">> {
  const { config, db } = call.services;
  const { session } = call.who;
  const { user } = session;
  const methods = user.mfaEnabled && (await availableMethods(db, user.id));
  if (methods && (await pendingFirstProof(call.services, session)))
    return factorPrompt(call, form, { page: "reauth", methods });
  const others = [...(await reauthButtons(call)), ...otherWays(call)];
  if (!usesPassword(config, user)) {
    const hasPasskey =
      methods !== false && methods.includes("passkey") && !hasRequiredProvider(config, user.email);
    const ways = [
      hasPasskey && postForm(passkeyButton("reauth", "Use a passkey", "primary")),
      ...others,
    ].filter(Boolean);
    return {
      body: ways.length > 0 ? ways : linkButton(href(call, "logout"), "Sign out, and sign in again"),
      scripts: hasPasskey ? ["passkeys"] : [],
    };
  }
  const alongside = (method?: string): Content => [accountHint(user.email), passwordFor(form, method)];
  const view = methods
    ? factorPrompt(call, form, { page: "reauth", methods, alongside })
    : { body: postForm([alongside(), button("Continue")]) };
  return { ...view, body: [view.body, others] };
}

/** First steps that stand in for the password. */
function otherWays({ services, who }: Call<Caller>): Content[] {
  return [
    mayReauthByEmail(services.config, who.session.user) &&
      postForm(button("Email me a code", "plain", "email")),
  ];
}

export const reauthByEmailPage = page("reauth/email", enrolling, {
  isStep: true,
  show: (call, form) => ({
    title: "Check your inbox",
    icon: "mail",
    lead: html`Enter the code that we sent to <b>${call.who.session.user.email}</b>.`,
    body: postForm([codeField(form, { isFirst: true }), button("Continue")]),
    footer: link(href(call, "reauth"), "Go back"),
  }),
  actions: {
    code: action(
      { code: Code },
      (call, { code }) => afterReauth(call, reauthWithEmail(call.services, call.who, code)),
      CODE_BLAME,
    ),
  },
});

/** Goes on from a first step other than the password, to the second factor if one is owed. */
export async function afterReauth(context: RequestContext, step: Promise<IssuedSession>): Promise<Response> {
  try {
    return goBack(context, await step);
  } catch (error) {
    if (error instanceof Refusal && error.code === "mfa_required") return goTo(context, "reauth");
    throw error;
  }
}

const confirm = async (call: Call<Caller>, proof: Reauthentication): Promise<Response> =>
  goBack(call, await reauthenticate(call.services, call.who, proof));

// Straight back, even for a user who must still enrol: that may be just what they were doing.
function goBack(context: RequestContext, issued: IssuedSession): Response {
  context.cookies.session(issued);
  return redirect(returnTo(context) ?? href(context, "account"));
}

/** The `return_to` of the page that asked for this one. */
function onwardOf(asker = ""): string | undefined {
  return new URLSearchParams(asker.split("?")[1]).get("return_to") ?? undefined;
}

function passwordFor(form: Form, method?: string): Content {
  if (method !== "passkey") return passwordField(form, { isFirst: true });
  return html`<details${form.refusal && html` open`}><summary>My security key has no PIN</summary>
${passwordField(form, { isOptional: true, hint: "Such a key needs your password as well." })}</details>`;
}
