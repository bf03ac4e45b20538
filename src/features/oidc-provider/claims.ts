import { isMultiFactor } from "../../core/sessions/proofs.ts";
import { usernameOf } from "../../core/users/profile.ts";
import type { User } from "../../core/users/user.ts";
import { isProduction } from "../../platform/config/capabilities.ts";
import type { Config } from "../../platform/config/config.ts";
import type { Proof } from "../../platform/db/schema/shapes.ts";
import type { Instant } from "../../platform/lib/time.ts";
import { groupsOf, placeholderEmail } from "../forward-auth/identity.ts";
import { getsUnverifiedEmail, hasLost, type Issued } from "./clients/history.ts";
import type { OAuthClient } from "./clients/store.ts";
import { hasScope } from "./scopes.ts";

export const issuerOf = ({ PUBLIC_URL }: Config): string => `${PUBLIC_URL}/auth`;

export const epochSeconds = (instant: Instant): number => Math.floor(instant / 1000);

/** Some apps match accounts by email and ignore `email_verified`, and anyone can sign up with any address. */
function emailClaim(config: Config, client: OAuthClient, grant: Issued, user: User): string {
  const mayBeUnverified = getsUnverifiedEmail(client) && !hasLost(client, grant, "unverified_email");
  return user.emailVerified || mayBeUnverified || !isProduction(config) ? user.email : placeholderEmail(user);
}

/** The same go into the ID token and userinfo, since some apps read only one of the two. */
export function userClaims(
  config: Config,
  client: OAuthClient,
  grant: Issued,
  user: User,
  scope: string,
): Record<string, unknown> {
  return {
    sub: user.uid,
    ...(hasScope(scope, "email") && {
      email: emailClaim(config, client, grant, user),
      email_verified: user.emailVerified,
    }),
    ...(hasScope(scope, "profile") && {
      name: user.name ?? usernameOf(user),
      preferred_username: usernameOf(user),
    }),
    ...(hasScope(scope, "groups") && { groups: groupsOf(user) }),
  };
}

/** RFC 8176's names. */
const METHODS: Record<Proof, string[]> = {
  password: ["pwd"],
  totp: ["otp"],
  sms: ["sms"],
  passkey: ["pop"],
  verified_passkey: ["pop", "user"],
  recovery_code: ["otp"],
  email: ["otp"],
  invitation: ["otp"],
};

/** Any other proof is a sign-in at another provider, for which "fed" is the usual name. */
export function amrOf(proofs: Proof[]): string[] {
  const methods = proofs.flatMap((proof) => METHODS[proof] ?? "fed");
  return [...new Set(isMultiFactor(proofs) ? [...methods, "mfa"] : methods)];
}
