import { Type } from "@sinclair/typebox";
import type { Caller } from "../../core/sessions/session.ts";
import { readForm } from "../../http/body.ts";
import { anyone, enrolling, maybeSignedIn, onlyIf, recently, signedIn } from "../../http/guards.ts";
import type { RequestContext } from "../../http/request-context.ts";
import { headersWith, json, noContent } from "../../http/responses.ts";
import type { Call, Guard, Refuse, Route } from "../../http/route.ts";
import { route } from "../../http/route.ts";
import { Text } from "../../http/schemas.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import type { Flow } from "./flow.ts";
import { keepIdentity, linkedIdentities, unlinkIdentity } from "./identities.ts";
import { hasProviders, providerNamed, startPath } from "./providers.ts";
import { IdentityView, identityView } from "./view.ts";

/** The part that a browser sees. It is with the pages, which are loaded on first use. */
export interface SocialPages {
  /** Gives the address at the provider to send the browser to. */
  leaveFor(
    context: RequestContext,
    name: string | undefined,
    intent: Flow["intent"],
    returnTo?: string,
  ): Promise<string>;
  start(context: RequestContext): Promise<Response>;
  callback(context: RequestContext): Promise<Response>;
  refuse: Refuse;
}

export const withProviders = <Who>(guard: Guard<Who>): Guard<Who> => onlyIf(hasProviders, guard);

function departure(
  pages: () => Promise<SocialPages>,
  intent: "link" | "reauth",
  guard: Guard<Caller>,
  summary: string,
): Route {
  return route({
    method: "POST",
    path: `/auth/social/:name/${intent}`,
    guard: withProviders(guard),
    summary,
    body: Type.Object({ return_to: Type.Optional(Text("Where to redirect the browser afterwards.", 2048)) }),
    answers: { 200: Type.Object({ url: Type.String({ description: "Redirect the browser to this URL." }) }) },
    errors: ["forbidden", "bad_gateway"],
    async handle(call) {
      // The provider sends a browser back, which has neither the token nor a cookie that binds the attempt.
      if (call.isBearer)
        throw new Refusal("forbidden", {
          detail: "This needs a browser. A bearer session cannot finish it.",
        });
      const { leaveFor } = await pages();
      return json(200, { url: await leaveFor(call, call.params.name, intent, call.body.return_to) });
    },
  });
}

/** A cross-site POST comes without `SameSite=Lax` cookies. The GET that it is turned into has them. */
async function bounce({ services, params, request }: Call): Promise<Response> {
  const path = `${startPath(providerNamed(services.config, params.name))}/callback`;
  const form = Object.entries(await readForm(request));
  const kept = form.filter(
    ([name, value]) => /^(code|state|iss|error|user)$/.test(name) && value.length <= 2048,
  );
  return new Response(null, {
    status: 303,
    headers: headersWith({ Location: `${path}?${new URLSearchParams(kept)}` }),
  });
}

export function socialRoutes(pages: () => Promise<SocialPages>): Route[] {
  const refuseBrowser: Refuse = async (refusal, context) => (await pages()).refuse(refusal, context);
  return [
    route({
      method: "GET",
      path: "/auth/social/:name",
      guard: withProviders(anyone),
      summary: "Start social login: redirect to the provider, and afterwards to `return_to`",
      answers: { 302: null },
      errors: ["bad_gateway"],
      refuseBrowser,
      handle: async (call) => (await pages()).start(call),
    }),
    route({
      method: "GET",
      path: "/auth/social/:name/callback",
      guard: withProviders(maybeSignedIn),
      summary: "Finish social login; this is the redirect URI (callback URL) to register with the provider",
      answers: { 200: "text/html", 303: null },
      errors: [
        "invalid_token",
        "provider_failed",
        "not_authenticated",
        "invalid_credentials",
        "reauth_required",
        "forbidden",
        "account_disabled",
        "sso_required",
        "email_unverified",
        "signup_closed",
        "email_taken",
        "identity_taken",
        "limit_reached",
        "rate_limited",
        "bad_gateway",
      ],
      refuseBrowser,
      handle: async (call) => (await pages()).callback(call),
    }),
    route({
      method: "POST",
      path: "/auth/social/:name/callback",
      guard: withProviders(anyone),
      summary: "Receive a provider's form_post callback, such as Apple's, and redirect to the GET route",
      anyOrigin: true,
      answers: { 303: null },
      errors: ["malformed_body", "body_too_large", "unsupported_media_type"],
      refuseBrowser,
      handle: bounce,
    }),
    departure(pages, "link", recently(signedIn), "Start linking a provider to the account"),
    departure(pages, "reauth", enrolling, "Start re-authenticating by a fresh sign-in at a linked provider"),
    route({
      method: "GET",
      path: "/auth/identities",
      guard: signedIn,
      summary: "List the provider accounts that are linked to the user",
      answers: { 200: Type.Object({ identities: Type.Array(IdentityView) }) },
      async handle({ services: { db, config }, who }) {
        const identities = await linkedIdentities(db, who.session.user.id);
        return json(200, { identities: identities.map((each) => identityView(config, each)) });
      },
    }),
    route({
      method: "POST",
      path: "/auth/identities/:id/keep",
      guard: recently(signedIn),
      summary: "Keep a suspended provider account, so that it signs in without an emailed code again",
      answers: { 200: IdentityView },
      errors: ["not_found", "rate_limited"],
      handle: async ({ services, who, params }) =>
        json(200, identityView(services.config, await keepIdentity(services, who, params.id ?? ""))),
    }),
    route({
      method: "DELETE",
      path: "/auth/identities/:id",
      guard: recently(signedIn),
      summary: "Unlink a provider account, unless it is the user's last sign-in method",
      answers: { 204: null },
      errors: ["not_found", "last_sign_in_method", "rate_limited"],
      async handle({ services, who, params }) {
        await unlinkIdentity(services, who, params.id ?? "");
        return noContent();
      },
    }),
  ];
}
