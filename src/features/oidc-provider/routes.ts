import { Type } from "@sinclair/typebox";
import { signedIn } from "../../http/guards.ts";
import { json, noContent } from "../../http/responses.ts";
import type { Route } from "../../http/route.ts";
import { route } from "../../http/route.ts";
import { ConnectedAppSchema, Nullable, OneOf, Text, Time } from "../../http/schemas.ts";
import { ANY_AUDIENCE, GRANT_TYPES, SIGNING_ALGORITHMS } from "../../platform/db/schema/oauth-shapes.ts";
import { reader, writer } from "../admin/guards.ts";
import { SessionQuery } from "../admin/schemas.ts";
import { connectedApps, disconnectApp } from "./consents/connected-apps.ts";

const List = (description: string) =>
  Type.Array(Type.String({ maxLength: 2000 }), { description, maxItems: 20 });

const Settings = Type.Object({
  name: Text("Shown on the consent page.", 100),
  redirect_uris: List("Matched exactly, except for the port on localhost."),
  post_logout_redirect_uris: List(
    "Where users may return after signing out. The redirect URIs are used until one has been set.",
  ),
  backchannel_logout_uri: Nullable(Text("The URL that receives a logout token when a session ends.", 2000)),
  grant_types: Type.Array(OneOf(GRANT_TYPES), { maxItems: 4 }),
  scopes: List("Custom scopes that the client may request."),
  resources: List("The URIs of the APIs that the client serves and may introspect tokens for."),
  audiences: List("The only APIs that it may get a token for. Naming one sets `any_audience` to `none`."),
  any_audience: {
    ...OneOf(ANY_AUDIENCE),
    description:
      "Whether it may get a token for any API: never (`none`), for a user (`users`), or also with client credentials (`all`).",
  },
  send_unverified_email: Type.Boolean({
    description: "In production, sends an email address that is not verified instead of a placeholder.",
  }),
  trusted: Type.Boolean({ description: "Skips the consent page." }),
  role: Nullable(Text("Only users with this role can sign in to the client.", 64)),
  require_mfa: Type.Boolean(),
  jwt_access_tokens: Type.Boolean(),
  signing_algorithm: OneOf(SIGNING_ALGORITHMS),
});

const Client = Type.Object(
  {
    id: Type.String(),
    client_id: Type.String(),
    public: Type.Boolean(),
    self_registered: Type.Boolean(),
    ...Settings.properties,
    created_at: Time,
  },
  { title: "OAuthClient" },
);
const WithSecret = Type.Object({
  ...Client.properties,
  client_secret: Type.Optional(Text("Returned only once.")),
});

const manage = (): Promise<typeof import("./clients/manage.ts")> => import("./clients/manage.ts");

export const clientRoutes = [
  route({
    method: "GET",
    path: "/auth/admin/clients",
    guard: reader,
    summary: "List the OAuth clients",
    query: Type.Pick(SessionQuery, ["cursor", "limit"]),
    answers: { 200: Type.Object({ clients: Type.Array(Client), next_cursor: Nullable(Type.String()) }) },
    handle: async ({ services, query }) => json(200, await (await manage()).listClients(services, query)),
  }),
  route({
    method: "POST",
    path: "/auth/admin/clients",
    guard: writer,
    summary: "Register an OAuth client",
    body: Type.Object({
      ...Type.Partial(Settings).properties,
      name: Settings.properties.name,
      public: Type.Optional(
        Type.Boolean({ description: "A public client has no secret and must use PKCE." }),
      ),
    }),
    answers: { 201: WithSecret },
    handle: async ({ services, who, body }) =>
      json(201, await (await manage()).createClient(services, who, body)),
  }),
  route({
    method: "GET",
    path: "/auth/admin/clients/:id",
    guard: reader,
    summary: "Get an OAuth client",
    answers: { 200: Client },
    handle: async ({ services, params: { id = "" } }) =>
      json(200, await (await manage()).showClient(services, id)),
  }),
  route({
    method: "PATCH",
    path: "/auth/admin/clients/:id",
    guard: writer,
    summary: "Change an OAuth client",
    body: Type.Partial(Settings),
    answers: { 200: Client },
    handle: async ({ services, who, params: { id = "" }, body }) =>
      json(200, await (await manage()).updateClient(services, who, id, body)),
  }),
  route({
    method: "POST",
    path: "/auth/admin/clients/:id/secret",
    guard: writer,
    summary: "Rotate an OAuth client's secret",
    body: Type.Object({
      overlap_hours: Type.Optional(
        Type.Integer({
          minimum: 0,
          maximum: 720,
          description:
            "How many hours the old secret keeps working. By default it stops working immediately.",
        }),
      ),
    }),
    answers: { 200: WithSecret },
    handle: async ({ services, who, params: { id = "" }, body }) =>
      json(200, await (await manage()).rotateClientSecret(services, who, id, body.overlap_hours)),
  }),
  route({
    method: "DELETE",
    path: "/auth/admin/clients/:id",
    guard: writer,
    summary: "Delete an OAuth client and revoke its tokens",
    answers: { 204: null },
    handle: async ({ services, who, params: { id = "" } }) =>
      (await manage()).deleteClient(services, who, id).then(noContent),
  }),
].map((each): Route => ({ ...each, sameOriginOnly: true }));

export const connectedAppRoutes = [
  route({
    method: "GET",
    path: "/auth/apps",
    guard: signedIn,
    summary: "List the apps that the user has signed in to",
    answers: { 200: Type.Object({ apps: Type.Array(ConnectedAppSchema) }) },
    handle: async ({ services, who }) =>
      json(200, { apps: await connectedApps(services.db, who.session.user.id) }),
  }),
  route({
    method: "DELETE",
    path: "/auth/apps/:id",
    guard: signedIn,
    summary: "Revoke an app's access",
    answers: { 204: null },
    handle: ({ services, who, params: { id = "" } }) => disconnectApp(services, who, id).then(noContent),
  }),
];
