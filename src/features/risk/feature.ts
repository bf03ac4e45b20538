import type { Policy } from "../../core/sessions/policies.ts";
import { onlyUndone } from "../../core/sessions/policies.ts";
import { UNDO_WINDOW } from "../../core/users/changes/store.ts";
import type { Feature } from "../../http/feature.ts";
import { rfc3339 } from "../../platform/lib/time.ts";
import { deleteSignInsSince, signInsOf } from "./store.ts";

export const risk: Feature = {
  routes: async () => ({ "Sign-in and sign-up": (await import("./routes.ts")).riskRoutes }),
  async exportUser({ db }, user) {
    const signIns = await signInsOf(db, user.id);
    return {
      sign_ins: signIns.map(({ at, fingerprint, place, signals }) => ({
        at: rfc3339(at),
        device: fingerprint,
        ...place,
        signals,
      })),
    };
  },
};

/** Or the intruder's country and network would count as familiar from now on. */
export const signInHistoryPolicy: Policy = onlyUndone(({ clock }, tx, account, { since, sessionId }) =>
  deleteSignInsSince(tx, account.id, Math.max(since.at, clock() - UNDO_WINDOW), sessionId),
);
