import type { Services } from "../../../core/services.ts";
import { hashToken, newToken, secretsMatch } from "../../../platform/crypto/tokens.ts";
import { type Instant, seconds } from "../../../platform/lib/time.ts";
import type { OAuthClient } from "../clients/store.ts";
import type { Grant } from "./store.ts";
import { findGrant } from "./store.ts";

// A refresh token names its grant and carries a MAC. So a used one is told from a made-up one, though only the hash of
// the newest is stored.

const FORM = /^postern_refresh_([\da-f]{24})_([\da-f]{64})_[\da-f]{32}$/;

/** Long enough for two tabs, or a retry after a lost answer. */
const GRACE = seconds(10);
/** Bounds the row of a client that refreshes in a loop. */
const MOST_IN_GRACE = 100;

function assemble({ keys }: Services, grantId: string, secret: string): string {
  return `postern_refresh_${grantId}_${secret}_${keys.sign("refresh token", `${grantId} ${secret}`).slice(0, 32)}`;
}

export const firstRefreshToken = (services: Services, grantId: string): string =>
  assemble(services, grantId, newToken());

/** It follows from the one before, so parallel requests all get the same and the family cannot fork. */
export const nextRefreshToken = (services: Services, grantId: string, used: string): string =>
  assemble(services, grantId, services.keys.sign("next refresh token", used));

/** When each token that is still in its grace period was replaced, newest first. */
export function recentRefreshes({ refreshedAt, earlierRefreshes }: Grant, now: Instant): Instant[] {
  const times = refreshedAt === null ? [] : [refreshedAt, ...earlierRefreshes.slice(0, MOST_IN_GRACE - 1)];
  const firstOld = times.findIndex((time) => now - time >= GRACE);
  return firstOld === -1 ? times : times.slice(0, firstOld);
}

/** Whether recent refreshes alone lead from a replaced token to the newest. */
export function isInGrace(services: Services, grant: Grant, replaced: string): boolean {
  let token = replaced;
  return recentRefreshes(grant, services.clock()).some(() => {
    token = nextRefreshToken(services, grant.id, token);
    return hashToken(token) === grant.refreshHash;
  });
}

/** The grant of a refresh token that was really issued to this client, whether or not it is the newest. */
export async function grantOfRefreshToken(
  services: Services,
  client: OAuthClient,
  token: string,
): Promise<Grant | undefined> {
  const [, grantId, secret] = FORM.exec(token) ?? [];
  if (!grantId || !secret || !secretsMatch(token, assemble(services, grantId, secret))) return undefined;
  const grant = await findGrant(services.db, "id", grantId);
  return grant?.clientId === client.id ? grant : undefined;
}
