import type { Feature } from "../../http/feature.ts";
import { canMail } from "../../platform/config/capabilities.ts";
import { linkedIdentities } from "./identities.ts";
import { providerOf } from "./providers.ts";
import { withdrawProvidersRoles } from "./roles.ts";
import type { SocialPages } from "./routes.ts";
import { identitiesOf, isLinked } from "./store.ts";
import { identityView } from "./view.ts";

export const social = (pages: () => Promise<SocialPages>): Feature => ({
  routes: async () => ({
    "Sign-in and sign-up": [(await import("./methods.ts")).methodsRoute],
    Providers: (await import("./routes.ts")).socialRoutes(pages),
  }),
  async exportUser({ db, config }, user) {
    const all = await identitiesOf(db, user.id);
    return {
      identities: all.filter(isLinked).map((each) => identityView(config, each)),
      unlinked_identities: all.filter((each) => !isLinked(each)).map((each) => identityView(config, each)),
    };
  },
  async hasWayIn({ config }, tx, userId) {
    const identities = await linkedIdentities(tx, userId);
    return identities.some(
      (identity) => providerOf(config, identity) && (!identity.suspended || canMail(config)),
    );
  },
  async onSignIn(services, tx, account, { requester, proofs, claims }) {
    if (claims?.identity)
      return (await import("./sign-in.ts")).recordIdentity(services, tx, requester, account, claims.identity);
    return proofs[0] === "email" ? withdrawProvidersRoles(services, tx, account) : account;
  },
});
