import type { Services } from "../../../core/services.ts";
import { revoke } from "../../../core/sessions/revoke.ts";
import type { UserRow } from "../../../core/users/user.ts";
import { DEVICE_GRANT } from "../../../platform/db/schema/oauth-shapes.ts";
import type { Tx } from "../../../platform/db/types.ts";
import { mayActAlone, mayActForUser } from "../clients/audiences.ts";
import { hasFactorFor, holdsRole } from "../clients/client.ts";
import { hasLost, termsSince } from "../clients/history.ts";
import { isRegistered } from "../clients/redirect-uris.ts";
import type { OAuthClient } from "../clients/store.ts";
import { consentsToVettedClients } from "../consents/store.ts";
import { queueLogouts } from "../logout/back-channel.ts";
import { takeLoginsOf } from "../logout/store.ts";
import { isOffered } from "../scopes.ts";
import type { Grant, GrantStanding, Standing } from "./store.ts";
import { deleteGrants, grantsOf, hasManyGrants, noteLostRoles, userOfGrant } from "./store.ts";

// What a client's settings allow. None of it depends on Postern's own settings, which a command may be run without.

/** Whether the client has allowed the grant ever since it was made. */
export function isAllowedBy(client: OAuthClient, { grant, user }: Pick<Standing, "grant" | "user">): boolean {
  if (hasLost(client, grant, user ? "approvals" : "own_tokens")) return false;
  // What development let the client have lasts until the client is changed.
  const isLenient = grant.clientRevision >= client.revision;
  return termsSince(client, grant).every(
    (terms) =>
      isOffered(terms, grant.scope) &&
      (user
        ? mayActForUser(terms, grant.resource) &&
          holdsRole(terms, user) &&
          hasFactorFor(terms, user, grant.proofs)
        : mayActAlone(terms, grant.resource, isLenient)),
  );
}

/** The same for the way in which its code was sent. */
export function isRedeemable(
  client: OAuthClient,
  grant: Pick<Grant, "clientRevision" | "codeTerms">,
): boolean {
  const { isDevice, redirectUri = "" } = grant.codeTerms;
  return termsSince(client, grant).every(({ settings: { grant_types, redirect_uris } }) =>
    isDevice
      ? grant_types.includes(DEVICE_GRANT)
      : grant_types.includes("authorization_code") && isRegistered(redirect_uris, redirectUri),
  );
}

export const hasLapsed = (client: OAuthClient, { grant, user }: GrantStanding): boolean =>
  !isAllowedBy(client, { grant, user }) || !(grant.isRedeemed || isRedeemable(client, grant));

/**
 * For every change to a user's roles or to whether they have a second factor. A grant that is refused on either side
 * of the change is deleted, so that neither this change nor a later one revives it.
 */
export async function endAccessByLostRoles(
  services: Services,
  tx: Tx,
  after: UserRow,
  before: UserRow,
): Promise<void> {
  const lostRoles = before.roles.filter((role) => !after.roles.includes(role));
  const isLoss = lostRoles.length > 0 || (before.mfaEnabled && !after.mfaEnabled);
  // No user may hold up the loss of a role by collecting tokens. Signing out everywhere takes one write.
  if (isLoss && (await hasManyGrants(tx, after.id))) {
    await revoke(services, tx, after, { cause: "sign_out_everywhere" });
    return;
  }
  if (lostRoles.length > 0) await noteLostRoles(tx, after.id, lostRoles);
  for (const { client, consent } of await consentsToVettedClients(tx, after.id)) {
    const isRefused = (grant: Grant): boolean =>
      [before, after].some((user) => !isAllowedBy(client, { grant, user: userOfGrant(grant, user) }));
    const isSelective = termsSince(client, { clientRevision: 0 }).some(
      ({ settings }) => settings.role !== null || settings.require_mfa,
    );
    const refused = isSelective ? (await grantsOf(tx, after.id, client.id)).filter(isRefused) : [];
    if (refused.length > 0)
      await deleteGrants(
        tx,
        refused.map(({ id }) => id),
      );
    const isShutOut = !holdsRole(client, after) || (client.settings.require_mfa && !after.mfaEnabled);
    // An app that was told the user's groups may rely on the lost one until its own session ends.
    if (isShutOut || (lostRoles.length > 0 && consent.allowed.includes("groups")))
      await queueLogouts(services, tx, await takeLoginsOf(tx, after.id, client.id));
  }
}
