import type { Feature } from "../../http/feature.ts";
import { days } from "../../platform/lib/time.ts";
import { listKeys } from "./list.ts";
import { deleteKeysExpiredBy } from "./store.ts";

/** So that its owner can see why a script has stopped. */
const LISTED_AFTER_EXPIRY = days(30);

export const apiKeys: Feature = {
  async routes() {
    const { keyRoutes, adminKeyRoutes } = await import("./routes.ts");
    return { "API keys": keyRoutes, Administration: adminKeyRoutes };
  },
  sweeps: [({ clock }, tx, limit) => deleteKeysExpiredBy(tx, clock() - LISTED_AFTER_EXPIRY, limit)],
  exportUser: async (services, user) => ({ api_keys: await listKeys(services, user.id) }),
};
