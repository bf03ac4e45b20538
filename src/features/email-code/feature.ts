import type { Feature } from "../../http/feature.ts";

export const emailCode: Feature = {
  routes: async () => ({ "Sign-in and sign-up": (await import("./routes.ts")).emailCodeRoutes }),
  onSignIn: async (services, tx, account, { requester, proofs }) =>
    proofs[0] === "email"
      ? (await import("../sign-in/without-password.ts")).verifyBySignIn(services, tx, requester, account)
      : account,
};
