import type { ExternalIdentity } from "../../core/lifecycle.ts";
import { checkedName } from "../../core/users/profile.ts";
import { speaksFor } from "../../core/users/required-providers.ts";
import type { Config } from "../../platform/config/config.ts";
import { parseEmail } from "../../platform/lib/email-address.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import type { Claims } from "./presets.ts";
import type { Provider } from "./providers.ts";

/** All that Postern takes from a provider. */
export interface Profile extends ExternalIdentity {
  /** Milliseconds since they last gave the provider their credentials, if it says. */
  signInAge?: number;
  /** It was asked for as a re-authentication, and the sign-in behind it is too old for that. */
  isStale?: boolean;
}

/** OpenID Connect allows 255 ASCII characters, but not every provider keeps to ASCII. */
const SUBJECT = /^\P{C}{1,255}$/u;

export function profileFrom(config: Config, provider: Provider, issuer: string, claims: Claims): Profile {
  const { subject, email, isVouchedFor, name } = provider.read(claims, provider.config);
  if (typeof subject !== "string" || !SUBJECT.test(subject))
    throw new Error("The provider returned no usable subject (sub)");
  const parsed = typeof email === "string" ? parseEmail(email, config.EMAIL_SPECIAL_DOMAINS) : undefined;
  const address = parsed?.ok ? parsed.email : undefined;
  const isInReach = speaksFor(provider.config, address);
  if (provider.admits?.(claims, provider.config) === false || (!isInReach && !provider.admitsByOrganization))
    throw new Refusal("forbidden", {
      detail: `That ${provider.label} account is not in an organization that may sign in here.`,
    });
  // A provider that vouches for "K@…", with a Kelvin sign, has not vouched for the "k@…" that it folds to.
  const isAsGiven = address === String(email).replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  const groups = [claimAt(claims, provider.config.GROUPS_CLAIM)].flat();
  return {
    issuer,
    subject,
    email: address,
    isProved: provider.trustEmail && isInReach && isVouchedFor && isAsGiven,
    name: usableName(name),
    roles: provider.config.ROLES.filter(([group]) => groups.includes(group)).map(([, role]) => role),
  };
}

/** A claim's own name may have dots, as a URL does. Otherwise they lead into objects: `realm_access.roles`. */
const claimAt = (claims: Claims, path: string): unknown =>
  claims[path] ??
  path.split(".").reduce<unknown>((value, key) => (value as Claims | undefined)?.[key], claims);

export function usableName(name: unknown): string | null {
  try {
    return checkedName(name ?? null);
  } catch {
    return null;
  }
}
