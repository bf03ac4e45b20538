import type { Services } from "../../core/services.ts";
import { deleteProperty, getProperty, setProperty } from "../../platform/db/properties.ts";
import { describeError } from "../../platform/db/storage-error.ts";
import type { Db } from "../../platform/db/types.ts";

// A command may run in a shell that lacks the server's settings, and the app must still hear of what it changes.

/** Has a server note in the database which events it sends, if any. */
export async function announceEvents({ config, db, log }: Services): Promise<void> {
  const events = config.WEBHOOK_URL && JSON.stringify(config.WEBHOOK_EVENTS);
  if (events === (await getProperty(db.lookups, "webhook_events"))) return;
  await db
    .transaction((tx) =>
      events ? setProperty(tx, "webhook_events", events) : deleteProperty(tx, "webhook_events"),
    )
    .catch((error) =>
      log.warn("Commands will not learn of the new webhook settings", { error: describeError(error) }),
    );
}

/** The services with which to queue the events that a server on `db` sends. Undefined if it sends none. */
export async function asWebhookSender(services: Services, db: Db): Promise<Services | undefined> {
  if (services.config.WEBHOOK_URL) return services;
  const events = await getProperty(db, "webhook_events");
  return events
    ? { ...services, config: { ...services.config, WEBHOOK_EVENTS: JSON.parse(events) } }
    : undefined;
}

/** Has a command without WEBHOOK_URL queue those events. */
export async function queueAnnouncedEvents(services: Services): Promise<void> {
  const { config, db } = services;
  const sender = !config.WEBHOOK_URL && (await asWebhookSender(services, db.lookups));
  if (!sender) return;
  const { queueEvents } = await import("./queue.ts");
  db.observe((tx, changes) => queueEvents(sender, tx, changes));
}
