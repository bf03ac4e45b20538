import type { AnyAudience, ClientSettings } from "../../../platform/db/schema/oauth-shapes.ts";
import { GRANT_TYPES } from "../../../platform/db/schema/oauth-shapes.ts";
import { isSameResource } from "../scopes.ts";
import type { Terms } from "./history.ts";

const isAmong = (uris: string[], resource: string): boolean =>
  uris.some((uri) => isSameResource(uri, resource));

/** It is inferred only for a client that is being created without the choice, or that was stored before it existed. */
export function anyAudienceOf(settings: ClientSettings): AnyAudience {
  const { any_audience, audiences, grant_types, resources, redirect_uris } = settings;
  if (any_audience) return any_audience;
  if (audiences?.length) return "none";
  if (!grant_types.includes("client_credentials")) return "users";
  // Every client with a secret has this grant by default. One made to sign users in, or to serve an API, was not
  // thereby meant to call every other API.
  const wasChosen = !GRANT_TYPES.every((type) => grant_types.includes(type));
  return !audiences || wasChosen || (redirect_uris.length === 0 && resources.length === 0) ? "all" : "users";
}

/** A client names audiences or may call any, never both. Where a change asks for both, the names win. */
export function reachAfter(
  before: ClientSettings | undefined,
  after: ClientSettings,
): Required<Pick<ClientSettings, "audiences" | "any_audience">> {
  const { audiences = [], any_audience = anyAudienceOf(before ?? after) } = after;
  if (audiences.length === 0 || any_audience === "none") return { audiences, any_audience };
  return Bun.deepEquals(audiences, before?.audiences)
    ? { audiences: [], any_audience }
    : { audiences, any_audience: "none" };
}

/** Whether the client may have a user's token for the resource. */
export function mayActForUser({ settings }: Terms, resource: string | null): boolean {
  return (
    resource === null || anyAudienceOf(settings) !== "none" || isAmong(settings.audiences ?? [], resource)
  );
}

/** Whether it may have a token of its own. Development is lenient: there, "users" counts as "all". */
export function mayActAlone({ settings }: Terms, resource: string | null, isLenient: boolean): boolean {
  if (!settings.grant_types.includes("client_credentials")) return false;
  if (resource === null) return true;
  const reach = anyAudienceOf(settings);
  if (reach === "none") return isAmong(settings.audiences ?? [], resource);
  return reach === "all" || isLenient || isAmong(settings.resources, resource);
}
