import { raiseAlert } from "../../../core/alerts/raise.ts";
import { audit } from "../../../core/audit/record.ts";
import type { Services } from "../../../core/services.ts";
import { isLive } from "../../../core/sessions/session.ts";
import { lockAccount } from "../../../core/users/store.ts";
import { hashToken } from "../../../platform/crypto/tokens.ts";
import type { Tx } from "../../../platform/db/types.ts";
import type { Requester } from "../../../platform/lib/requester.ts";
import { days } from "../../../platform/lib/time.ts";
import type { OAuthClient } from "../clients/store.ts";
import { OAuthError } from "../errors.ts";
import { noteLogin } from "../logout/store.ts";
import type { OAuthParameters } from "../parameters.ts";
import { required } from "../parameters.ts";
import { isSameResource, narrowed, userScope } from "../scopes.ts";
import { holds, isOffline, mayRefresh } from "./check.ts";
import { newAccessToken, tokenResponse } from "./issue.ts";
import { isRedeemable } from "./lapse.ts";
import {
  firstRefreshToken,
  grantOfRefreshToken,
  isInGrace,
  nextRefreshToken,
  recentRefreshes,
} from "./refresh-token.ts";
import type { Grant, Standing } from "./store.ts";
import {
  deleteGrant,
  findGrant,
  findStanding,
  insertAccessToken,
  redeemGrant,
  rotateRefreshHash,
} from "./store.ts";

const invalidGrant = (what: string): OAuthError =>
  new OAuthError("invalid_grant", `The ${what} is invalid, expired or revoked.`);

export async function redeemAuthorizationCode(
  services: Services,
  requester: Requester,
  client: OAuthClient,
  parameters: OAuthParameters,
): Promise<object> {
  const grant = await findGrant(services.db, "codeHash", hashToken(required(parameters, "code")));
  if (grant?.clientId !== client.id || grant.codeTerms.isDevice) throw invalidGrant("code");
  const { redirectUri, codeChallenge } = grant.codeTerms;
  const { code_verifier: verifier, redirect_uri } = parameters;
  // A verifier without a challenge means that someone stripped the challenge from the request.
  const isProved =
    verifier === undefined
      ? codeChallenge === undefined
      : /^[\w.~-]{43,128}$/.test(verifier) && Bun.SHA256.hash(verifier, "base64url") === codeChallenge;
  if (!isProved)
    throw new OAuthError("invalid_grant", "The code_verifier does not match the code_challenge.");
  // OAuth 2.1 lets PKCE stand in for it.
  if (redirect_uri !== redirectUri && (redirect_uri !== undefined || !codeChallenge))
    throw new OAuthError(
      "invalid_grant",
      "The redirect_uri does not match the one in the authorization request.",
    );
  return redeemCodeOf(services, requester, client, grant, parameters);
}

/** For a code whose bearer has proved to be the client that asked for it. */
export async function redeemCodeOf(
  services: Services,
  requester: Requester,
  client: OAuthClient,
  grant: Grant,
  parameters: OAuthParameters,
): Promise<object> {
  const { db, config, clock } = services;
  if (grant.isRedeemed) return endFamily(services, requester, grant, "code");
  requireSameResource(grant, parameters);
  const found = await findStanding(db, grant.id);
  // Even offline access needs the session to last until the code is redeemed.
  if (!found?.session || !found.user || !holds(services, found, client, clock())) throw invalidGrant("code");
  const { user, session } = found;
  if (!isLive(config, session, clock()) || !isRedeemable(client, grant)) throw invalidGrant("code");
  const expiresAt = isOffline(grant) ? clock() + days(config.OAUTH_OFFLINE_DAYS) : session.expiresAt;
  const standing = { user, grant: { ...grant, expiresAt } };
  const refreshToken = mayRefresh(client, grant) ? firstRefreshToken(services, grant.id) : undefined;
  const access = await newAccessToken(services, client, standing, grant.scope);
  // Signed first, so that a failure there does not use the code up.
  const response = await tokenResponse(services, client, standing, access, {
    refreshToken,
    nonce: grant.codeTerms.nonce,
  });

  const isFirst = await db.transaction(async (tx) => {
    if (
      !(await redeemGrant(tx, grant.id, {
        expiresAt,
        refreshHash: refreshToken ? hashToken(refreshToken) : null,
      }))
    )
      return false;
    await insertAccessToken(tx, access.row);
    await oweLogout(services, tx, client, found);
    return true;
  });
  return isFirst ? response : endFamily(services, requester, grant, "code");
}

