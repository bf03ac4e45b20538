import * as oauth from "oauth4webapi";
import type { Services } from "../../core/services.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import { minutes, seconds } from "../../platform/lib/time.ts";
import { clientAuth } from "./client-auth.ts";
import type { Discovered } from "./discovery.ts";
import { discover } from "./discovery.ts";
import type { Flow } from "./flow.ts";
import { nonceOf, verifierOf } from "./flow.ts";
import type { Claims } from "./presets.ts";
import type { Profile } from "./profile.ts";
import { profileFrom } from "./profile.ts";
import type { Provider } from "./providers.ts";
import { canDemandSignIn, redirectUri, withoutSlash } from "./providers.ts";
import type { Send } from "./transport.ts";
import { endpoint, getJson, sender, Unreachable } from "./transport.ts";

// The authorization code flow, as its client. No token leaves this file. It is loaded on first use.

/** For all the requests of one step together. */
const PATIENCE = seconds(8);
const CLOCK_TOLERANCE = seconds(30);

/** `prompt` alone could be cut from the URL. With `max_age`, the ID token must say when they signed in. */
const FRESH_SIGN_IN = { prompt: "login", max_age: "0" };
/** A year. It is there only to get that `auth_time`. */
const ANY_SIGN_IN = { max_age: "31536000" };

export async function authorizationUrl(
  services: Services,
  provider: Provider,
  flow: Flow,
  state: string,
): Promise<string> {
  try {
    const { metadata } = await discover(provider, sender(provider, PATIENCE), services.clock());
    const url = endpoint(provider, metadata.authorization_endpoint);
    const parameters = {
      response_type: "code",
      client_id: provider.config.CLIENT_ID,
      redirect_uri: redirectUri(services.config, provider),
      scope: provider.scope,
      state,
      code_challenge: await oauth.calculatePKCECodeChallenge(verifierOf(services, flow)),
      code_challenge_method: "S256",
      ...(!provider.oauth && { nonce: nonceOf(services, flow) }),
      ...provider.parameters?.(provider.config),
      ...(flow.intent === "reauth" && (provider.reauthParameters ?? FRESH_SIGN_IN)),
      ...(flow.intent === "sign-in" && canDemandSignIn(provider) && ANY_SIGN_IN),
    };
    for (const [name, value] of Object.entries(parameters)) url.searchParams.set(name, value);
    // Apple takes no + for a space.
    return url.href.replaceAll("+", "%20");
  } catch (error) {
    logFault(services, provider, error);
    throw notAnswering(provider);
  }
}

/** Trades the callback's code for who the person is. Undefined if the provider's answer does not hold up. */
export async function identify(
  services: Services,
  provider: Provider,
  flow: Flow,
  callback: URLSearchParams,
): Promise<Profile | undefined> {
  try {
    const send = sender(provider, PATIENCE);
    const discovered = await discover(provider, send, services.clock());
    const exchange = { ...discovered, provider, send, client: { client_id: provider.config.CLIENT_ID } };
    const response = await redeem(services, exchange, flow, callback);
    if (provider.oauth)
      return profileFrom(services.config, provider, provider.issuer, await askApi(exchange, response));
    const { issuer, claims, signInAge } = await readIdToken(services, exchange, flow, response);
    const isStale = flow.intent === "reauth" && !isFresh(services, provider, flow, signInAge);
    return { ...profileFrom(services.config, provider, withoutSlash(issuer), claims), signInAge, isStale };
  } catch (error) {
    if (error instanceof Refusal) throw error;
    logFault(services, provider, error);
    if (error instanceof Unreachable) throw notAnswering(provider);
    return undefined;
  }
}

interface Exchange extends Discovered {
  provider: Provider;
  client: oauth.Client;
  send: Send;
}

// `send` has its own rule for plain HTTP.
const through = (send: Send) => ({ [oauth.customFetch]: send, [oauth.allowInsecureRequests]: true });

function redeem(
  services: Services,
  exchange: Exchange,
  flow: Flow,
  callback: URLSearchParams,
): Promise<Response> {
  const { provider, client, metadata, send } = exchange;
  const iss = callback.get("iss");
  const isOfTenant = provider.tenantIssuer && iss?.startsWith(`${provider.issuer}/`);
  const server = iss && isOfTenant ? { ...metadata, issuer: iss } : metadata;
  return oauth.authorizationCodeGrantRequest(
    metadata,
    client,
    clientAuth(provider, metadata),
    // Opening the state was its check.
    oauth.validateAuthResponse(server, client, callback, oauth.skipStateCheck),
    redirectUri(services.config, provider),
    verifierOf(services, flow),
    through(send),
  );
}

