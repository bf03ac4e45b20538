import type { Services } from "../../core/services.ts";
import { deleteSessionsByHash } from "../../core/sessions/store.ts";
import type { SessionKey } from "../../features/admin/sessions/store.ts";
import { lapsedSessions } from "../../features/admin/sessions/store.ts";
import { suspendKeysMadeBy } from "../../features/api-keys/store.ts";
import { pagesOf } from "../../platform/db/batches.ts";
import { getProperty, setProperty } from "../../platform/db/properties.ts";
import type { Instant } from "../../platform/lib/time.ts";
import { minutes } from "../../platform/lib/time.ts";

// Some settings refuse a credential and leave its row in place. Relaxing one must not revive what it had ended, so the
// database remembers those of the server that started last. Commands take no part, as they may run with others.

interface Served {
  /** Missing while `API_KEYS` is on. A key that a command has made since then never worked, and so never ended. */
  keysOffSince?: Instant;
  takesBearerSessions: boolean;
  idleMinutes?: number;
}

async function lastServed({ db }: Services): Promise<Served | undefined> {
  const json = await getProperty(db.lookups, "served_settings");
  return json === undefined ? undefined : JSON.parse(json);
}

/** Before the first request. */
export async function keepEndedAccessEnded(services: Services): Promise<void> {
  const { config, db, clock, log } = services;
  const last = await lastServed(services);
  if (!last) return;
  const { keysOffSince, idleMinutes = Infinity } = last;
  if (config.API_KEYS && keysOffSince !== undefined) {
    let keys = 0;
    await db.batches.repeat(async (tx, limit) => {
      const suspended = await suspendKeysMadeBy(tx, keysOffSince, limit);
      tx.afterCommit(() => (keys += suspended));
      return suspended;
    });
    if (keys > 0)
      log.warn("API keys from before API_KEYS was turned off are suspended until their owners keep them", {
        keys,
      });
  }

  const lapsed = {
    areBearers: config.BEARER_SESSIONS && !last.takesBearerSessions,
    lastSeenBy:
      (config.SESSION_IDLE_MINUTES ?? Infinity) > idleMinutes ? clock() - minutes(idleMinutes) : undefined,
  };
  if (!lapsed.areBearers && lapsed.lastSeenBy === undefined) return;
  await db.batches.each(
    pagesOf<SessionKey>((limit, [first]) => lapsedSessions(db, lapsed, first?.userId ?? 0, limit)),
    async (tx, sessions) =>
      void (await deleteSessionsByHash(
        tx,
        sessions.map(({ tokenHash }) => tokenHash),
      )),
  );
}

/** Once the port is open, so that a server which was started by mistake, and fails, changes nothing. */
export async function rememberSettings(services: Services): Promise<void> {
  const { config, db, clock } = services;
  const last = await lastServed(services);
  const served: Served = {
    keysOffSince: config.API_KEYS ? undefined : (last?.keysOffSince ?? clock()),
    takesBearerSessions: config.BEARER_SESSIONS,
    idleMinutes: config.SESSION_IDLE_MINUTES,
  };
  if (!Bun.deepEquals(served, last))
    await db.transaction((tx) => setProperty(tx, "served_settings", JSON.stringify(served)));
}
