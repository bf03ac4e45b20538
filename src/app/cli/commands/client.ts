import { SHELL } from "../../../features/admin/operator.ts";
import { issuerOf } from "../../../features/oidc-provider/claims.ts";
import type { ClientChange } from "../../../features/oidc-provider/clients/manage.ts";
import {
  createClient,
  deleteClient,
  LONGEST_OVERLAP_HOURS,
  listClients,
  rotateClientSecret,
  showClient,
  updateClient,
} from "../../../features/oidc-provider/clients/manage.ts";
import { rotateSigningKeys } from "../../../features/oidc-provider/keys/signing.ts";
import { describeTarget } from "../../../platform/config/database-url.ts";
import type { AnyAudience, GrantType, SigningAlgorithm } from "../../../platform/db/schema/oauth-shapes.ts";
import { DEVICE_GRANT } from "../../../platform/db/schema/oauth-shapes.ts";
import { OperatorError, UsageError } from "../../../platform/lib/errors.ts";
import { hours, rfc3339 } from "../../../platform/lib/time.ts";
import type { Command, Invocation, Option } from "../command.ts";
import { withExistingDatabase, withServices } from "../command.ts";
import { columns } from "../help.ts";

const CLIENT_OPTIONS: Record<string, Option> = {
  "redirect-uri": { value: "URI", about: "A redirect URI (callback URL) of the app; can be repeated" },
  "post-logout-redirect-uri": {
    value: "URI",
    about: "A URL that users may return to after signing out; can be repeated",
  },
  "backchannel-logout-uri": {
    value: "URI",
    about: "The URL that receives a logout token when a session ends (back-channel logout)",
  },
  role: { value: "ROLE", about: "Allow only users who have this role" },
  scope: { value: "SCOPE", about: "A custom scope that the client may request; can be repeated" },
  resource: {
    value: "URI",
    about: "The URI of an API that the client serves and may introspect tokens for; can be repeated",
  },
  audience: { value: "URI", about: "Allow tokens only for this API; can be repeated" },
  "any-audience": {
    value: "WHO",
    about: "Allow tokens for any API: none, users (on a user's behalf) or all (with client credentials too)",
  },
  "grant-type": { value: "TYPE", about: "Allow only this grant type; can be repeated" },
  "signing-algorithm": { value: "NAME", about: "The token signing algorithm: RS256 (default) or ES256" },
  trusted: { about: "Skip the consent page" },
  "require-mfa": { about: "Require two-factor authentication" },
  "send-unverified-email": {
    about: "Send unverified email addresses in production; only for an app that checks email_verified",
  },
  "jwt-access-tokens": {
    about: "Issue JWT access tokens, which an API can verify offline but which cannot be revoked",
  },
};

const SWITCHES = ["trusted", "require-mfa", "send-unverified-email", "jwt-access-tokens"];

/** An empty value clears a setting. */
function settingsFrom({ option, options, flag }: Invocation): ClientChange {
  const list = (name: string): string[] | undefined =>
    options(name).length > 0 ? options(name).filter(Boolean) : undefined;
  const text = (name: string): string | null | undefined => (option(name) === "" ? null : option(name));
  const onOrOff = (name: string): boolean | undefined =>
    flag(`no-${name}`) ? false : flag(name) || undefined;
  return {
    redirect_uris: list("redirect-uri"),
    post_logout_redirect_uris: list("post-logout-redirect-uri"),
    backchannel_logout_uri: text("backchannel-logout-uri"),
    role: text("role"),
    scopes: list("scope"),
    resources: list("resource"),
    audiences: list("audience"),
    any_audience: (option("any-audience") === "" ? "none" : option("any-audience")) as
      | AnyAudience
      | undefined,
    grant_types: list("grant-type")?.map((type) =>
      type === "device_code" ? DEVICE_GRANT : (type as GrantType),
    ),
    signing_algorithm: option("signing-algorithm") as SigningAlgorithm | undefined,
    trusted: onOrOff("trusted"),
    require_mfa: onOrOff("require-mfa"),
    send_unverified_email: onOrOff("send-unverified-email"),
    jwt_access_tokens: onOrOff("jwt-access-tokens"),
  };
}

function overlapHours({ option }: Invocation, byDefault: number): number {
  const text = option("overlap-hours") ?? String(byDefault);
  if (!/^\d+$/.test(text) || Number(text) > LONGEST_OVERLAP_HOURS)
    throw new UsageError(`--overlap-hours takes a whole number up to ${LONGEST_OVERLAP_HOURS}.`);
  return Number(text);
}

