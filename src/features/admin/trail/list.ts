import type { Activity } from "../../../core/audit/activity.ts";
import type { StoredEvent } from "../../../core/audit/store.ts";
import type { Services } from "../../../core/services.ts";
import { rfc3339 } from "../../../platform/lib/time.ts";
import { BY_ID, type Paged, pageOf } from "../paging.ts";
import { type EventSearch, filterFrom } from "./filter.ts";
import { findEvents } from "./store.ts";

/** An event as staff see one. */
export interface TrailEvent extends Activity {
  actor_id: number | null;
  user_id: number | null;
}

export function trailEvent(event: StoredEvent): TrailEvent {
  const { id, at, type, outcome, actor, actorId, userId, email, ip, userAgent, country, details } = event;
  const who = { actor, actor_id: actorId, user_id: userId, email };
  return { id, at: rfc3339(at), type, outcome, ...who, ip, user_agent: userAgent, country, details };
}

export async function listEvents(
  { db }: Services,
  search: EventSearch & Paged,
): Promise<{ events: TrailEvent[]; next_cursor: string | null }> {
  const filter = await filterFrom(db, search);
  const { rows, next_cursor } = await pageOf(search, BY_ID, (id, limit) =>
    findEvents(db, filter, id ? Number(id) : undefined, limit),
  );
  return { events: rows.map(trailEvent), next_cursor };
}