/** A client that gets tokens of a live session is told when that ends. */
async function oweLogout(
  { config, clock }: Services,
  tx: Tx,
  { id: clientId, settings }: OAuthClient,
  { grant: { sessionId }, user, session }: Standing,
): Promise<void> {
  if (settings.backchannel_logout_uri && sessionId && user && session && isLive(config, session, clock()))
    await noteLogin(tx, { sessionId, clientId, subject: user.uid, dueAt: clock() });
}

export async function redeemRefreshToken(
  services: Services,
  requester: Requester,
  client: OAuthClient,
  parameters: OAuthParameters,
): Promise<object> {
  const { db, clock } = services;
  const used = required(parameters, "refresh_token");
  const grant = await grantOfRefreshToken(services, client, used);
  const standing = grant && mayRefresh(client, grant) && (await findStanding(db, grant.id));
  if (!grant || !standing || !holds(services, standing, client, clock())) throw invalidGrant("refresh token");
  requireSameResource(grant, parameters);
  const refreshToken = nextRefreshToken(services, grant.id, used);
  const access = await newAccessToken(
    services,
    client,
    standing,
    refreshScope(client, grant, parameters.scope),
  );
  const response = await tokenResponse(services, client, standing, access, { refreshToken });

  const isGood = await db.transaction(async (tx) => {
    const rotation = {
      refreshHash: hashToken(refreshToken),
      refreshedAt: clock(),
      earlierRefreshes: recentRefreshes(grant, clock()),
    };
    if (!(await rotateRefreshHash(tx, grant.id, hashToken(used), rotation))) {
      const current = await findGrant(tx, "id", grant.id);
      if (!current || !isInGrace(services, current, used)) return false;
    }
    await insertAccessToken(tx, access.row);
    await oweLogout(services, tx, client, standing);
    return true;
  });
  return isGood ? response : endFamily(services, requester, grant, "refresh token");
}

/** Apps repeat the scope that they first asked for, unknown names and all. */
function refreshScope(client: OAuthClient, grant: Grant, asked: string | undefined): string {
  const known = userScope(client, asked);
  return narrowed(grant.scope, known || asked);
}

function requireSameResource({ resource }: Grant, parameters: OAuthParameters): void {
  const asked = parameters.resource;
  if (asked !== undefined && !(resource && isSameResource(resource, asked)))
    throw new OAuthError("invalid_target", "That resource was not in the authorization request.");
}

/** Two parties hold what only one should, and there is no telling which is the thief. */
async function endFamily(
  services: Services,
  requester: Requester,
  grant: Grant,
  what: "code" | "refresh token",
): Promise<never> {
  await services.db.transaction(async (tx) => {
    const user = await lockAccount(tx, grant.userId ?? 0);
    if (!(await deleteGrant(tx, grant.id))) return;
    audit(services, tx, {
      type: "token_reused",
      outcome: "refused",
      actor: "anonymous",
      requester,
      user,
      details: { client: grant.clientId, token: what },
    });
    if (what === "code") return;
    const summary = `An old refresh token of user ${grant.userId} was used again by client ${grant.clientId}. Its token family has been revoked.`;
    await raiseAlert(services, tx, { kind: "token_reuse", summary, reasons: ["refresh_token_reused"] });
  });
  throw invalidGrant(what);
}