const describe = (client: object): string =>
  columns(
    Object.entries(client).flatMap(([name, value]) =>
      value === undefined ? [] : [[name, [value].flat().join(" ") || "(none)"]],
    ),
  );

const CALLS_ANY_API = "It can get a token for any API without a user. To limit it, set --audience.";
const SHOWN_ONCE = "The secret is not shown again.";

export const clientCommands: Command[] = [
  {
    name: "client create",
    operands: ["NAME"],
    about: "Register an OpenID Connect (OIDC) or OAuth client",
    options: {
      ...CLIENT_OPTIONS,
      public: { about: "Create a public client, which has no secret (for a mobile or browser app)" },
    },
    run: (call) =>
      withServices(async (services) => {
        const { config } = services;
        if (!config.PUBLIC_URL)
          throw new OperatorError(
            "OpenID Connect needs PUBLIC_URL; set it to the URL at which users reach Postern.",
          );
        const client = await createClient(services, SHELL, {
          ...settingsFrom(call),
          name: call.operands[0] ?? "",
          public: call.flag("public"),
        });
        const { client_id, client_secret } = client;
        const issuer = issuerOf(config);
        const created = `Created the client in ${describeTarget(config.DATABASE_URL)}.${client_secret ? ` ${SHOWN_ONCE}` : ""}`;
        const reach = client.any_audience === "all" ? `\n${CALLS_ANY_API}` : "";
        call.print(`${created}${reach}\n${describe({ issuer, client_id, client_secret })}`, {
          ...client,
          issuer,
        });
      }),
  },
  {
    name: "client list",
    about: "List the registered clients",
    options: {
      cursor: {
        value: "CURSOR",
        about: "Show the next page, using the cursor that the previous page printed",
      },
    },
    run: ({ option, print }) =>
      withExistingDatabase(async (services) => {
        const page = await listClients(services, { cursor: option("cursor"), limit: 200 });
        const rows = page.clients.map(({ id, name, redirect_uris }) => [id, name, redirect_uris.join(" ")]);
        const more = page.next_cursor ? `\nFor more, add --cursor ${page.next_cursor}` : "";
        print((rows.length > 0 ? columns(rows) : "There are no clients.") + more, page);
      }),
  },
  {
    name: "client show",
    operands: ["CLIENT"],
    about: "Show a client's settings",
    run: ({ operands: [id = ""], print }) =>
      withExistingDatabase(async (services) => {
        const client = await showClient(services, id);
        print(describe(client), client);
      }),
  },
  {
    name: "client update",
    operands: ["CLIENT"],
    about: "Change a client's settings; a list that you give replaces the old list",
    options: {
      name: { value: "NAME", about: "The name shown on the consent page" },
      ...CLIENT_OPTIONS,
      ...Object.fromEntries(SWITCHES.map((name) => [`no-${name}`, { about: `Undo --${name}` }])),
    },
    run: (call) =>
      withExistingDatabase(async (services) => {
        const client = await updateClient(services, SHELL, call.operands[0] ?? "", {
          ...settingsFrom(call),
          name: call.option("name"),
        });
        call.print(describe(client), client);
      }),
  },
  {
    name: "client rotate-secret",
    operands: ["CLIENT"],
    about: "Generate a new client secret",
    options: {
      "overlap-hours": {
        value: "HOURS",
        about: "How many hours the old secret keeps working (default: 0)",
      },
    },
    run: (call) =>
      withExistingDatabase(async (services) => {
        const client = await rotateClientSecret(
          services,
          SHELL,
          call.operands[0] ?? "",
          overlapHours(call, 0),
        );
        call.print(`${client.client_secret}\n${SHOWN_ONCE}`, client);
      }),
  },
  {
    name: "client delete",
    operands: ["CLIENT"],
    about: "Delete a client and revoke its tokens",
    run: ({ operands: [id = ""], print }) =>
      withExistingDatabase(async (services) => {
        await deleteClient(services, SHELL, id);
        print(`Deleted the client ${id}.`, { id });
      }),
  },
  {
    name: "client rotate-keys",
    about: "Rotate the keys that sign tokens for all clients",
    options: {
      "overlap-hours": {
        value: "HOURS",
        about: "How many hours the old keys stay published (default: 168; use 0 after a leak)",
      },
    },
    run: (call) =>
      withExistingDatabase(async (services) => {
        const overlap = overlapHours(call, 168);
        const { ids: key_ids, signFrom } = await rotateSigningKeys(services, SHELL, hours(overlap));
        const sign_from = rfc3339(signFrom);
        call.print(
          `The new keys are published, and sign from ${sign_from}. The old ones stay published for ${overlap} hours.`,
          {
            key_ids,
            sign_from,
          },
        );
      }),
  },
];
