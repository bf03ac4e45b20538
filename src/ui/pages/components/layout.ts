import { returnOrigins } from "../../../features/forward-auth/return-to.ts";
import { type Content, type Html, html } from "../../../http/html.ts";
import type { RequestContext } from "../../../http/request-context.ts";
import { headersWith, retryAfter, statusOf } from "../../../http/responses.ts";
import type { Config } from "../../../platform/config/config.ts";
import { isWebOrigin } from "../../../platform/config/cookie-scope.ts";
import type { Refusal } from "../../../platform/lib/errors.ts";
import { type AssetName, assetUrl, type ScriptName, scriptIntegrity } from "../assets/catalogue.ts";
import { bindForms } from "../binding.ts";
import { href, param, returnTo } from "../navigation.ts";
import { findNotice } from "../notices.ts";
import { attributes, banner, button, link } from "./components.ts";
import { postForm } from "./fields.ts";
import { type IconName, icon } from "./icons.ts";

export interface NavItem {
  label: string;
  url: string;
  icon: IconName;
  isCurrent?: boolean;
}

export interface View {
  title: string;
  lead?: Content;
  body?: Content;
  /** With it the page is wide, under a top bar. Without it, a narrow card. */
  nav?: NavItem[];
  /** Above a card's title. */
  icon?: IconName;
  /** At the foot of a card. */
  footer?: Content;
  /** The card has its own way to sign out, and needs no link below it. */
  hasSignOut?: true;
  /** One of its forms may end in a redirect to another site, though the page has no `return_to`. */
  leadsAway?: true;
  /** Postern's origin, for a page that a proxy may show at another. */
  home?: string;
  scripts?: ScriptName[];
  status?: number;
}

interface Circumstances {
  /** See `Page.subject`. */
  subject?: string;
  refusal?: Refusal;
  /** Those that belong to no field. */
  errors?: string[];
}

export function render(
  context: RequestContext,
  view: View,
  { subject, refusal, errors = [] }: Circumstances = {},
): Response {
  const { config } = context.services;
  const notice = context.request.method !== "POST" && !refusal && findNotice(param(context, "notice"));
  const banners = [notice && banner(...notice), errors.map((error) => banner("danger", error))];
  const stylesheets = [asset(config, view, "postern"), asset(config, view, "brand")];
  const scripts: ScriptName[] = ["forms", ...(view.scripts ?? [])];
  const document = html`<!doctype html><html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark"><meta name="robots" content="noindex">
<title>${refusal && "Error: "}${view.title} · ${config.APP_NAME}</title>
<link rel="icon" href="${asset(config, view, "logo")}">
${stylesheets.map((url) => url && html`<link rel="stylesheet" href="${url}">`)}
${scripts.map((name) => html`<script type="module" src="${asset(config, view, name)}"${attributes({ integrity: scriptIntegrity(config, name) })}></script>`)}
</head>${view.nav ? wide(context, view, view.nav, banners) : card(context, view, banners)}</html>`;

  const headers = headersWith({
    "Content-Type": "text/html; charset=utf-8",
    "Content-Security-Policy": securityPolicy(context, view),
    // Under no-referrer a form is sent with `Origin: null`. This still keeps a link's token from leaking.
    "Referrer-Policy": "strict-origin",
  });
  const wait = refusal && retryAfter(refusal);
  if (wait) headers.set("Retry-After", String(wait));
  const status = refusal ? statusOf(refusal) : view.status;
  return new Response(bindForms(context, document, subject).text, { status, headers });
}

function asset(config: Config, { home = "" }: View, name: AssetName): string | undefined {
  const url = assetUrl(config, name);
  return url?.startsWith("/") ? home + url : url;
}

function securityPolicy(context: RequestContext, view: View): string {
  const { config } = context.services;
  const assets = config.ASSET_BASE_URL ? new URL(config.ASSET_BASE_URL).origin : (view.home ?? "'self'");
  // Chromium holds every redirect after a form to `form-action`, and a destination may send the visitor on to anywhere.
  const leadsAway = view.leadsAway || returnTo(context) || (config.APP_URL && !view.nav);
  const formTargets = ["'self'", ...returnOrigins(config).filter(isWebOrigin)];
  return [
    "default-src 'none'",
    `script-src ${assets}`,
    ...(view.scripts?.includes("captcha") ? ["worker-src 'self'"] : []),
    `style-src ${assets}`,
    `img-src ${assets} data:`,
    "font-src data:",
    "connect-src 'self'",
    ...(leadsAway ? [] : [`form-action ${formTargets.join(" ")}`]),
    "base-uri 'none'",
    "frame-ancestors 'none'",
  ].join("; ");
}

const brand = (config: Config, view: View): Html =>
  html`<p class="brand"><img src="${asset(config, view, "logo")}" alt="" height="32"><span>${config.APP_NAME}</span></p>`;

const heading = ({ title, lead }: View): Html =>
  html`<div class="heading"><h1>${title}</h1>${lead && html`<p>${lead}</p>`}</div>`;

function card(context: RequestContext, view: View, banners: Content): Html {
  // A sign-in that interrupts a form leads back to it, and may have been another account's.
  const signOut = context.session &&
    !view.hasSignOut && [
      html`<bdi>${context.session.user.email}</bdi> · `,
      link((view.home ?? "") + href(context, "logout"), "Sign out"),
    ];
  return html`<body class="narrow"><header>${brand(context.services.config, view)}</header><main class="card"><div class="card-body">
${view.icon && html`<span class="tile emblem">${icon(view.icon)}</span>`}${heading(view)}${banners}${view.body}</div>
${view.footer && html`<div class="card-footer">${view.footer}</div>`}</main>
${signOut && html`<footer>${signOut}</footer>`}</body>`;
}

function wide(context: RequestContext, view: View, nav: NavItem[], banners: Content): Html {
  const items = nav.map(
    (item) =>
      html`<a href="${item.url}"${attributes({ "aria-current": item.isCurrent && "page" })}>${icon(item.icon)}${item.label}</a>`,
  );
  return html`<body class="wide"><header class="bar"><a class="skip" href="#content">Skip to content</a>
${brand(context.services.config, view)}<span class="who">${context.session?.user.email}</span>
${postForm(button("Sign out", "plain"), href(context, "logout"))}</header>
<div class="columns"><nav aria-label="Sections">${items}</nav>
<main id="content">${heading(view)}${banners}${view.body}</main></div></body>`;
}
