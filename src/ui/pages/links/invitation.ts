import { mustEnrol } from "../../../core/users/roles.ts";
import type { User } from "../../../core/users/user.ts";
import type { Acceptance } from "../../../features/sign-in/invitation.ts";
import { acceptInvitation } from "../../../features/sign-in/invitation.ts";
import { html } from "../../../http/html.ts";
import type { RequestContext } from "../../../http/request-context.ts";
import type { Call } from "../../../http/route.ts";
import { button } from "../components/components.ts";
import { accountHint, nameField, newPasswordField, postForm } from "../components/fields.ts";
import type { View } from "../components/layout.ts";
import { editsIn, originalValues } from "../edits.ts";
import type { Form } from "../form.ts";
import { proceed } from "../navigation.ts";

// What the page of a reset link shows and does when the link is an invitation.

export function invitationView({ services: { config } }: RequestContext, form: Form, user: User): View {
  // Without passwords, such a link is also how someone who has used the account gets back in.
  if (!config.PASSWORD_SIGN_IN && user.mfaEnabled)
    return {
      title: "Sign in again",
      lead: html`Continue as <b>${user.email}</b>, and then confirm with your second factor.`,
      body: postForm([originalValues(form, {}), button("Continue")]),
    };
  return {
    title: `Welcome to ${config.APP_NAME}`,
    lead: html`You have been invited as <b>${user.email}</b>.${config.PASSWORD_SIGN_IN && " Choose a password to get started."}`,
    body: postForm([
      originalValues(form, { name: user.name }),
      nameField(form, { value: user.name ?? undefined }),
      accountHint(user.email),
      config.PASSWORD_SIGN_IN && newPasswordField(form, config, { label: "Password", isFirst: true }),
      button("Accept invitation"),
    ]),
    footer: mustEnrol(config, user) && "Next, you will set up two-factor authentication.",
  };
}

export async function accept(call: Call, { name, ...rest }: Acceptance): Promise<Response> {
  const acceptance = { ...rest, ...editsIn(call, { name }) };
  const { signIn, warnings } = await acceptInvitation(call.services, call.requester, acceptance);
  return proceed(call, signIn, warnings.length > 0 ? "weak_password" : "welcome");
}
