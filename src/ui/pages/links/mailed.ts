import { Type } from "@sinclair/typebox";
import { isInvitation, peekLink } from "../../../core/notices/links.ts";
import { allowsPassword } from "../../../core/users/required-providers.ts";
import { disown } from "../../../features/account/not-me.ts";
import { resetPassword } from "../../../features/passwords/reset.ts";
import { anyone } from "../../../http/guards.ts";
import { html } from "../../../http/html.ts";
import { Name, NewPassword } from "../../../http/schemas.ts";
import { missingField } from "../../../platform/lib/errors.ts";
import { button } from "../components/components.ts";
import { accountHint, newPasswordField, postForm } from "../components/fields.ts";
import { goTo } from "../navigation.ts";
import { action, page } from "../page.ts";
import { awaitingAdministrator } from "../sign-in/awaiting-administrator.ts";
import { accept, invitationView } from "./invitation.ts";
import { backToSignIn, checkInbox, deadLink, linkDestination, tokenOf } from "./request.ts";
import { verifyPage } from "./verify.ts";

// The pages that mailed links open. Mail scanners open them too, so only their forms use a link up.

const resetPage = page("reset", anyone, {
  recall: linkDestination("reset_password"),
  async show(call, form) {
    const found = await peekLink(call.services, "reset_password", tokenOf(call));
    if (!found) return deadLink(call, "forgot");
    if (isInvitation(found.token)) return invitationView(call, form, found.account);
    if (!call.services.config.PASSWORD_SIGN_IN) return deadLink(call, "forgot");
    const { email } = found.account;
    return {
      title: "Choose a new password",
      lead: html`For <b>${email}</b>`,
      body: postForm([
        accountHint(email),
        newPasswordField(form, call.services.config, { isFirst: true }),
        button("Save password"),
      ]),
      footer: backToSignIn(call),
    };
  },
  actions: {
    reset: action(
      { new_password: Type.Optional(NewPassword), name: Type.Optional(Name) },
      async (call, input) => {
        const found = await peekLink(call.services, "reset_password", tokenOf(call));
        if (found && isInvitation(found.token)) return accept(call, { ...input, token: tokenOf(call) });
        const { new_password } = input;
        if (new_password === undefined) throw missingField("new_password");
        const { warnings } = await resetPassword(call.services, call.requester, {
          new_password,
          token: tokenOf(call),
        });
        const notice = warnings.length > 0 ? "weak_password" : "password_reset";
        return goTo(call, "login", { notice });
      },
    ),
  },
});

const notMePage = page("not-me", anyone, {
  async show(call) {
    const link = await peekLink(call.services, "not_me", tokenOf(call));
    if (!link) return deadLink(call, "forgot");
    const getsReset = allowsPassword(call.services.config, link.token.data.email);
    return {
      title: "Wasn’t you?",
      icon: "shield",
      lead: "Someone else may have got in. Securing your account will:",
      body: html`<ul class="steps"><li>sign out every device;</li>
<li>remove the sign-in methods added since, and keep the account at this address${getsReset ? ";" : "."}</li>
${getsReset && html`<li>replace your password, with a link that we email you.</li>`}</ul>
${postForm(button("Secure my account", "danger"))}`,
      footer: "If it was you, just close this page.",
    };
  },
  actions: {
    disown: action({}, async (call) => {
      const { awaitsAdministrator, awaitsPassword } = await disown(
        call.services,
        call.requester,
        tokenOf(call),
      );
      if (awaitsAdministrator) return awaitingAdministrator("Every device is signed out.");
      if (!awaitsPassword) return goTo(call, "login", { notice: "signed_out" });
      return checkInbox(
        call,
        "Every device is signed out. We have sent you a link to choose a new password.",
      );
    }),
  },
});

export const mailedLinkPages = [resetPage, verifyPage, notMePage].flat();
