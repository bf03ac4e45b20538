import type { Activity } from "../../core/audit/activity.ts";
import { activityOf } from "../../core/audit/activity.ts";
import type { Services } from "../../core/services.ts";
import { sessionView } from "../../core/sessions/list.ts";
import { sessionsOf } from "../../core/sessions/store.ts";
import { tokensOf } from "../../core/tokens/store.ts";
import { deleteOldChanges } from "../../core/users/changes/store.ts";
import type { Feature } from "../../http/feature.ts";
import { resumingTask } from "../../platform/jobs/durable.ts";
import { crowdedErasure } from "./erase.ts";
import { sessionRoutes } from "./session-routes.ts";

export const sessions: Feature = {
  earlyRoutes: { Sessions: sessionRoutes },
  async exportUser({ db, clock }, user, currentSessionId) {
    const stored = await sessionsOf(db, user.id, clock());
    return {
      sessions: stored.map((session) => ({
        ...sessionView(session, currentSessionId),
        user_agent: session.metadata.userAgent ?? null,
        country: session.metadata.country ?? null,
      })),
    };
  },
};

export const account: Feature = {
  routes: async () => ({ Account: (await import("./routes.ts")).accountRoutes }),
  tasks: (services) => [resumingTask(services, crowdedErasure)],
  sweeps: [({ clock }, tx, limit) => deleteOldChanges(tx, clock(), limit)],
  async exportUser(services, user) {
    const [pendingChange] = await tokensOf(services.db, user.id, "change_email", services.clock());
    return { pending_email: pendingChange?.data.email ?? null, events: await allActivity(services, user.id) };
  },
};

async function allActivity({ db }: Services, userId: number): Promise<Activity[]> {
  const events: Activity[] = [];
  let cursor: string | undefined;
  do {
    const page = await activityOf(db, userId, cursor, 1_000);
    events.push(...page.events);
    cursor = page.next_cursor ?? undefined;
  } while (cursor);
  return events;
}
