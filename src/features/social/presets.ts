import { speaksFor } from "../../core/users/required-providers.ts";
import type { PresetName, ProviderConfig } from "../../platform/config/providers.ts";

// All that sets one provider apart from another. Stored identities depend on `issuer` and `subject`: never change them.

export type Claims = Record<string, unknown>;

/** What a provider says of a person, before any of it is checked. */
export interface Assertion {
  subject: unknown;
  email: unknown;
  /** The provider says that this person reads that mailbox. Absent means no. */
  isVouchedFor: boolean;
  name: unknown;
}

/** A provider that speaks OAuth but not OpenID Connect, and is asked who the person is through its API. */
interface PlainOAuth {
  authorizationPath: string;
  tokenPath: string;
  /** What follows the issuer in the `iss` parameter, should it send one. */
  issPath?: string;
  api(issuer: string): string;
  /** Each answer becomes the claim of that name. */
  resources: Record<string, string>;
}

export interface Preset {
  /** Of its public service. `PROVIDER_<NAME>_ISSUER` names another. */
  issuer: string;
  scope: string;
  /** Whether the public service is believed when it vouches for an address. */
  trustEmail: boolean;
  /** More parameters for every authorization request. */
  parameters?(config: ProviderConfig): Record<string, string>;
  /** For a provider that cannot be made to ask for credentials again: the most that it can be asked. */
  reauthParameters?: Record<string, string>;
  /** Its ID token says all that is needed. */
  skipsUserinfo?: true;
  oauth?: PlainOAuth;
  /** Each tenant is an issuer of its own, and the ID token says which. */
  tenantIssuer?(issuer: string, tenant: string): string;
  /** The tenant, or the class of tenants, whose discovery document is read. */
  authority?(config: ProviderConfig): string;
  /** Whether the operator's limit, if there is one, lets this person in. */
  admits?(claims: Claims, config: ProviderConfig): boolean;
  /** Its `DOMAINS` name organizations, whose members may have addresses elsewhere. */
  admitsByOrganization?: true;
  read(claims: Claims, config: ProviderConfig): Assertion;
}

const standard = ({ sub, email, email_verified, name }: Claims): Assertion => ({
  subject: sub,
  email,
  // Apple and Cognito send a string.
  isVouchedFor: email_verified === true || email_verified === "true",
  name,
});

export const OPENID: Omit<Preset, "issuer"> = {
  scope: "openid email profile",
  trustEmail: false,
  read: standard,
};

const PERSONAL_MICROSOFT_ACCOUNTS = "9188040d-6c67-4c5b-b112-36a304b66dad";

export const PRESETS: Record<PresetName, Preset> = {
  google: {
    ...OPENID,
    issuer: "https://accounts.google.com",
    trustEmail: true,
    skipsUserinfo: true,
    // Only a hint for the account chooser. The signed claim decides.
    parameters: ({ DOMAINS: [only, another] }): Record<string, string> =>
      only ? { hd: another ? "*" : only } : {},
    reauthParameters: { prompt: "select_account" },
    admitsByOrganization: true,
    admits: ({ hd }, { DOMAINS }) => DOMAINS.length === 0 || DOMAINS.some((domain) => domain === hd),
    read(claims) {
      const said = standard(claims);
      // Any other address was checked once, perhaps years ago, and may since have changed hands.
      const hostsMailbox = Boolean(claims.hd) || /@(gmail|googlemail)\.com$/i.test(String(claims.email));
      return { ...said, isVouchedFor: said.isVouchedFor && hostsMailbox };
    },
  },

  github: {
    issuer: "https://github.com",
    scope: "user:email",
    trustEmail: true,
    reauthParameters: { prompt: "select_account" },
    oauth: {
      authorizationPath: "/login/oauth/authorize",
      tokenPath: "/login/oauth/access_token",
      issPath: "/login/oauth",
      api: (issuer) =>
        /\/\/github\.com$|\.ghe\.com$/.test(issuer) ? issuer.replace("//", "//api.") : `${issuer}/api/v3`,
      // The profile's own address is missing if it is private, and does not say whether it is verified.
      resources: { user: "/user", emails: "/user/emails" },
    },
    read({ user, emails }, config) {
      const { id, name, login } = user as Claims;
      const usable = (Array.isArray(emails) ? (emails as Claims[]) : []).filter(
        ({ email, verified }) =>
          verified === true && !String(email).includes("@users.noreply.") && speaksFor(config, String(email)),
      );
      const best = usable.find(({ primary }) => primary === true) ?? usable[0];
      const subject = Number.isSafeInteger(id) ? String(id) : undefined;
      return { subject, email: best?.email, isVouchedFor: best !== undefined, name: name ?? login };
    },
  },

  microsoft: {
    ...OPENID,
    issuer: "https://login.microsoftonline.com",
    skipsUserinfo: true,
    tenantIssuer: (issuer, tenant) => `${issuer}/${tenant}/v2.0`,
    authority: ({ TENANT: [first = "common", another] }) => (another ? "common" : first),
    admits: ({ tid }, { TENANT }) =>
      ["common", tid, tid === PERSONAL_MICROSOFT_ACCOUNTS ? "consumers" : "organizations"].some((name) =>
        TENANT.includes(String(name)),
      ),
    // `sub` differs for each app, and `upn` is no address. Entra sends no `email_verified`, so a trusted tenant
    // vouches for its own members, and not for guests, who have an `idp`.
    read: ({ oid, email, name, xms_edov, idp }) => ({
      subject: oid,
      email,
      isVouchedFor: xms_edov === undefined ? idp === undefined : xms_edov === true,
      name,
    }),
  },

  apple: {
    ...OPENID,
    issuer: "https://appleid.apple.com",
    scope: "openid email name",
    trustEmail: true,
    skipsUserinfo: true,
    parameters: () => ({ response_mode: "form_post" }),
    reauthParameters: {},
  },

  // Its `email_verified` says whether the address was confirmed, and a blocked user is issued no token.
  gitlab: { ...OPENID, issuer: "https://gitlab.com", trustEmail: true },

  discord: {
    issuer: "https://discord.com",
    scope: "identify email",
    trustEmail: true,
    reauthParameters: { prompt: "consent" },
    oauth: {
      authorizationPath: "/oauth2/authorize",
      tokenPath: "/api/oauth2/token",
      api: (issuer) => `${issuer}/api/v10`,
      resources: { user: "/users/@me" },
    },
    read({ user }) {
      const { id, email, verified, global_name, username } = user as Claims;
      return { subject: id, email, isVouchedFor: verified === true, name: global_name ?? username };
    },
  },
};