async function askApi({ provider, client, metadata, send }: Exchange, response: Response): Promise<Claims> {
  // GitHub refuses with a 200.
  const { error } = (await response
    .clone()
    .json()
    .catch(() => ({}))) as Claims;
  if (error) throw Object.assign(new Error("The provider rejected the authorization code"), { error });
  const { access_token } = await oauth.processAuthorizationCodeResponse(metadata, client, response);
  const api = withoutSlash(provider.config.API_URL ?? provider.oauth?.api(provider.issuer) ?? "");
  const answers = Object.entries(provider.oauth?.resources ?? {}).map(async ([claim, path]) => [
    claim,
    await getJson(send, api + path, access_token),
  ]);
  return Object.fromEntries(await Promise.all(answers));
}

async function readIdToken(
  services: Services,
  exchange: Exchange,
  flow: Flow,
  response: Response,
): Promise<{ issuer: string; claims: Claims; signInAge?: number }> {
  const { provider, client, send } = exchange;
  const issuer = await expectedIssuer(exchange, response);
  const server = { ...exchange.metadata, issuer };
  const tokens = await oauth.processAuthorizationCodeResponse(server, client, response, {
    expectedNonce: nonceOf(services, flow),
    requireIdToken: true,
  });
  await checkSignature(exchange, response);
  const claims = oauth.getValidatedIdTokenClaims(tokens) as oauth.IDToken;
  const signInAge = signInAgeOf(claims);
  if (provider.skipsUserinfo || !server.userinfo_endpoint) return { issuer, claims, signInAge };

  const answer = await oauth.userInfoRequest(server, client, tokens.access_token, through(send));
  const userinfo = await oauth.processUserInfoResponse(server, client, claims.sub, answer);
  // One's `email_verified` says nothing about the other's address.
  const isOtherAddress = userinfo.email !== undefined && userinfo.email !== claims.email;
  const vouching = isOtherAddress && { email_verified: userinfo.email_verified };
  const hasNoAddress = userinfo.email === undefined && { email_verified: claims.email_verified };
  return { issuer, claims: { ...claims, ...userinfo, ...vouching, ...hasNoAddress }, signInAge };
}

/** The tenant is read before the token is checked, but only to say which issuer the token must then have. */
async function expectedIssuer({ provider, metadata }: Exchange, response: Response): Promise<string> {
  if (!provider.tenantIssuer || !response.ok) return metadata.issuer;
  const { id_token } = (await response.clone().json()) as Claims;
  const { tid } = JSON.parse(Buffer.from(String(id_token).split(".")[1] ?? "", "base64url").toString());
  if (typeof tid !== "string" || !/^[\w-]{1,64}$/.test(tid))
    throw new Error("The provider's ID token has no tenant");
  return provider.tenantIssuer(provider.issuer, tid);
}

/** If the cached keys fail they are fetched again at once. Only the provider can cause that, as the token came from it. */
async function checkSignature({ metadata, keys, send }: Exchange, response: Response): Promise<void> {
  // The library also keeps keys by the identity of the metadata, so it is given a copy.
  const checkWith = (cache: oauth.JWKSCacheInput): Promise<void> =>
    oauth.validateApplicationLevelSignature({ ...metadata }, response, {
      ...through(send),
      [oauth.jwksCache]: cache,
    });
  const wereCached = "jwks" in keys;
  try {
    await checkWith(keys);
  } catch (error) {
    if (!wereCached) throw error;
    const fresh = {};
    await checkWith(fresh).finally(() => Object.assign(keys, fresh));
  }
}

const signInAgeOf = ({ auth_time }: oauth.IDToken): number | undefined =>
  auth_time ? Math.max(0, Math.round(Date.now() - seconds(auth_time) - CLOCK_TOLERANCE)) : undefined;

/** A provider that cannot be made to ask for credentials again is still held to the time that it gives. */
function isFresh(
  { config }: Services,
  provider: Provider,
  { askedAt }: Flow,
  signInAge: number | undefined,
): boolean {
  if (!canDemandSignIn(provider)) return (signInAge ?? 0) < minutes(config.REAUTH_MINUTES);
  return signInAge !== undefined && signInAge <= Date.now() - askedAt;
}

const notAnswering = ({ label }: Provider): Refusal =>
  new Refusal("bad_gateway", {
    detail: `${label} is not responding. Try again shortly, or use another sign-in method.`,
  });

/** Never the error's `cause`, which holds tokens, nor a parser's message, which quotes them. */
function logFault({ log }: Services, { name }: Provider, error: unknown): void {
  const { message, error: code, status } = error as Error & { error?: unknown; status?: number };
  log.warn("A sign-in provider failed", {
    provider: name,
    reason: error instanceof SyntaxError ? "The provider's response is not JSON" : message,
    oauth_error: typeof code === "string" ? code.slice(0, 60) : undefined,
    status,
  });
}
