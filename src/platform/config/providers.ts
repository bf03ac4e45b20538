import { createPrivateKey } from "node:crypto";
import { OperatorError } from "../lib/errors.ts";
import { isLocalHost } from "../lib/network.ts";
import type { Parser } from "./parsers.ts";
import { boolean, listOf, matching, text } from "./parsers.ts";
import type { Setting, Values } from "./setting.ts";

// The settings of sign-in providers, each of which is `PROVIDER_<NAME>_` and a name from the table below.

export const PRESET_NAMES = ["google", "github", "microsoft", "apple", "gitlab", "discord"] as const;
export type PresetName = (typeof PRESET_NAMES)[number];

export const isPreset = (name: string): name is PresetName => PRESET_NAMES.some((each) => each === name);

/** Secrets and tokens go there. */
export const isSafeEndpoint = ({ protocol, hostname }: URL): boolean =>
  protocol === "https:" || (protocol === "http:" && isLocalHost(hostname));

const baseUrl: Parser<string> = (value) => {
  const url = URL.parse(value);
  if (!url || !isSafeEndpoint(url) || url.username || /[?#]|\/\.well-known\//.test(value))
    throw new Error("must be an https:// URL (http:// only on loopback), without a query or /.well-known/");
  return value;
};

const groupRole: Parser<[group: string, role: string]> = (value) => {
  const [, group, role] = /^(.*\S)\s*=\s*(?!user$)([a-z\d][a-z\d_.:-]{0,63})$/.exec(value) ?? [];
  if (!group || !role) throw new Error("takes a group and a lower-case role in each entry, like ops=admin");
  return [group, role];
};

const TENANT_ID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

const tenants: Parser<string[]> = (value) => {
  const list = listOf(text)(value.toLowerCase());
  const isAudience = list.length === 1 && /^(common|organizations|consumers)$/.test(list[0] ?? "");
  if (!isAudience && !(list.length > 0 && list.every((id) => TENANT_ID.test(id))))
    throw new Error("takes directory (tenant) IDs, or one of common, organizations and consumers");
  return list;
};

const domain = matching(/^[a-z\d-]+(\.[a-z\d-]+)+$/, "a list of domains like example.com");

/** `of` lists the presets that take a setting, with "other" for a provider that is none. */
type ProviderSetting = Omit<Setting, "about"> & { of?: Array<PresetName | "other"> };

const WITH_GROUPS: ProviderSetting["of"] = ["microsoft", "gitlab", "other"];

const PROVIDER_SETTINGS = {
  CLIENT_ID: { parse: text, default: "" },
  CLIENT_SECRET: { parse: text, default: "", secret: true },
  ISSUER: { parse: baseUrl },
  LABEL: { parse: matching(/^\P{C}{1,40}$/u, "at most 40 characters on one line") },
  TRUST_EMAIL: { parse: boolean },
  SCOPES: { parse: matching(/^[\x20\x21\x23-\x5b\x5d-\x7e]+$/, "scopes with spaces or commas between them") },
  ROLES: { parse: listOf(groupRole), default: "", of: WITH_GROUPS },
  GROUPS_CLAIM: { parse: text, default: "groups", of: WITH_GROUPS },
  DOMAINS: { parse: (value) => listOf(domain)(value.toLowerCase()), default: "" },
  REQUIRED: { parse: boolean, default: "false" },
  TENANT: { parse: tenants, default: "common", of: ["microsoft"] },
  API_URL: { parse: baseUrl, of: ["github"] },
  TEAM_ID: { parse: text, of: ["apple"] },
  KEY_ID: { parse: text, of: ["apple"] },
} satisfies Record<string, ProviderSetting>;

type Described = {
  [Key in keyof typeof PROVIDER_SETTINGS]: (typeof PROVIDER_SETTINGS)[Key] & { about: string };
};

export type ProviderConfig = Values<Described> & {
  /** In lower case, as in its routes. */
  readonly name: string;
};

const TURNS_ON = /^PROVIDER_([A-Z\d]+(?:_[A-Z\d]+)*)_CLIENT_(?:ID|SECRET|SECRET_FILE)$/;

type Environment = Record<string, string | undefined>;

/** The presets first, in their own order. */
function providerNames(environment: Environment): string[] {
  const names = Object.entries(environment).flatMap(
    ([variable, value]) => (value?.trim() && TURNS_ON.exec(variable)?.[1]?.toLowerCase()) || [],
  );
  return [...new Set([...PRESET_NAMES.filter((name) => names.includes(name)), ...names.sort()])];
}

const variableOf = (name: string, key: string): string => `PROVIDER_${name.toUpperCase()}_${key}`;

const takes = (name: string, { of }: ProviderSetting): boolean =>
  of?.includes(isPreset(name) ? name : "other") ?? true;

const entries = (): Array<[string, ProviderSetting & Setting]> =>
  Object.entries<ProviderSetting>(PROVIDER_SETTINGS).map(([key, each]) => [key, { ...each, about: "" }]);

/** The settings of the providers that this environment turns on, by their whole names. */
export function providerSettings(environment: Environment): Array<[string, Setting]> {
  return providerNames(environment).flatMap((name) =>
    entries()
      .filter(([, setting]) => takes(name, setting))
      .map(([key, setting]): [string, Setting] => [variableOf(name, key), setting]),
  );
}

export function parseProviders(
  environment: Environment,
  read: (variable: string, setting: Setting) => unknown,
): ProviderConfig[] {
  return providerNames(environment).map((name) => {
    const values = entries().map(([key, setting]) => {
      const variable = variableOf(name, key);
      // A limit that was silently ignored would let everyone in.
      if (environment[variable]?.trim() && !takes(name, setting))
        throw new OperatorError(`${variable} does not apply to this provider; remove it.`);
      return [key, read(variable, setting)];
    });
    const provider: ProviderConfig = { name, ...Object.fromEntries(values) };
    const [fault] = faults(provider);
    if (fault) throw new OperatorError(variableOf(name, fault));
    return provider;
  });
}

export function* providerWarnings(providers: readonly ProviderConfig[]): Generator<string> {
  for (const { name, TRUST_EMAIL, DOMAINS } of providers)
    if (TRUST_EMAIL && DOMAINS.length === 0)
      yield `${variableOf(name, "TRUST_EMAIL")} is on without ${variableOf(name, "DOMAINS")}: that provider can sign in to an account at any domain.`;
}

export const namesTenants = ({ TENANT }: ProviderConfig): boolean => TENANT.every((id) => TENANT_ID.test(id));

/** Apple's secret is a key to sign one with. Where line breaks are hard to give, `\n` stands for them. */
export const signingKeyOf = ({ CLIENT_SECRET }: ProviderConfig): ReturnType<typeof createPrivateKey> =>
  createPrivateKey(CLIENT_SECRET.replaceAll("\\n", "\n"));

function* faults(provider: ProviderConfig): Generator<string> {
  const { name } = provider;
  if (!provider.CLIENT_ID) yield "CLIENT_ID is not set; a provider needs it as well as its secret.";
  if (!provider.CLIENT_SECRET)
    yield "CLIENT_SECRET is not set; a provider needs it as well as its client ID.";
  if (name.length > 40) yield "CLIENT_ID names a provider of more than 40 characters; shorten the name.";
  if (!provider.ISSUER && !isPreset(name))
    yield `ISSUER is not set; only ${PRESET_NAMES.join(", ")} have a built-in issuer.`;
  if (provider.REQUIRED && provider.DOMAINS.length === 0)
    yield "DOMAINS is not set; a provider can be required only for the domains that it lists.";
  if (name === "microsoft" && !namesTenants(provider) && (provider.TRUST_EMAIL || provider.ROLES.length > 0))
    yield "TENANT must name your own tenants before their email addresses or groups are trusted, as anyone can create a tenant.";
  if (name !== "apple") return;
  if (!provider.TEAM_ID) yield "TEAM_ID is not set; it is in your Apple developer account.";
  if (!provider.KEY_ID) yield "KEY_ID is not set; it is in the name of the .p8 file.";
  if (!hasAppleKey(provider)) yield "CLIENT_SECRET must be the private key in Apple's .p8 file.";
}

function hasAppleKey(provider: ProviderConfig): boolean {
  try {
    return signingKeyOf(provider).asymmetricKeyDetails?.namedCurve === "prime256v1";
  } catch {
    return false;
  }
}
