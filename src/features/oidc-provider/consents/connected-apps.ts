import { audit } from "../../../core/audit/record.ts";
import type { Services } from "../../../core/services.ts";
import { asCaller } from "../../../core/sessions/as-caller.ts";
import type { Caller } from "../../../core/sessions/session.ts";
import type { Db } from "../../../platform/db/types.ts";
import { Refusal } from "../../../platform/lib/errors.ts";
import { rfc3339 } from "../../../platform/lib/time.ts";
import { hostOf } from "../clients/client.ts";
import { deleteGrantsOf, hasManyGrants } from "../grants/store.ts";
import { queueLogouts } from "../logout/back-channel.ts";
import { takeLoginsOf } from "../logout/store.ts";
import { stillAllowed } from "./standing.ts";
import { consentsOf, deleteConsents } from "./store.ts";

export interface ConnectedApp {
  id: string;
  name: string;
  host: string | null;
  /** Scopes, and the URIs of resources. */
  allowed: string[];
  created_at: string;
  last_used_at: string;
}

export async function connectedApps(db: Db, userId: number): Promise<ConnectedApp[]> {
  return (await consentsOf(db, userId)).flatMap(({ consent, client }) => {
    const allowed = stillAllowed(client, consent);
    if (!allowed) return [];
    return {
      id: client.id,
      name: client.name,
      host: hostOf(client, client.documentUrl ?? undefined) ?? null,
      allowed,
      created_at: rfc3339(consent.createdAt),
      last_used_at: rfc3339(consent.lastUsedAt),
    };
  });
}

/** Ends the app's tokens, tells it to sign the user out, and makes it ask again. */
export async function disconnectApp(services: Services, caller: Caller, clientId: string): Promise<void> {
  const [{ db }, { id }] = [services, caller.session.user];
  if (await hasManyGrants(db, id))
    await db.batches.repeat((tx, limit) => deleteGrantsOf(tx, id, clientId, limit));
  await asCaller(services, caller, async (tx, user) => {
    if (!(await deleteConsents(tx, user.id, clientId))) throw new Refusal("not_found");
    await deleteGrantsOf(tx, user.id, clientId);
    await queueLogouts(services, tx, await takeLoginsOf(tx, user.id, clientId));
    audit(services, tx, {
      type: "app_disconnected",
      actor: "user",
      requester: caller.requester,
      user,
      details: { client: clientId },
    });
  });
}
