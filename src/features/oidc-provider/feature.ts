import type { Sweep } from "../../core/lifecycle.ts";
import type { Services } from "../../core/services.ts";
import type { Feature } from "../../http/feature.ts";
import { resumingTask } from "../../platform/jobs/durable.ts";
import { rfc3339 } from "../../platform/lib/time.ts";
import { clientCleanUp } from "./clients/revise.ts";
import { deleteExpiredClients } from "./clients/store.ts";
import { connectedApps } from "./consents/connected-apps.ts";
import { deleteExpiredDeviceCodes } from "./device/store.ts";
import {
  deleteExpiredAccessTokens,
  deleteExpiredGrants,
  deleteUsersGrants,
  grantsOf,
} from "./grants/store.ts";
import { deleteExpiredSigningKeys } from "./keys/store.ts";
import { backChannelTask } from "./logout/back-channel.ts";
import { type ProviderPages, protocolRoutes } from "./protocol-routes.ts";
import { deleteEndedGrants } from "./revocation/store.ts";

export const oidcProvider = (pages: ProviderPages): Feature => ({
  earlyRoutes: { "OpenID provider": protocolRoutes(pages) },
  async routes() {
    const { connectedAppRoutes, clientRoutes } = await import("./routes.ts");
    return { "OpenID provider": connectedAppRoutes, Administration: clientRoutes };
  },
  tasks: (services) => [backChannelTask(services), resumingTask(services, clientCleanUp)],
  sweeps: [
    deleteExpiredAccessTokens,
    deleteExpiredGrants,
    deleteExpiredDeviceCodes,
    deleteExpiredClients,
    deleteExpiredSigningKeys,
  ].map(
    (sweep): Sweep<Services> =>
      ({ clock }, tx, limit) =>
        sweep(tx, clock(), limit),
  ),
  async exportUser({ db }, user) {
    const grants = (await grantsOf(db, user.id)).map(
      ({ clientId, scope, resource, createdAt, expiresAt }) => ({
        app: clientId,
        scope,
        resource,
        created_at: rfc3339(createdAt),
        expires_at: rfc3339(expiresAt),
      }),
    );
    return { apps: await connectedApps(db, user.id), app_grants: grants };
  },
  clearEnded: deleteEndedGrants,
  signOutEveryone: deleteUsersGrants,
});
