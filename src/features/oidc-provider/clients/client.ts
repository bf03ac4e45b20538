import { isMultiFactor } from "../../../core/sessions/proofs.ts";
import type { User } from "../../../core/users/user.ts";
import type { Config } from "../../../platform/config/config.ts";
import { newToken } from "../../../platform/crypto/tokens.ts";
import type { GrantType } from "../../../platform/db/schema/oauth-shapes.ts";
import type { Proof } from "../../../platform/db/schema/shapes.ts";
import { groupsOf } from "../../forward-auth/identity.ts";
import { OAuthError } from "../errors.ts";
import { knownResource } from "../scopes.ts";
import { mayActForUser } from "./audiences.ts";
import type { Terms } from "./history.ts";
import type { OAuthClient } from "./store.ts";

export const clientIdOf = ({ id, documentUrl }: OAuthClient): string => documentUrl ?? id;

/** No administrator has vetted it, so anyone may have chosen its name and addresses. */
export const isSelfRegistered = (client: OAuthClient): boolean => client.expiresAt !== null;

export const isPublicClient = (client: OAuthClient): boolean => client.secretHash === null;

/** Ids and secrets are left unchanged by URL encoding, which some clients apply and some do not. */
export const newClientSecret = (): string => `postern_secret_${newToken()}`;

/** False once it is deleted. Turning registration off shuts out the clients that came in by it. */
export function isAccepted({ OAUTH_REGISTRATION }: Config, client: OAuthClient): boolean {
  if (client.deletedAt !== null) return false;
  if (!isSelfRegistered(client)) return true;
  return OAUTH_REGISTRATION === "open" || (OAUTH_REGISTRATION === "metadata" && client.documentUrl !== null);
}

export const holdsRole = ({ settings: { role } }: Terms, user: User): boolean =>
  role === null || groupsOf(user).includes(role);

export const hasFactorFor = ({ settings }: Terms, user: User, proofs: Proof[]): boolean =>
  !settings.require_mfa || (user.mfaEnabled && isMultiFactor(proofs));

export function requireGrantType({ settings }: OAuthClient, type: GrantType): void {
  if (!settings.grant_types.includes(type))
    throw new OAuthError("unauthorized_client", "This client may not use that grant type.");
}

/** The resource that the client asks for on a user's behalf. */
export function userResource(config: Config, client: OAuthClient, asked: string | undefined): string | null {
  const resource = knownResource(config, asked);
  if (!mayActForUser(client, resource))
    throw new OAuthError("invalid_target", "That resource is not among the client's audiences.");
  return resource;
}

/** What a user can know the client by, when its name may be anyone's choice. */
export function hostOf(
  client: OAuthClient,
  redirectUri = client.settings.redirect_uris[0],
): string | undefined {
  const url = URL.parse(redirectUri ?? "");
  return url ? (/^https?:$/.test(url.protocol) ? url.host : url.protocol) : undefined;
}
