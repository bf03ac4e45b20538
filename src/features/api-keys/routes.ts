import { Type } from "@sinclair/typebox";
import { MOST_ROLES } from "../../core/users/roles.ts";
import { findAccount } from "../../core/users/store.ts";
import { onlyIf, recently, signedIn } from "../../http/guards.ts";
import { json, noContent } from "../../http/responses.ts";
import { type Guard, route } from "../../http/route.ts";
import { ApiKey, Text } from "../../http/schemas.ts";
import { reader, writer } from "../admin/guards.ts";
import { noSuchUser } from "../admin/operator.ts";
import { userIdOf } from "../admin/user-id.ts";
import { createOwnKey, LONGEST_KEY_NAME } from "./create.ts";
import { listKeys } from "./list.ts";
import { keepOwnKey, revokeKeysOf, revokeOwnKey } from "./revoke.ts";

export const withApiKeys = <Who>(guard: Guard<Who>): Guard<Who> => onlyIf(({ API_KEYS }) => API_KEYS, guard);

export const KeyName = Text(`A name that says what the key is for, of 1 to ${LONGEST_KEY_NAME} characters.`);

const Keys = Type.Object({ keys: Type.Array(ApiKey) });

export const keyRoutes = [
  route({
    method: "POST",
    path: "/auth/keys",
    guard: withApiKeys(recently(signedIn)),
    summary: "Create an API key, which is returned only once",
    body: Type.Object({
      name: KeyName,
      expires_at: Type.Optional(
        Text(
          "The expiry, as a date or an RFC 3339 time before the year 3000. The default is 90 days from now.",
          64,
        ),
      ),
      roles: Type.Optional(
        Type.Array(Type.String({ maxLength: 64 }), {
          maxItems: MOST_ROLES,
          description: "The key's roles, each of which the user must have. The default is none.",
        }),
      ),
    }),
    answers: {
      201: Type.Object(
        { ...ApiKey.properties, key: Type.String({ description: "Send it as `Authorization: Bearer`." }) },
        { title: "NewApiKey" },
      ),
    },
    errors: ["limit_reached", "rate_limited"],
    handle: async ({ services, who, body }) => json(201, await createOwnKey(services, who, body)),
  }),
  route({
    method: "GET",
    path: "/auth/keys",
    guard: withApiKeys(signedIn),
    summary: "List the user's API keys, newest first",
    answers: { 200: Keys },
    handle: async ({ services, who }) => json(200, { keys: await listKeys(services, who.session.user.id) }),
  }),
  route({
    method: "POST",
    path: "/auth/keys/:id/keep",
    guard: withApiKeys(recently(signedIn)),
    summary: "Keep a suspended API key, so that it works again",
    answers: { 200: ApiKey },
    errors: ["rate_limited"],
    handle: async ({ services, who, params: { id = "" } }) => json(200, await keepOwnKey(services, who, id)),
  }),
  route({
    method: "DELETE",
    path: "/auth/keys/:id",
    guard: withApiKeys(signedIn),
    summary: "Revoke one of the user's API keys",
    answers: { 204: null },
    handle: ({ services, who, params: { id = "" } }) => revokeOwnKey(services, who, id).then(noContent),
  }),
];

/** These work while `API_KEYS` is off, so that keys can be revoked before it is turned on again. */
export const adminKeyRoutes = [
  route({
    method: "GET",
    path: "/auth/admin/users/:id/keys",
    guard: reader,
    summary: "List a user's API keys",
    answers: { 200: Keys },
    async handle({ services, params }) {
      const account = await findAccount(services.db, userIdOf({ params }));
      if (!account) throw noSuchUser();
      return json(200, { keys: await listKeys(services, account.id) });
    },
  }),
  route({
    method: "DELETE",
    path: "/auth/admin/users/:id/keys",
    guard: writer,
    summary: "Revoke all of a user's API keys",
    answers: { 200: Type.Object({ keys_revoked: Type.Integer() }) },
    handle: async (call) =>
      json(200, { keys_revoked: await revokeKeysOf(call.services, call.who, userIdOf(call)) }),
  }),
  route({
    method: "DELETE",
    path: "/auth/admin/users/:id/keys/:key",
    guard: writer,
    summary: "Revoke one of a user's API keys",
    answers: { 204: null },
    handle: ({ services, who, params }) =>
      revokeKeysOf(services, who, userIdOf({ params }), params.key ?? "").then(noContent),
  }),
];
