import type { Services } from "../../../core/services.ts";
import type { Requester } from "../../../platform/lib/requester.ts";
import { seconds } from "../../../platform/lib/time.ts";
import { clientIdOf, isPublicClient, requireGrantType, userResource } from "../clients/client.ts";
import { isRegistered } from "../clients/redirect-uris.ts";
import { findOrFetchClient } from "../clients/self-registration.ts";
import type { OAuthClient } from "../clients/store.ts";
import { OAuthError } from "../errors.ts";
import type { Access } from "../grants/approve.ts";
import type { IdTokenHint } from "../keys/signing.ts";
import { readIdTokenHint } from "../keys/signing.ts";
import type { OAuthParameters } from "../parameters.ts";
import { readParameters, required, wordsOf } from "../parameters.ts";
import { userScope } from "../scopes.ts";

/** Where an answer may be sent. Until this is known, an error is shown to the user and goes nowhere. */
export interface Callback {
  client: OAuthClient;
  redirectUri: string;
  state: string | undefined;
}

export interface AuthorizationRequest extends Callback, Access {
  parameters: OAuthParameters;
  prompts: string[];
  /** In milliseconds. */
  maxAge: number | undefined;
  hint: IdTokenHint | undefined;
}

export async function readCallback(
  services: Services,
  requester: Requester,
  query: URLSearchParams,
): Promise<Callback> {
  const {
    client_id = "",
    redirect_uri = "",
    state,
  } = readParameters(
    new URLSearchParams([...query].filter(([name]) => ["client_id", "redirect_uri", "state"].includes(name))),
  );
  const client = await findOrFetchClient(services, requester, client_id);
  if (!client)
    throw new OAuthError("invalid_client", "The app that sent you here is not registered with this server.");
  if (!isRegistered(client.settings.redirect_uris, redirect_uri))
    throw new OAuthError(
      "invalid_request",
      "The redirect_uri of the app that sent you here is missing or not registered.",
    );
  return { client, redirectUri: redirect_uri, state };
}

export async function readRequest(
  services: Services,
  callback: Callback,
  query: URLSearchParams,
): Promise<AuthorizationRequest> {
  const { client } = callback;
  const parameters = readParameters(query);
  const {
    response_mode = "query",
    code_challenge,
    code_challenge_method,
    max_age,
    id_token_hint,
  } = parameters;
  const invalid = (description: string): OAuthError => new OAuthError("invalid_request", description);
  if (parameters.request) throw new OAuthError("request_not_supported", "Request objects are not supported.");
  if (parameters.request_uri)
    throw new OAuthError("request_uri_not_supported", "Request objects are not supported.");
  if (required(parameters, "response_type") !== "code")
    throw new OAuthError("unsupported_response_type", "The only supported response_type is code.");
  if (response_mode !== "query") throw invalid("The only supported response_mode is query.");
  requireGrantType(client, "authorization_code");
  const needsPkce = isPublicClient(client) || (code_challenge ?? code_challenge_method) !== undefined;
  if (needsPkce && (code_challenge_method !== "S256" || !/^[\w-]{43}$/.test(code_challenge ?? "")))
    throw invalid("PKCE is required. Send a code_challenge with the code_challenge_method S256.");
  const prompts = wordsOf(parameters.prompt);
  if (prompts.includes("none") && prompts.length > 1)
    throw invalid("prompt=none cannot be combined with another prompt value.");
  if (max_age !== undefined && !/^\d{1,10}$/.test(max_age))
    throw invalid("The max_age must be a number of seconds.");
  const resource = userResource(services.config, client, parameters.resource);
  const hint = id_token_hint === undefined ? undefined : await readIdTokenHint(services, id_token_hint);
  if (id_token_hint !== undefined && hint?.aud !== clientIdOf(client))
    throw invalid("The id_token_hint is not one that this server issued to the client.");
  const maxAge = max_age === undefined ? undefined : seconds(Number(max_age));
  return {
    ...callback,
    parameters,
    scope: userScope(client, parameters.scope),
    resource,
    prompts,
    maxAge,
    hint,
  };
}
