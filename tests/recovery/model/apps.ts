// An OAuth client, a role that it cares about, and what an administrator can take from either and give back.

import { API, App, CLIENTS, OTHER_API, REDIRECT } from "../../oidc-provider/support.ts";
import { newClient } from "./world.ts";

export const RESOURCES = [API, OTHER_API];
export const ROLE = "editor";

const WIDE = {
  redirect_uris: [REDIRECT],
  trusted: true,
  grant_types: ["authorization_code", "refresh_token", "client_credentials"],
  scopes: ["notes"],
  audiences: [API],
  role: null,
  require_mfa: false,
};

/** Each only takes something away. */
const NARROWINGS = [
  { audiences: [] },
  { scopes: [] },
  { role: ROLE },
  { grant_types: ["authorization_code", "refresh_token"] },
  { require_mfa: true },
  { grant_types: ["authorization_code", "client_credentials"] },
];

export async function addApp(world) {
  const { body } = await world.admin.post(CLIENTS, { name: "Wiki", ...WIDE });
  return new App({ client: (options) => newClient(world.site.url, options) }, body);
}

const change = (world, settings) => world.admin.patch(`${CLIENTS}/${world.app.client_id}`, settings);

export const narrowApp = (world, pick) => change(world, NARROWINGS[pick % NARROWINGS.length]);
export const restoreApp = (world) => change(world, WIDE);

/** The actor signs in to the app, which gets a token of its own too. */
export async function authorizeApp(world, actor, client, pick) {
  const { app, reach } = world;
  const scope = ["openid groups", "openid groups notes offline_access", "openid notes"][pick % 3];
  const { code } = await app.authorize(client, { scope });
  const tokens = code ? (await app.redeem(code)).body : {};
  const own = await app.ownToken(API);
  for (const [name, token] of [
    [`${actor.name}'s access token`, tokens.access_token],
    [`${actor.name}'s refresh token`, tokens.refresh_token],
    ["the app's own token", own.access_token],
  ])
    if (token) reach.watch(name, () => powersOfToken(app, token));
}

async function powersOfToken(app, token) {
  const { active, scope = "" } = await app.introspect(token);
  if (!active) return [];
  const { groups = [] } = (await app.userinfo({ access_token: token })).body;
  return ["works", ...scope.split(" "), ...groups];
}

/** The APIs that the client's secret gets a token for. */
export async function powersOfSecret(app) {
  const tokens = await Promise.all(RESOURCES.map(app.ownToken));
  return RESOURCES.filter((_, index) => tokens[index].access_token);
}
