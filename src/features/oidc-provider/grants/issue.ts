import type { Services } from "../../../core/services.ts";
import type { Config } from "../../../platform/config/config.ts";
import { hashToken, newToken } from "../../../platform/crypto/tokens.ts";
import { ALL_SERVICE_TOKENS } from "../../../platform/db/schema/oauth-shapes.ts";
import type { Tables } from "../../../platform/db/types.ts";
import { hours, minutes, secondsUntil } from "../../../platform/lib/time.ts";
import { amrOf, epochSeconds, userClaims } from "../claims.ts";
import { clientIdOf } from "../clients/client.ts";
import type { OAuthClient } from "../clients/store.ts";
import { signJwt } from "../keys/signing.ts";
import { hasScope } from "../scopes.ts";
import type { Standing } from "./store.ts";

/** Nothing can recall a JWT from an API that checks only its signature. */
const LONGEST_JWT = minutes(10);

export interface NewAccessToken {
  secret: string;
  row: Tables["oauthAccessTokens"]["$inferInsert"];
}

export function accessLifetime({ config }: Services, { settings }: OAuthClient): number {
  return Math.min(
    minutes(config.OAUTH_ACCESS_TOKEN_MINUTES),
    settings.jwt_access_tokens ? LONGEST_JWT : Infinity,
  );
}

/** Not yet stored, so that signing stays outside the transaction. A JWT is stored too, for exact introspection. */
export async function newAccessToken(
  services: Services,
  client: OAuthClient,
  { grant, user }: Pick<Standing, "grant" | "user">,
  scope: string,
): Promise<NewAccessToken> {
  const createdAt = services.clock();
  const expiresAt = Math.min(createdAt + accessLifetime(services, client), grant.expiresAt);
  const secret = client.settings.jwt_access_tokens
    ? await signJwt(services, client, "at+jwt", {
        ...tokenClaims(services.config, client, { grant, user }, scope),
        exp: epochSeconds(expiresAt),
        jti: newToken(),
      })
    : `postern_access_${newToken()}`;
  return {
    secret,
    row: {
      tokenHash: hashToken(secret),
      grantId: grant.id,
      revocationKey: user?.id ?? ALL_SERVICE_TOKENS,
      scope,
      createdAt,
      expiresAt,
    },
  };
}

function signInClaims({ authenticatedAt, proofs, sessionId }: Standing["grant"]): object {
  return { auth_time: epochSeconds(authenticatedAt), amr: amrOf(proofs), sid: sessionId };
}

/** What a JWT access token and introspection both say. */
export function tokenClaims(
  config: Config,
  client: OAuthClient,
  { grant, user }: Pick<Standing, "grant" | "user">,
  scope: string,
): Record<string, unknown> {
  const client_id = clientIdOf(client);
  const subject = user
    ? { ...userClaims(config, client, grant, user, scope), ...signInClaims(grant) }
    : { sub: client_id };
  return { ...subject, aud: grant.resource ?? client_id, client_id, scope };
}

export async function tokenResponse(
  services: Services,
  client: OAuthClient,
  { grant, user }: Pick<Standing, "grant" | "user">,
  { secret, row }: NewAccessToken,
  { refreshToken, nonce }: { refreshToken?: string; nonce?: string } = {},
): Promise<object> {
  const idClaims = user &&
    hasScope(row.scope, "openid") && {
      ...userClaims(services.config, client, grant, user, row.scope),
      ...signInClaims(grant),
      aud: clientIdOf(client),
      exp: epochSeconds(row.createdAt + hours(1)),
      at_hash: Buffer.from(Bun.SHA256.hash(secret, "hex").slice(0, 32), "hex").toString("base64url"),
      nonce,
    };
  return {
    access_token: secret,
    token_type: "Bearer",
    expires_in: secondsUntil(row.expiresAt, row.createdAt),
    scope: row.scope,
    refresh_token: refreshToken,
    id_token: idClaims ? await signJwt(services, client, "JWT", idClaims) : undefined,
  };
}
