import { html } from "../../http/html.ts";
import type { RequestContext } from "../../http/request-context.ts";
import { statusOf } from "../../http/responses.ts";
import { PAGES } from "../../http/route.ts";
import type { ErrorCode, Refusal } from "../../platform/lib/errors.ts";
import { button, link, linkButton } from "./components/components.ts";
import { postForm } from "./components/fields.ts";
import { render, type View } from "./components/layout.ts";
import { sentence } from "./form.ts";
import { goTo, href } from "./navigation.ts";

/** Refusals that another page can remedy. */
const REMEDIES: Partial<Record<ErrorCode, string>> = {
  not_authenticated: "login",
  reauth_required: "reauth",
  mfa_enrolment_required: "enrol",
};

const TITLES: Partial<Record<ErrorCode, string>> = {
  forbidden: "No access",
  not_found: "Not found",
  method_not_allowed: "Not a page",
  signup_closed: "Sign-up is closed",
};

/** Where the API's words are for programmers. */
const LEADS: Partial<Record<ErrorCode, string>> = {
  not_found: "There is nothing at this URL. The link may be out of date.",
  method_not_allowed: "This URL cannot be opened that way.",
  cross_origin:
    "This request came from another site, or from a different URL than the usual one, so nothing was done.",
};

export const hasRemedy = ({ code }: Refusal): boolean => code in REMEDIES;

interface Where {
  /** What the visitor wanted. */
  asked?: string;
  /** Postern's origin, for a page that may be shown at another. */
  home?: string;
}

/** Sends the visitor for the remedy and back to this page, or says what is wrong. */
export function refusePage(refusal: Refusal, context: RequestContext): Response {
  const remedy = REMEDIES[refusal.code];
  const asked = context.target.pathname + context.target.search;
  return remedy ? goTo(context, remedy, { return_to: asked }) : explain(refusal, context, { asked });
}

/** A page that says what is wrong, and offers a way on. */
export function explain(refusal: Refusal, context: RequestContext, where: Where = {}): Response {
  const view: View = {
    title: TITLES[refusal.code] ?? "Something went wrong",
    icon: "alert",
    lead: LEADS[refusal.code] ?? refusal.particulars.errors?.[0]?.message ?? sentence(refusal),
    home: where.home,
    ...wayOn(refusal, context, where),
  };
  return render(context, view, { refusal });
}

/** For a form that was shown to another account than the one that is signed in, or whose sign-in is pending. */
export function accountChanged(
  context: RequestContext,
  state: "signed in" | "pending" = "signed in",
): Response {
  const { session, target } = context;
  const signedIn = state === "signed in" && session?.user.email;
  return render(context, {
    title: "The account has changed",
    icon: "alert",
    lead: signedIn
      ? html`That page was opened for another account, so nothing was done. You are now signed in as <b>${signedIn}</b>.`
      : "This browser has started to sign in to another account since that page was opened, so nothing was done.",
    body: linkButton(
      target.pathname + target.search,
      signedIn ? "Continue with this account" : "Continue with the newer sign-in",
      "primary",
    ),
    footer: signedIn
      ? link(href(context, "account"), "Go to your account")
      : link(href(context, "login"), "Back to sign-in"),
    status: 409,
  });
}

type Destination = [url: string, label: string];

function wayOn(refusal: Refusal, context: RequestContext, { asked, home = "" }: Where): Partial<View> {
  const { session, services } = context;
  const { APP_URL, PUBLIC_URL = "" } = services.config;
  const start: Destination = session
    ? [home + href(context, "account"), "Go to your account"]
    : [home + href(context, "login"), "Go to sign-in"];
  const app: Destination | undefined =
    APP_URL && APP_URL !== asked && !home ? [APP_URL, "Go to the home page"] : undefined;

  if (refusal.code === "forbidden" && session) {
    const signOut = home + href(context, "logout", { return_to: asked });
    // No other origin may post to Postern's forms.
    const isAtHome = !home || asked?.startsWith(`${home}/`);
    return {
      lead: html`${sentence(refusal)} You are signed in as <b>${session.user.email}</b>. Ask an administrator for access, or use another account.`,
      body: isAtHome
        ? postForm(button("Switch account"), signOut)
        : linkButton(signOut, "Switch account", "primary"),
      footer: link(...(app ?? start)),
      hasSignOut: true,
      leadsAway: true,
    };
  }
  if (refusal.code === "cross_origin") {
    // Such as the sign-out page, for an app on another origin that posted to it.
    const page = asked?.startsWith(PAGES) ? asked : href(context, "login");
    return { body: linkButton(PUBLIC_URL + page, "Continue here", "primary") };
  }
  if (asked && (statusOf(refusal) >= 500 || refusal.code === "rate_limited"))
    return { body: linkButton(asked, "Try again", "primary"), footer: link(...start) };
  if (app && refusal.code === "not_found")
    return { body: linkButton(...app, "primary"), footer: link(...start) };
  return { body: linkButton(...start, "primary") };
}

/** For a page that is only a step on the way to `return_to`, and so not worth coming back to. */
export function refuseStep(refusal: Refusal, context: RequestContext): Response {
  const remedy = REMEDIES[refusal.code];
  if (!remedy) return refusePage(refusal, context);
  const notice = remedy === "login" && context.request.method === "POST" ? "expired" : undefined;
  return goTo(context, remedy, { notice });
}
