import { ChallengeMethod, Code } from "../../../features/factors/schemas.ts";
import { sendSmsCode } from "../../../features/factors/sms/send.ts";
import { answerChallenge } from "../../../features/sign-in/challenge.ts";
import { challengeMethods } from "../../../features/sign-in/complete.ts";
import { challenged } from "../../../http/guards.ts";
import { button } from "../components/components.ts";
import { postForm } from "../components/fields.ts";
import { goTo, welcome } from "../navigation.ts";
import { action, page } from "../page.ts";
import { awaitingAdministrator } from "./awaiting-administrator.ts";
import { CODE_BLAME, codeSent, factorPrompt } from "./factor-prompt.ts";
import { passkeySignIn } from "./login.ts";

export const secondFactorPage = page("mfa", challenged, {
  isStep: true,
  subject: ({ who }) => who.account.uid,
  async show(call, form) {
    const methods = await challengeMethods(call.services.db, call.who.account);
    const footer = postForm(button("Back to sign-in", "link", "cancel"));
    if (methods.length === 0) return { ...awaitingAdministrator(), footer };
    return {
      title: methods.includes("email") ? "Check your inbox" : "Two-factor authentication",
      ...factorPrompt(call, form, { page: "mfa", methods }),
      footer,
    };
  },
  actions: {
    code: action(
      { method: ChallengeMethod, code: Code },
      async (call, answer) =>
        welcome(call, await answerChallenge(call.services, call.requester, call.who, answer)),
      CODE_BLAME,
    ),
    passkey: passkeySignIn,
    send: action({}, async (call) => {
      const { services, requester, who } = call;
      await sendSmsCode(services, { requester, user: who.account, actor: "anonymous" }, who.tokenHash);
      return goTo(call, "mfa", codeSent("sms"));
    }),
    cancel: action({}, (call) => {
      call.cookies.clear("mfa_challenge");
      return goTo(call, "login");
    }),
  },
});
