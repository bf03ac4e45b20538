import type { Services } from "../../../core/services.ts";
import { isLive } from "../../../core/sessions/session.ts";
import { mustEnrol } from "../../../core/users/roles.ts";
import type { Config } from "../../../platform/config/config.ts";
import { hashToken } from "../../../platform/crypto/tokens.ts";
import type { Instant } from "../../../platform/lib/time.ts";
import { cachesOf } from "../caches.ts";
import { isAccepted } from "../clients/client.ts";
import { clientById } from "../clients/find.ts";
import { hasLost } from "../clients/history.ts";
import type { OAuthClient } from "../clients/store.ts";
import { hasScope } from "../scopes.ts";
import { isAllowedBy } from "./lapse.ts";
import type { AccessToken, Grant, Standing } from "./store.ts";
import { findAccessToken } from "./store.ts";

export const isOffline = ({ scope }: Pick<Grant, "scope">): boolean => hasScope(scope, "offline_access");

/** Whether the user still has the access that they gave. Every use of a code or token asks this. */
export function holds({ config }: Services, standing: Standing, client: OAuthClient, now: Instant): boolean {
  return isUnexpired(config, standing, now) && isAllowed(config, standing, client);
}

function isUnexpired(config: Config, { grant, user, session }: Standing, now: Instant): boolean {
  if (now >= grant.expiresAt) return false;
  return !user || (session !== null && isLive(config, session, now)) || isOffline(grant);
}

function isAllowed(config: Config, standing: Standing, client: OAuthClient): boolean {
  const { grant, user } = standing;
  if (grant.resource !== null && !config.OAUTH_RESOURCES.includes(grant.resource)) return false;
  return isAccepted(config, client) && isAllowedBy(client, standing) && !(user && mustEnrol(config, user));
}

export const mayRefresh = (client: OAuthClient, grant: Grant): boolean =>
  client.settings.grant_types.includes("refresh_token") && !hasLost(client, grant, "refresh_tokens");

export interface ActiveToken {
  token: AccessToken;
  client: OAuthClient;
}

/** Exact in the way that a session check is, and like it a promise only if the database had to be asked. */
export function checkAccessToken(
  services: Services,
  secret: string,
): ActiveToken | Promise<ActiveToken | undefined> {
  const tokenHash = hashToken(secret);
  return (services.checker.feed.isCurrent && remembered(services, tokenHash)) || lookUp(services, tokenHash);
}

function remembered(services: Services, tokenHash: string): ActiveToken | undefined {
  const { tokens, clients } = cachesOf(services);
  const token = tokens.peek(tokenHash);
  return ifActive(services, token, token && clients.peek(token.grant.clientId));
}

function ifActive(
  { config, clock }: Services,
  token?: AccessToken,
  client?: OAuthClient,
): ActiveToken | undefined {
  const now = clock();
  if (!token || !client || now >= token.expiresAt || !isUnexpired(config, token, now)) return undefined;
  // A change to the token, its user or the client replaces that object, so the answers keep until then.
  if (token.allowedFor !== client) {
    if (!isAllowed(config, token, client)) return undefined;
    Object.assign(token, { allowedFor: client, userinfoJson: undefined, introspectionJson: undefined });
  }
  return { token, client };
}

// A copy that looks dead is read again too, as its session may have been used elsewhere since.
async function lookUp(services: Services, tokenHash: string): Promise<ActiveToken | undefined> {
  const { feed } = services.checker;
  if (!feed.isCurrent) await feed.catchUp();
  const active = remembered(services, tokenHash);
  if (active) return active;
  const token = await cachesOf(services).tokens.load(tokenHash, () =>
    findAccessToken(services.db, tokenHash),
  );
  return ifActive(services, token, token && (await clientById(services, token.grant.clientId)));
}
