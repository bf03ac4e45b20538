import type { Caller } from "../../../core/sessions/session.ts";
import { arrive } from "../../../features/social/arrival.ts";
import type { Flow } from "../../../features/social/flow.ts";
import { openFlow } from "../../../features/social/flow.ts";
import { linkIdentity, reauthWithProvider } from "../../../features/social/identities.ts";
import { usableName } from "../../../features/social/profile.ts";
import { providerNamed, providersOf } from "../../../features/social/providers.ts";
import { comeBack, staleFlow } from "../../../features/social/round-trip.ts";
import type { SocialPages } from "../../../features/social/routes.ts";
import type { RequestContext } from "../../../http/request-context.ts";
import { found } from "../../../http/responses.ts";
import type { ErrorCode } from "../../../platform/lib/errors.ts";
import { Refusal } from "../../../platform/lib/errors.ts";
import { link, linkButton } from "../components/components.ts";
import { render } from "../components/layout.ts";
import { sentence } from "../form.ts";
import { againFromThisSite } from "../from-this-site.ts";
import { findDestination, goTo, href, param, redirect, returnTo } from "../navigation.ts";
import { explain } from "../refusals.ts";
import { afterReauth } from "../sign-in/reauth.ts";
import { startUrl } from "./buttons.ts";
import { browserOf, leaveFor } from "./leave.ts";
import { goOn } from "./pending.ts";

export const socialPages: SocialPages = { leaveFor, start, callback, refuse };

/** Where each kind of round trip sets out from. */
const ORIGINS: Record<Flow["intent"], [page: string, label: string]> = {
  "sign-in": ["login", "Go to sign-in"],
  link: ["account", "Back to your account"],
  reauth: ["reauth", "Go back"],
};

async function start(context: RequestContext): Promise<Response> {
  await findDestination(context);
  return found(await leaveFor(context, context.params.name, "sign-in"));
}

function flowOf(context: RequestContext): Flow | undefined {
  const browser = browserOf(context);
  const state = param(context, "state") ?? "";
  return browser ? openFlow(context.services, context.params.name ?? "", browser, state) : undefined;
}

async function callback(context: RequestContext): Promise<Response> {
  const { services, requester, session, target } = context;
  const provider = providerNamed(services.config, context.params.name);
  const flow = flowOf(context);
  if (!flow) throw staleFlow();
  const again = againFromThisSite(context);
  if (again) return again;
  await findDestination(context, async () => flow.returnTo);
  // Apple has a word of its own.
  if (/^(access_denied|user_cancelled_authorize)$/.test(param(context, "error") ?? ""))
    return goTo(context, ORIGINS[flow.intent][0], { notice: "provider_cancelled" });
  if (flow.intent !== "sign-in" && (!session || session.id !== flow.sessionId))
    throw new Refusal("not_authenticated", { detail: "You have been signed out since this began." });

  const profile = await comeBack(services, requester, provider, flow, target.searchParams);
  if (flow.intent === "sign-in") {
    if (provider.name === "apple") profile.name ??= nameFromApple(param(context, "user"));
    return goOn(context, await arrive(services, { requester, provider, profile }));
  }
  const caller = { requester, session } as Caller;
  if (flow.intent === "reauth")
    return afterReauth(context, reauthWithProvider(services, caller, provider, profile));
  await linkIdentity(services, caller, provider, profile);
  return redirect(returnTo(context) ?? href(context, "account", { notice: "identity_linked" }));
}

/** Apple gives the name only once, and beside the token. Nothing else is taken from there, as it is not signed. */
function nameFromApple(user = "{}"): string | null {
  try {
    const { firstName, lastName } = JSON.parse(user).name;
    return usableName([firstName, lastName].filter((part) => typeof part === "string").join(" "));
  } catch {
    return null;
  }
}

const WORTH_ANOTHER_TRY: ErrorCode[] = ["invalid_token", "provider_failed", "bad_gateway", "unavailable"];

function refuse(refusal: Refusal, context: RequestContext): Response {
  const provider = providersOf(context.services.config).find(({ name }) => name === context.params.name);
  if (!provider) return explain(refusal, context);
  const intent = flowOf(context)?.intent ?? "sign-in";
  const [page, label] = ORIGINS[intent];
  const mayRetry = intent === "sign-in" && WORTH_ANOTHER_TRY.includes(refusal.code);
  const wayOn = mayRetry
    ? {
        body: linkButton(startUrl(context, provider), "Try again", "primary"),
        footer: link(href(context, page), label),
      }
    : { body: linkButton(href(context, page), label, "primary") };
  const title = `Could not ${intent === "link" ? "link" : "continue with"} ${provider.label}`;
  return render(context, { title, icon: "alert", lead: sentence(refusal), ...wayOn }, { refusal });
}
