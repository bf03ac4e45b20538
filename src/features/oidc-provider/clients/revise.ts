import type { Services } from "../../../core/services.ts";
import { pagesOf } from "../../../platform/db/batches.ts";
import type { Privilege } from "../../../platform/db/schema/oauth-shapes.ts";
import { describeError } from "../../../platform/db/storage-error.ts";
import type { Tx } from "../../../platform/db/types.ts";
import { beginJob, type DurableJob } from "../../../platform/jobs/durable.ts";
import { seconds } from "../../../platform/lib/time.ts";
import { stillAllowed, trimConsents } from "../consents/standing.ts";
import { type Consent, consentsToClient } from "../consents/store.ts";
import { hasLapsed } from "../grants/lapse.ts";
import { deleteGrants, type GrantStanding, standingsOfClient } from "../grants/store.ts";
import { sessionsWithoutGrants, takeLoginsWithoutGrants } from "../logins/store.ts";
import { queueLogouts } from "../logout/back-channel.ts";
import { noteLogin } from "../logout/store.ts";
import { revised } from "./history.ts";
import type { OAuthClient } from "./store.ts";
import { deleteClientRow, findClientRow, lockClient, updateClientRow } from "./store.ts";

/** How long a request waits for the clean-up. That of most clients is over by then. */
const PATIENCE = seconds(1);

export interface Revised {
  client: OAuthClient;
  /** To be called after the commit. A command waits for all of it, as nothing goes on once its process has ended. */
  cleanUp?(isCommand: boolean): Promise<void>;
}

/** The one way to change what a locked client may do. Access ends with the commit, and the rows go afterwards. */
export async function reviseClient(
  services: Services,
  tx: Tx,
  client: OAuthClient,
  { settings = client.settings, ...change }: Partial<OAuthClient>,
  withdrawn: Privilege[] = [],
): Promise<Revised> {
  if (withdrawn.length === 0 && Bun.deepEquals(settings, client.settings))
    return { client: await updateClientRow(tx, client.id, { settings, ...change }) };
  const finish = await beginJob(services, tx, clientCleanUp, { clientId: client.id });
  return {
    client: await updateClientRow(tx, client.id, { ...change, ...revised(client, settings, withdrawn) }),
    async cleanUp(isCommand) {
      const finished = finish().catch((error) =>
        services.log.warn("The clean-up of a client was postponed", { error: describeError(error) }),
      );
      await (isCommand ? finished : Promise.race([finished, Bun.sleep(PATIENCE)]));
    },
  };
}

/** Deletes what a client's revisions have ended, and tells the client of the sign-ins that are over. */
export const clientCleanUp: DurableJob<Services, { clientId: string }> = {
  kind: "client-clean-up",
  async run(services, { state: { clientId }, stopping }) {
    const { db } = services;
    const [client] = await findClientRow(db, clientId);
    if (!client) return;
    await settleGrants(services, client, stopping);
    await db.batches.each(
      pagesOf<string>((limit, previous) => sessionsWithoutGrants(db, clientId, previous.at(-1) ?? "", limit)),
      async (tx, sessionIds) =>
        queueLogouts(services, tx, await takeLoginsWithoutGrants(tx, clientId, sessionIds)),
      stopping,
    );
    await trimConsents(
      db,
      pagesOf<Consent>((limit, previous) =>
        consentsToClient(db, clientId, previous.at(-1)?.userId ?? 0, limit),
      ),
      (consent) =>
        consent.clientRevision < client.revision ? stillAllowed(client, consent) : consent.allowed,
      stopping,
    );
    await db.batches.transaction((tx) => forgetBefore(tx, client));
  },
};

async function settleGrants(
  { db, clock }: Services,
  client: OAuthClient,
  stopping?: AbortSignal,
): Promise<void> {
  const { id: clientId, settings, history } = client;
  // A client that has only now been given a logout URI is owed the end of its earlier sign-ins too.
  const lacksLogins =
    settings.backchannel_logout_uri &&
    history.former?.some((terms) => !terms.settings.backchannel_logout_uri);
  const pages = pagesOf<GrantStanding>((limit, previous) =>
    standingsOfClient(db, client, previous.at(-1)?.grant.id ?? "", limit),
  );
  for await (const page of pages) {
    stopping?.throwIfAborted();
    const { lapsed = [], kept = [] } = Object.groupBy(page, (standing) =>
      hasLapsed(client, standing) ? "lapsed" : "kept",
    );
    await db.batches.each([lapsed.map(({ grant }) => grant.id)], deleteGrants, stopping);
    if (!lacksLogins) continue;
    const logins = kept.flatMap(({ grant: { isRedeemed, sessionId }, user, session }) =>
      isRedeemed && sessionId && user && session
        ? { sessionId, clientId, subject: user.uid, dueAt: clock() }
        : [],
    );
    await db.batches.each(
      [logins],
      async (tx, some) => {
        for (const login of some) await noteLogin(tx, login);
      },
      stopping,
    );
  }
}

/** Drops the settings from before a revision whose clean-up is over. */
async function forgetBefore(tx: Tx, { id, revision }: OAuthClient): Promise<void> {
  const client = await lockClient(tx, id);
  if (!client) return;
  const { history, settings, deletedAt } = client;
  // Logout tokens are sent to the URI in the row, so a client that has one is left for housekeeping.
  if (deletedAt !== null && client.revision === revision && !settings.backchannel_logout_uri)
    return deleteClientRow(tx, id);
  const former = history.former?.filter((terms) => terms.revision >= revision);
  await updateClientRow(tx, id, { history: { ...history, former } });
}
