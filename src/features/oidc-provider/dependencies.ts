import { type Dependencies, OWNER_COLUMNS } from "../../core/sessions/check/dependencies.ts";

export const CLIENT_DEPENDENCIES = {
  oauthClients: {
    copied: [
      "id",
      "documentUrl",
      "name",
      "secretHash",
      "previousSecretHash",
      "previousSecretExpiresAt",
      "settings",
      "revision",
      "history",
      "createdAt",
      "expiresAt",
      "deletedAt",
    ],
    tested: [],
  },
} as const satisfies Dependencies;

/** The answers of userinfo and introspection also depend on the token's client. */
export const ACCESS_TOKEN_DEPENDENCIES = {
  oauthAccessTokens: { copied: ["scope", "createdAt", "expiresAt"], tested: ["tokenHash", "grantId"] },
  oauthGrants: {
    copied: [
      "id",
      "clientId",
      "clientRevision",
      "sessionId",
      "scope",
      "resource",
      "proofs",
      "lostRoles",
      "authenticatedAt",
      "expiresAt",
    ],
    tested: ["userId", "generation"],
  },
  users: { copied: OWNER_COLUMNS, tested: ["disabled", "generation"] },
  sessions: { copied: ["expiresAt", "lastSeenAt", "idleLimit"], tested: ["id", "userId", "generation"] },
} as const satisfies Dependencies;
