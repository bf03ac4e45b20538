import { audit } from "../../../core/audit/record.ts";
import type { Services } from "../../../core/services.ts";
import { checkRateLimits, consumeIn, tryConsume } from "../../../core/throttling/consume.ts";
import { quota } from "../../../core/throttling/policy.ts";
import { isProduction } from "../../../platform/config/capabilities.ts";
import { hashToken, newPublicId } from "../../../platform/crypto/tokens.ts";
import type { Requester } from "../../../platform/lib/requester.ts";
import { hours, minutes } from "../../../platform/lib/time.ts";
import { mayActAlone } from "../clients/audiences.ts";
import type { OAuthClient } from "../clients/store.ts";
import { findClientRow } from "../clients/store.ts";
import { OAuthError } from "../errors.ts";
import type { OAuthParameters } from "../parameters.ts";
import { knownResource, narrowed } from "../scopes.ts";
import { accessLifetime, newAccessToken, tokenResponse } from "./issue.ts";
import { isAllowedBy } from "./lapse.ts";
import { insertAccessToken, insertGrant } from "./store.ts";

/** It bounds the rows that one client can keep, and is far more than one that reuses its token needs. */
const TOKENS_PER_CLIENT = quota(10_000, minutes(10));
/** The audit log is kept for long, so it does not get an event for every token. */
const AUDITED = quota(1, hours(1));

export async function grantClientCredentials(
  services: Services,
  requester: Requester,
  client: OAuthClient,
  parameters: OAuthParameters,
): Promise<object> {
  const now = services.clock();
  const scope = narrowed(client.settings.scopes.join(" "), parameters.scope);
  const resource = knownResource(services.config, parameters.resource);
  if (!mayActAlone(client, resource, !isProduction(services.config)))
    throw new OAuthError(
      "invalid_target",
      "This client may not call that resource. Add it with `postern client update --audience`.",
    );
  // Counted by secret, so that replacing a leaked one lifts the limit that its thief has reached.
  const subject = hashToken(`${client.id} ${client.secretHash}`);
  const limit = { subject, rule: "oauth client credentials", policy: TOKENS_PER_CLIENT };
  await checkRateLimits(services, requester, [limit]);
  const grant = {
    id: newPublicId(),
    clientId: client.id,
    clientRevision: client.revision,
    sessionId: null,
    scope,
    resource,
    proofs: [],
    lostRoles: [],
    authenticatedAt: now,
    expiresAt: now + accessLifetime(services, client),
  };
  const access = await newAccessToken(services, client, { grant, user: null }, scope);
  await services.db.transaction(async (tx) => {
    const [current] = await findClientRow(tx, client.id);
    if (!current || !isAllowedBy(current, { grant, user: null }))
      throw new OAuthError("invalid_client", "The client's secret or settings have just been changed.");
    await insertGrant(tx, { ...grant, codeTerms: {}, isRedeemed: true, createdAt: now });
    await insertAccessToken(tx, access.row);
    await consumeIn(services, tx, requester, limit);
    const sameUse = hashToken(`${subject} ${resource} ${requester.ip}`);
    if (
      (await tryConsume(services, tx, { subject: sameUse, rule: "oauth client audit", policy: AUDITED })) !==
      "over"
    )
      audit(services, tx, {
        type: "client_token_issued",
        actor: "anonymous",
        requester,
        details: { client: client.id, scope, ...(resource && { resource }) },
      });
  });
  return tokenResponse(services, client, { grant, user: null }, access);
}
