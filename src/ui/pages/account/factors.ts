import type { Caller } from "../../../core/sessions/session.ts";
import { removeOwnFactor, replaceRecoveryCodes } from "../../../features/factors/changes.ts";
import { Code } from "../../../features/factors/schemas.ts";
import { confirmSms, startSms } from "../../../features/factors/sms/enrol.ts";
import { confirmTotp, pendingTotp, startTotp } from "../../../features/factors/totp/enrol.ts";
import { enrolling, recently, signedIn } from "../../../http/guards.ts";
import { html } from "../../../http/html.ts";
import type { Route } from "../../../http/route.ts";
import { Text } from "../../../http/schemas.ts";
import { button, link, linkButton } from "../components/components.ts";
import { codeField, field, postForm } from "../components/fields.ts";
import { goTo, href, param } from "../navigation.ts";
import { type Action, action, page } from "../page.ts";
import { CODE_BLAME, codeSent } from "../sign-in/factor-prompt.ts";
import { enrolled, recoveryCodesView } from "./enrolment.ts";
import { factorsAsShown } from "./factors-as-shown.ts";
import { cancelLink, confirmation } from "./frame.ts";

const confirmWith = (confirm: typeof confirmTotp): Action<Caller> =>
  action(
    { code: Code },
    async (call, { code }) => enrolled(call, await confirm(call.services, call.who, code)),
    CODE_BLAME,
  );

const totpPage = page("account/totp", recently(enrolling), {
  async show(call, form) {
    const offer = await pendingTotp(call.services, call.who.session);
    const shared = { title: "Set up an authenticator app", footer: cancelLink(call) };
    if (!offer) {
      return {
        ...shared,
        icon: "app",
        lead: "You will need an app that makes sign-in codes, or a password manager that does.",
        body: postForm(button("Show QR code", "primary", "start")),
      };
    }
    return {
      ...shared,
      lead: "Scan this with the app, then enter the code that it shows.",
      body: html`<img class="qr" src="${offer.qr_code}" alt="QR code for your authenticator app" width="196" height="196">
<p class="setup-key">Can’t scan it? ${link(offer.uri, "Open the app")}, or enter this key:
<code>${offer.secret.replace(/.{4}(?!$)/g, "$& ")}</code></p>
${postForm([codeField(form), button("Turn on")])}`,
    };
  },
  actions: {
    confirm: confirmWith(confirmTotp),
    start: action({}, async (call) => {
      await startTotp(call.services, call.who);
      return goTo(call, "account/totp");
    }),
  },
});

const smsPage = page("account/sms", recently(enrolling), {
  show(call, form) {
    const shared = { title: "Set up text messages", icon: "phone", footer: cancelLink(call) } as const;
    if (param(call, "sent")) {
      return {
        ...shared,
        lead: "Enter the code that we texted you.",
        body: postForm([
          codeField(form, { isFirst: true }),
          button("Turn on"),
          linkButton(href(call, "account/sms"), "Send again, or use another number", "link"),
        ]),
      };
    }
    const phone = field(form, {
      name: "phone",
      label: "Phone number",
      type: "tel",
      autocomplete: "tel",
      isFirst: true,
      hint: "Start with + and the country code.",
    });
    return {
      ...shared,
      lead: "We will text you a code when you sign in. Texts can be intercepted and numbers stolen, so a passkey or an app is safer.",
      body: postForm([phone, button("Text me a code", "primary", "start")]),
    };
  },
  actions: {
    confirm: confirmWith(confirmSms),
    start: action({ phone: Text("With its country code.", 50) }, async (call, { phone }) => {
      await startSms(call.services, call.who, phone);
      return goTo(call, "account/sms", codeSent("sms"));
    }),
  },
});

const removalPage = (factor: "totp" | "sms", what: string): Route[] =>
  confirmation({
    path: `account/${factor}/remove`,
    guard: recently(signedIn),
    title: `Remove your ${what}?`,
    icon: "trash",
    lead: "Its codes will stop working. Removing your last method turns two-factor authentication off.",
    label: "Remove",
    subject: ({ services, who }) => factorsAsShown(services.db, who.session.user.id, [factor]),
    async run(call) {
      await removeOwnFactor(call.services, call.who, factor);
      return goTo(call, "account", { notice: "factor_removed" });
    },
  });

const recoveryCodesPage = confirmation({
  path: "account/recovery-codes",
  guard: recently(signedIn),
  title: "Replace your recovery codes?",
  icon: "list",
  lead: "The ones that you have now will stop working.",
  label: "Make new codes",
  look: "primary",
  run: async (call) =>
    recoveryCodesView(await replaceRecoveryCodes(call.services, call.who), href(call, "account")),
});

export const factorPages = [
  totpPage,
  smsPage,
  removalPage("totp", "authenticator app"),
  removalPage("sms", "phone number"),
  recoveryCodesPage,
].flat();
