import type { Config } from "../../platform/config/config.ts";
import type { Terms } from "./clients/history.ts";
import { OAuthError } from "./errors.ts";
import { wordsOf } from "./parameters.ts";

export const STANDARD_SCOPES = ["openid", "email", "profile", "groups", "offline_access"];

export const hasScope = (scope: string, name: string): boolean => ` ${scope} `.includes(` ${name} `);

function mayHave({ settings }: Terms, name: string): boolean {
  if (name === "offline_access") return settings.grant_types.includes("refresh_token");
  return STANDARD_SCOPES.includes(name) || settings.scopes.includes(name);
}

/** What a user is asked for. Scopes that are unknown here are left out, as many apps ask for more than they need. */
export const userScope = (client: Terms, asked: string | undefined): string =>
  wordsOf(asked)
    .filter((name) => mayHave(client, name))
    .join(" ");

/** False once an administrator has taken a part of it away from the client. */
export const isOffered = (client: Terms, scope: string): boolean =>
  scope === "" || scope.split(" ").every((name) => mayHave(client, name));

/** All that is allowed, or the part of it that was asked for. */
export function narrowed(allowed: string, asked: string | undefined): string {
  if (!wordsOf(asked).every((name) => hasScope(allowed, name)))
    throw new OAuthError("invalid_scope", "That scope was not granted.");
  return asked === undefined ? allowed : wordsOf(asked).join(" ");
}

const withoutSlash = (uri: string): string => (URL.parse(uri)?.href ?? uri).replace(/\/$/, "");

/** Clients differ over a last slash. */
export const isSameResource = (one: string, other: string): boolean =>
  withoutSlash(one) === withoutSlash(other);

/** The audience as the operator listed it. */
export function knownResource({ OAUTH_RESOURCES }: Config, asked: string | undefined): string | null {
  if (asked === undefined) return null;
  const resource = OAUTH_RESOURCES.find((listed) => isSameResource(listed, asked));
  if (!resource) throw new OAuthError("invalid_target", "That resource is not in OAUTH_RESOURCES.");
  return resource;
}
