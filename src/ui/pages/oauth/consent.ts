import type { Decision } from "../../../features/oidc-provider/authorize/authorize.ts";
import { AUTHORIZE_PATH, authorize } from "../../../features/oidc-provider/authorize/authorize.ts";
import {
  type AuthorizationRequest,
  readCallback,
} from "../../../features/oidc-provider/authorize/request.ts";
import { hostOf, isSelfRegistered } from "../../../features/oidc-provider/clients/client.ts";
import { isLoopback } from "../../../features/oidc-provider/clients/redirect-uris.ts";
import { forTheUser } from "../../../features/oidc-provider/endpoints.ts";
import { userScope } from "../../../features/oidc-provider/scopes.ts";
import { maybeSignedIn } from "../../../http/guards.ts";
import { html } from "../../../http/html.ts";
import { banner, link } from "../components/components.ts";
import { postForm } from "../components/fields.ts";
import { href, param, redirect } from "../navigation.ts";
import type { Action } from "../page.ts";
import { action, page } from "../page.ts";
import { accessList, decisionButtons } from "./access-list.ts";

const decide = (decision: Decision): Action<unknown> =>
  action({}, async (call) =>
    redirect(
      (await authorize(call, decision).catch(forTheUser)).location ??
        call.target.pathname + call.target.search,
    ),
  );

/** Its query is the authorization request, which is judged here just as at the endpoint. */
export const consentPage = page("consent", maybeSignedIn, {
  // A scope that the client was given after the page was shown must not be allowed unseen.
  async subject(call) {
    const { client } = await readCallback(call.services, call.requester, call.target.searchParams).catch(
      forTheUser,
    );
    return userScope(client, param(call, "scope"));
  },
  async show(call) {
    const { location, question } = await authorize(call).catch(forTheUser);
    if (!question) return redirect(location);
    const { client, redirectUri } = question;
    const switchAccount = href(call, "logout", { return_to: AUTHORIZE_PATH + call.target.search });
    return {
      title: `Continue to ${client.name}?`,
      icon: "shield",
      lead: html`This app, at <b>${hostOf(client, redirectUri)}</b>, asks to:`,
      body: [
        accessList(question),
        warnings(question).map((text) => banner("warning", text)),
        postForm(decisionButtons()),
      ],
      footer: html`You are signed in as <b>${call.who?.user.email}</b>. ${link(switchAccount, "Switch account")}`,
      hasSignOut: true,
      leadsAway: true,
    };
  },
  // A form without an intent gets the first.
  actions: { deny: decide("deny"), allow: decide("allow") },
});

function warnings({ client, redirectUri }: AuthorizationRequest): string[] {
  if (!isSelfRegistered(client)) return [];
  const source = client.documentUrl
    ? `Its name comes from ${hostOf(client, client.documentUrl)}`
    : "It chose its own name";
  return [
    `No administrator has checked this app. ${source}, so allow it only if you have just asked it to sign in.`,
    ...(isLoopback(redirectUri)
      ? ["It runs on your own device, where any program could be using its name."]
      : []),
  ];
}
