import type { Services } from "../../core/services.ts";
import { deleteProperty, getProperty, setProperty } from "../../platform/db/properties.ts";

// A command may run in a shell that lacks the server's settings, and the app must still hear of what it changes.

/** Has a server note in the database which events it sends, if any. */
export async function announceEvents({ config, db }: Services): Promise<void> {
  const events = config.WEBHOOK_URL && JSON.stringify(config.WEBHOOK_EVENTS);
  if (events === (await getProperty(db.lookups, "webhook_events"))) return;
  await db.transaction((tx) =>
    events ? setProperty(tx, "webhook_events", events) : deleteProperty(tx, "webhook_events"),
  );
}

/** Has a command without WEBHOOK_URL queue those events. */
export async function queueAnnouncedEvents(services: Services): Promise<void> {
  const { config, db } = services;
  const events = !config.WEBHOOK_URL && (await getProperty(db.lookups, "webhook_events"));
  if (!events) return;
  const { queueEvents } = await import("./queue.ts");
  const asServer = { ...services, config: { ...config, WEBHOOK_EVENTS: JSON.parse(events) } };
  db.observe((tx, changes) => queueEvents(asServer, tx, changes));
}
