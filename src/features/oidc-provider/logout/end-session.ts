import { logOut } from "../../../core/sessions/end.ts";
import type { RequestContext } from "../../../http/request-context.ts";
import { PAGES } from "../../../http/route.ts";
import { withQuery } from "../../forward-auth/return-to.ts";
import { isSelfRegistered } from "../clients/client.ts";
import { findClient } from "../clients/find.ts";
import { postLogoutUrisOf } from "../clients/history.ts";
import { isRegistered } from "../clients/redirect-uris.ts";
import { OAuthError } from "../errors.ts";
import { readIdTokenHint } from "../keys/signing.ts";
import type { OAuthParameters } from "../parameters.ts";
import { withParameters } from "../parameters.ts";

/** RP-initiated logout. Gives the address that the browser goes to next. */
export async function endSession(context: RequestContext, parameters: OAuthParameters): Promise<string> {
  const { services, session, target } = context;
  const { id_token_hint, post_logout_redirect_uri: uri, state } = parameters;
  const hint = id_token_hint === undefined ? undefined : await readIdTokenHint(services, id_token_hint);
  if (id_token_hint !== undefined && (!hint || hint.aud !== (parameters.client_id ?? hint.aud))) {
    throw new OAuthError(
      "invalid_request",
      "The id_token_hint is not one that this server issued to the app.",
    );
  }
  let destination = uri;
  if (uri !== undefined) {
    const client = await findClient(services, hint?.aud ?? parameters.client_id ?? "");
    if (!client || !isRegistered(postLogoutUrisOf(client), uri))
      throw new OAuthError("invalid_request", "The post_logout_redirect_uri is not registered for the app.");
    // Anyone can register a client, and must not get a link of ours that sends every visitor on to their site.
    if (isSelfRegistered(client) && !(session && hint?.sid === session.id)) destination = undefined;
  }
  // Any site can link here, so only a token of this very session spares the user the question.
  if (session && hint?.sid !== session.id)
    return withQuery(services, `${PAGES}/logout`, {
      return_to: destination && target.pathname + target.search,
    });
  if (session) {
    await logOut(services, context.requester);
    context.cookies.endSession();
  }
  return destination ? withParameters(destination, { state }) : `${PAGES}/login?notice=signed_out`;
}
