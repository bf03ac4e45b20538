import { ROLE_PATTERN } from "../../../core/users/roles.ts";
import type {
  AnyAudience,
  ClientSettings,
  GrantType,
  SigningAlgorithm,
} from "../../../platform/db/schema/oauth-shapes.ts";
import { ANY_AUDIENCE, GRANT_TYPES, SIGNING_ALGORITHMS } from "../../../platform/db/schema/oauth-shapes.ts";
import { invalidField } from "../../../platform/lib/errors.ts";
import { STANDARD_SCOPES } from "../scopes.ts";
import { redirectFault } from "./redirect-uris.ts";

const MOST_LISTED = 20;
const SCOPE = /^[!#-[\]-~]{1,100}$/;

export const defaultSettings = (isPublic: boolean): ClientSettings => ({
  redirect_uris: [],
  post_logout_redirect_uris: [],
  backchannel_logout_uri: null,
  grant_types: GRANT_TYPES.filter((type) => !isPublic || type !== "client_credentials"),
  scopes: [],
  resources: [],
  audiences: [],
  send_unverified_email: false,
  trusted: false,
  role: null,
  require_mfa: false,
  jwt_access_tokens: false,
  signing_algorithm: "RS256",
});

export function checkedClientName(input: string): string {
  const name = input.trim();
  // Invisible and direction-changing characters could make one name pass for another.
  if (!/^[^\p{C}\p{Zl}\p{Zp}]{1,100}$/u.test(name))
    throw invalidField("name", "Give a name of 1 to 100 visible characters on one line.");
  return name;
}

export function checkedSettings(
  settings: ClientSettings,
  { isPublic, isVetted }: { isPublic: boolean; isVetted: boolean },
): ClientSettings {
  const check = (
    field: keyof ClientSettings,
    faultOf: (value: string) => string | false | undefined,
  ): void => {
    const values = [settings[field] ?? []].flat().map(String);
    const fault =
      values.length > MOST_LISTED
        ? `Give at most ${MOST_LISTED} entries.`
        : values.map(faultOf).find(Boolean);
    if (fault) throw invalidField(field, fault);
  };
  check("redirect_uris", (uri) => redirectFault(uri, isVetted));
  check("post_logout_redirect_uris", (uri) => redirectFault(uri, isVetted));
  check(
    "backchannel_logout_uri",
    (uri) =>
      !(/^https?:\/\/[^#\s]+$/.test(uri) && URL.canParse(uri)) &&
      "The back-channel logout URI must be an HTTP or HTTPS URL without a fragment.",
  );
  check(
    "grant_types",
    (type) =>
      !defaultSettings(isPublic).grant_types.includes(type as GrantType) &&
      `A grant type is one of: ${defaultSettings(isPublic).grant_types.join(", ")}.`,
  );
  check(
    "scopes",
    (scope) =>
      (!SCOPE.test(scope) || STANDARD_SCOPES.includes(scope)) &&
      "A custom scope must have up to 100 ASCII characters without spaces or quotes, and cannot be a standard scope.",
  );
  check("resources", (uri) => !URL.canParse(uri) && "A resource must be an absolute URI.");
  check("audiences", (uri) => !URL.canParse(uri) && "An audience must be an absolute URI.");
  check(
    "any_audience",
    (name) =>
      !ANY_AUDIENCE.includes(name as AnyAudience) && "Any audience is allowed for none, users or all.",
  );
  check("role", (role) => !ROLE_PATTERN.test(role) && "That is not a valid role.");
  check(
    "signing_algorithm",
    (name) =>
      !SIGNING_ALGORITHMS.includes(name as SigningAlgorithm) && "The algorithm must be RS256 or ES256.",
  );
  return settings;
}
