import { PROVIDER_PROOF, providerLabel } from "../../core/users/required-providers.ts";
import type { Config } from "../../platform/config/config.ts";
import type { ProviderConfig } from "../../platform/config/providers.ts";
import { isPreset } from "../../platform/config/providers.ts";
import type { Proof } from "../../platform/db/schema/shapes.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import type { Preset } from "./presets.ts";
import { OPENID, PRESETS } from "./presets.ts";
import type { IdentityKey } from "./store.ts";

/** A preset, or plain OpenID Connect, as the operator has set it up. */
export interface Provider extends Preset {
  name: string;
  label: string;
  config: ProviderConfig;
}

export const hasProviders = ({ PROVIDERS }: Config): boolean => PROVIDERS.length > 0;

export const providersOf = ({ PROVIDERS }: Config): Provider[] => PROVIDERS.map(setUp);

function setUp(config: ProviderConfig): Provider {
  const { name, ISSUER = "", SCOPES, TRUST_EMAIL } = config;
  const preset = isPreset(name) ? PRESETS[name] : { ...OPENID, issuer: ISSUER };
  const issuer = withoutSlash(ISSUER || preset.issuer);
  const scopes = new Set(`${preset.scope} ${SCOPES ?? ""}`.trim().split(/[ ,]+/));
  return {
    ...preset,
    name,
    config,
    issuer,
    label: providerLabel(config),
    scope: [...scopes].join(" "),
    // Whoever runs an instance of their own decides there what counts as verified.
    trustEmail: TRUST_EMAIL ?? (preset.trustEmail && issuer === preset.issuer),
  };
}

/** Issuers are stored so, and an operator who adds or drops the slash then loses no one's identity. */
export const withoutSlash = (url: string): string => url.replace(/\/$/, "");

export function providerNamed(config: Config, name: string | undefined): Provider {
  const provider = providersOf(config).find((each) => each.name === name);
  if (!provider) throw new Refusal("not_found", { detail: "There is no such provider on this server." });
  return provider;
}

/** Whether it can be made to ask for credentials again, and to say when it last did. */
export const canDemandSignIn = ({ reauthParameters }: Provider): boolean => !reauthParameters;

export const isIssuedBy = ({ issuer, tenantIssuer }: Provider, identity: IdentityKey): boolean =>
  tenantIssuer ? identity.issuer.startsWith(`${issuer}/`) : identity.issuer === issuer;

/** Undefined once its provider has been turned off. */
export const providerOf = (config: Config, identity: IdentityKey): Provider | undefined =>
  providersOf(config).find((provider) => isIssuedBy(provider, identity));

/** As the audit trail names it. */
export const providerNameOf = (config: Config, identity: IdentityKey): string =>
  providerOf(config, identity)?.name ?? identity.issuer;

export const labelOf = (config: Config, identity: IdentityKey): string =>
  providerOf(config, identity)?.label ?? URL.parse(identity.issuer)?.host ?? identity.issuer;

export const startPath = ({ name }: { name: string }): string => `/auth/social/${name}`;

export const redirectUri = ({ PUBLIC_URL }: Config, provider: { name: string }): string =>
  `${PUBLIC_URL}${startPath(provider)}/callback`;

export const proofBy = ({ name }: Provider): Proof => PROVIDER_PROOF + name;

export const isProviderProof = (proof: Proof): boolean => proof.startsWith(PROVIDER_PROOF);
