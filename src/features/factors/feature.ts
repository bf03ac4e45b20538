import type { Feature } from "../../http/feature.ts";
import { describeFactors } from "./overview.ts";
import { passkeysOf, signsInAlone } from "./passkeys/store.ts";

export const factors: Feature = {
  routes: async () => ({
    "Two-factor authentication": (await import("./routes.ts")).factorRoutes,
    Passkeys: (await import("./passkeys/routes.ts")).passkeyRoutes,
  }),
  exportUser: async (services, user) => ({ factors: await describeFactors(services, user.id) }),
  hasWayIn: async (_services, tx, userId) => (await passkeysOf(tx, userId)).some(signsInAlone),
};
