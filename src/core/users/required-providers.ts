import { domainToASCII } from "node:url";
import type { Config } from "../../platform/config/config.ts";
import type { ProviderConfig } from "../../platform/config/providers.ts";
import type { Proof } from "../../platform/db/schema/shapes.ts";
import { Refusal } from "../../platform/lib/errors.ts";

/** The prefix keeps a provider that is named "passkey" or "email" from passing for one. */
export const PROVIDER_PROOF = "provider:";

const BRANDS = new Map([
  ["github", "GitHub"],
  ["gitlab", "GitLab"],
]);

export const providerLabel = ({ name, LABEL }: ProviderConfig): string =>
  LABEL ?? BRANDS.get(name) ?? name.replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase());

/** Whether the address is in the provider's domains. A subdomain is another domain. */
export function speaksFor({ DOMAINS }: ProviderConfig, email = ""): boolean {
  return DOMAINS.length === 0 || DOMAINS.includes(domainToASCII(email.slice(email.lastIndexOf("@") + 1)));
}

/** If there are any, they are the only ways in for the address. */
export const requiredProviders = ({ PROVIDERS }: Config, email: string): ProviderConfig[] =>
  PROVIDERS.filter((provider) => provider.REQUIRED && speaksFor(provider, email));

export const hasRequiredProvider = (config: Config, email: string): boolean =>
  requiredProviders(config, email).length > 0;

/** For a sentence, such as "Sign in with …". */
export const requiredProviderLabels = (config: Config, email: string): string =>
  requiredProviders(config, email).map(providerLabel).join(" or ");

export const allowsPassword = (config: Config, email: string): boolean =>
  config.PASSWORD_SIGN_IN && !hasRequiredProvider(config, email);

/** Whether the address's owner can get in by a reset or by a mailed code. */
export const mailboxIsWayIn = (config: Config, email: string): boolean =>
  (config.PASSWORD_SIGN_IN || config.EMAIL_SIGN_IN) && !hasRequiredProvider(config, email);

export function lacksRequiredProvider(config: Config, email: string, [first]: Proof[]): boolean {
  const required = requiredProviders(config, email);
  return required.length > 0 && !required.some(({ name }) => first === PROVIDER_PROOF + name);
}

/** It depends on the domain alone, so the refusal does not tell whether there is an account. */
export function requireProvider(config: Config, email: string, proofs: Proof[] = []): void {
  if (lacksRequiredProvider(config, email, proofs)) throw providerRequired(config, email);
}

export const providerRequired = (config: Config, email: string): Refusal =>
  new Refusal("sso_required", {
    detail: `That email address can sign in only with ${requiredProviderLabels(config, email)}.`,
  });
