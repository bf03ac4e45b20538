import { limitsDomains, signUpDomains, signUpNeedsProof } from "../../../core/users/admission.ts";
import { emailFrom } from "../../../core/users/user.ts";
import { Code } from "../../../features/factors/schemas.ts";
import { SENT_CODE_LIFETIME } from "../../../features/factors/sent-codes.ts";
import type { Arrival } from "../../../features/social/arrival.ts";
import { withConfirmedAddress, withUnprovedAddress } from "../../../features/social/arrival.ts";
import type { Mailed, MailedSecret, Pending } from "../../../features/social/pending.ts";
import { openPending, redeemMailed, sealPending } from "../../../features/social/pending.ts";
import { providerNamed } from "../../../features/social/providers.ts";
import { nameOf } from "../../../features/social/round-trip.ts";
import { withProviders } from "../../../features/social/routes.ts";
import type { Visitor } from "../../../features/social/sign-in.ts";
import { maybeSignedIn } from "../../../http/guards.ts";
import { html } from "../../../http/html.ts";
import type { RequestContext } from "../../../http/request-context.ts";
import { Email } from "../../../http/schemas.ts";
import { button, link, linkButton } from "../components/components.ts";
import { codeField, emailField, hidden, postForm } from "../components/fields.ts";
import type { View } from "../components/layout.ts";
import { Form } from "../form.ts";
import { backToSignIn } from "../links/request.ts";
import { goTo, href, ownCookie, param, proceed } from "../navigation.ts";
import { action, page } from "../page.ts";
import { CODE_BLAME } from "../sign-in/factor-prompt.ts";

const COOKIE = "postern_identity";

const pendingOf = (context: RequestContext): Pending | undefined =>
  openPending(context.services, ownCookie(context, COOKIE));

const expired = (context: RequestContext): Response => goTo(context, "login", { notice: "expired" });

export async function goOn(context: RequestContext, { signIn, pending }: Arrival): Promise<Response> {
  if (pending) {
    context.cookies.set(COOKIE, sealPending(context.services, pending), SENT_CODE_LIFETIME);
    return goTo(context, "social");
  }
  if (ownCookie(context, COOKIE)) context.cookies.clear(COOKIE);
  return proceed(context, signIn);
}

function visitorOf({ services, requester }: RequestContext, { provider, profile }: Pending): Visitor {
  return { requester, profile, provider: providerNamed(services.config, provider) };
}

/** For someone whom a provider has identified, and who still owes an address or the code that was mailed to one. */
export const pendingPage = page("social", withProviders(maybeSignedIn), {
  isStep: true,
  subject(call) {
    const pending = pendingOf(call);
    return pending && nameOf(pending.profile);
  },
  show(call, form) {
    const pending = pendingOf(call);
    if (param(call, "token")) return pending?.mailed ? linkView(call, pending) : strayLinkView(call);
    if (!pending) return expired(call);
    const { mailed } = pending;
    const asksForCode = mailed && (mailed.isOwnAccount || !param(call, "change"));
    return asksForCode ? codeView(call, form, pending, mailed) : addressView(call, form, pending);
  },
  actions: {
    address: action({ email: Email }, async (call, input) => {
      const pending = pendingOf(call);
      if (!pending || pending.mailed?.isOwnAccount) return expired(call);
      const email = emailFrom(call.services.config, input.email);
      const arrival = await withUnprovedAddress(call.services, visitorOf(call, pending), email);
      if (!arrival) return expired(call);
      // Asking for code after code must not keep the provider's word good for ever.
      if (arrival.pending) arrival.pending.expiresAt = Math.min(arrival.pending.expiresAt, pending.expiresAt);
      return goOn(call, arrival);
    }),
    code: action({ code: Code }, (call, { code }) => confirm(call, { code }), CODE_BLAME),
    link: action({}, (call) => confirm(call, { token: param(call, "token") ?? "" }), {
      invalid_code: { field: "", message: "That link has expired, or belongs to another sign-in." },
    }),
  },
});

async function confirm(context: RequestContext, secret: MailedSecret): Promise<Response> {
  const { services, requester } = context;
  const pending = pendingOf(context);
  if (!pending?.mailed) return expired(context);
  await redeemMailed(services, requester, pending, pending.mailed, secret);
  const visitor = { ...visitorOf(context, pending), confirmed: pending.mailed.email };
  const signIn = await withConfirmedAddress(services, visitor);
  return signIn ? goOn(context, { signIn }) : expired(context);
}

/** Opening the link changes nothing, as mail scanners open links too. */
function linkView(context: RequestContext, pending: Pending): View {
  const { label } = providerNamed(context.services.config, pending.provider);
  return {
    title: "Confirm your email address",
    icon: "mail",
    lead: `This finishes the sign-in with ${label} that you began in this browser.`,
    body: postForm(button("Continue", "primary", "link")),
    footer: link(href(context, "social"), "Type the code instead"),
  };
}

const strayLinkView = (context: RequestContext): View => ({
  title: "This link does not work here",
  icon: "alert",
  lead: "It works once, for 10 minutes, and only in the browser where you began to sign in. If that is another browser, type the code from the email there.",
  body: linkButton(href(context, "login"), "Go to sign-in", "primary"),
});

function addressView(context: RequestContext, form: Form, pending: Pending): View {
  const { config } = context.services;
  const { label } = providerNamed(config, pending.provider);
  const filled = form.refusal ? form : new Form({ email: pending.mailed?.email ?? pending.profile.email });
  const hint = limitsDomains(config) && `Use your email address at ${signUpDomains(config)}.`;
  return {
    title: "Your email address",
    icon: "mail",
    lead: pending.profile.email
      ? "To finish creating your account, we will send a code to this email address."
      : `${label} did not give us an email address. Your account needs one, for notices and recovery.`,
    body: postForm([
      emailField(filled, { isFirst: true, hint }),
      button(signUpNeedsProof(config) ? "Send a code" : "Create account", "primary", "address"),
    ]),
    footer: backToSignIn(context),
  };
}

function codeView(context: RequestContext, form: Form, pending: Pending, mailed: Mailed): View {
  const { label } = providerNamed(context.services.config, pending.provider);
  return {
    title: "Check your inbox",
    icon: "mail",
    // The identity may be an intruder's, who is not told the account's address.
    lead: mailed.isOwnAccount
      ? `Before ${label} can sign in to this account again, enter the code that we sent to the account’s email address.`
      : html`We have written to <b>${mailed.email}</b>. Enter the code from that message, or follow its advice.`,
    body: postForm([hidden("intent", "code"), codeField(form, { isFirst: true }), button("Continue")]),
    footer: mailed.isOwnAccount
      ? backToSignIn(context)
      : link(href(context, "social", { change: "1" }), "Send it again, or use another email address"),
  };
}
