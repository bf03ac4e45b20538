import { audit } from "../../../core/audit/record.ts";
import type { Services } from "../../../core/services.ts";
import { usernameOf } from "../../../core/users/profile.ts";
import { lockAccount } from "../../../core/users/store.ts";
import { hashToken } from "../../../platform/crypto/tokens.ts";
import type { Requester } from "../../../platform/lib/requester.ts";
import { epochSeconds, issuerOf } from "../claims.ts";
import type { OAuthClient } from "../clients/store.ts";
import { hasScope, isSameResource } from "../scopes.ts";
import { checkAccessToken, holds, mayRefresh } from "./check.ts";
import { tokenClaims } from "./issue.ts";
import { grantOfRefreshToken } from "./refresh-token.ts";
import type { Standing } from "./store.ts";
import { deleteAccessToken, deleteGrant, findAccessToken, findStanding } from "./store.ts";

const INACTIVE = JSON.stringify({ active: false });

function describe(
  { config }: Services,
  client: OAuthClient,
  standing: Standing,
  scope: string,
  more: object,
): string {
  const username = standing.user && hasScope(scope, "profile") ? usernameOf(standing.user) : undefined;
  return JSON.stringify({
    active: true,
    iss: issuerOf(config),
    ...tokenClaims(config, client, standing, scope),
    username,
    ...more,
  });
}

/** RFC 7662, as JSON. Another client's token looks like none at all, unless the asker is its audience. */
export async function introspect(services: Services, asker: OAuthClient, secret: string): Promise<string> {
  if (secret.startsWith("postern_refresh_")) return introspectRefreshToken(services, asker, secret);
  const active = await checkAccessToken(services, secret);
  if (!active) return INACTIVE;
  const { token, client } = active;
  const { resource } = token.grant;
  if (
    client.id !== asker.id &&
    !(resource && asker.settings.resources.some((own) => isSameResource(own, resource)))
  )
    return INACTIVE;
  token.introspectionJson ??= describe(services, client, token, token.scope, {
    token_type: "Bearer",
    iat: epochSeconds(token.createdAt),
    exp: epochSeconds(token.expiresAt),
  });
  return token.introspectionJson;
}

async function introspectRefreshToken(
  services: Services,
  client: OAuthClient,
  secret: string,
): Promise<string> {
  const grant = await grantOfRefreshToken(services, client, secret);
  const standing =
    grant?.refreshHash === hashToken(secret) && mayRefresh(client, grant)
      ? await findStanding(services.db, grant.id)
      : undefined;
  if (!standing || !holds(services, standing, client, services.clock())) return INACTIVE;
  // No audience, so that no API takes it for an access token.
  return describe(services, client, standing, standing.grant.scope, {
    aud: undefined,
    exp: epochSeconds(standing.grant.expiresAt),
  });
}

/** RFC 7009. A refresh token takes its family with it. Anything but the client's own is ignored. */
export async function revokeToken(
  services: Services,
  requester: Requester,
  client: OAuthClient,
  secret: string,
): Promise<void> {
  const { db } = services;
  const family = await grantOfRefreshToken(services, client, secret);
  const access = family ? undefined : await findAccessToken(db, hashToken(secret));
  if (!family && access?.grant.clientId !== client.id) return;
  await db.transaction(async (tx) => {
    if (!family) return deleteAccessToken(tx, hashToken(secret));
    const user = await lockAccount(tx, family.userId ?? 0);
    if (await deleteGrant(tx, family.id))
      audit(services, tx, {
        type: "app_signed_out",
        actor: "anonymous",
        requester,
        user,
        details: { client: client.id },
      });
  });
}
