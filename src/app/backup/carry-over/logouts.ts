import type { Services } from "../../../core/services.ts";
import { asWebhookSender } from "../../../features/webhooks/for-commands.ts";
import { queueEvents } from "../../../features/webhooks/queue.ts";
import type { Change } from "../../../platform/db/changes.ts";
import type { Db, Tx } from "../../../platform/db/types.ts";
import { accountPages, addRows, allRows, rangeOf, rowsByUser, unsentEnds } from "./store.ts";

/** Takes over the logout tokens and webhooks that the replaced database owes, or would when its sessions end. */
export async function inheritLogouts({ clock }: Services, tx: Tx, replaced: Db): Promise<void> {
  const clients = (await allRows(replaced, "oauthClients")).filter(
    ({ settings }) => settings.backchannel_logout_uri,
  );
  // One that was registered since stays as a deleted client, for as long as it takes to tell it.
  await addRows(
    tx,
    "oauthClients",
    clients.map((client) => ({ ...client, deletedAt: clock() })),
  );
  const listening = new Set(clients.map(({ id }) => id));
  const logins = (await allRows(replaced, "oauthLogins")).filter(({ clientId }) => listening.has(clientId));
  await addRows(
    tx,
    "oauthLogins",
    logins.map((login) => ({ ...login, dueAt: clock() })),
  );
  for (const queue of ["outbox", "webhookDeliveries"] as const)
    await addRows(tx, queue, await unsentEnds(replaced, queue));
}

/** Queues a `session.ended` webhook for each session in `source`, if the app has asked for them. */
export async function queueSessionEnds(services: Services, tx: Tx, source: Db): Promise<void> {
  const sender = await asWebhookSender(services, source);
  if (!sender?.config.WEBHOOK_EVENTS.includes("session.ended")) return;
  for await (const owners of accountPages(source)) {
    const sessions = [...(await rowsByUser(source, "sessions", rangeOf(owners))).values()].flat();
    await queueEvents(
      sender,
      tx,
      sessions.map((session): Change => ({ type: "session.ended", session })),
      owners,
    );
  }
}
