import { eventsAfter, readChainEnds } from "../../../core/audit/store.ts";
import type { Services } from "../../../core/services.ts";
import { readDataKey } from "../../../platform/crypto/data-key.ts";
import type { Db } from "../../../platform/db/types.ts";
import { OperatorError } from "../../../platform/lib/errors.ts";
import { carryOverAccounts, type Loss } from "./accounts.ts";
import { type ClientLoss, carryOverClients, carryOverSigningKeys } from "./clients.ts";
import { latestEventAt } from "./store.ts";

// Access that has ended never comes back. But a restore is also the way back from a mistake or from vandalism, so
// nothing that was gained since the backup is taken over, and what was deleted returns unusable.

/** The users and clients that have lost something since the backup, by what it was. */
export type CarriedOver = Partial<Record<Loss | ClientLoss, Array<{ id: number | string; name: string }>>>;

/** False for a new database that a server made in place of a lost one, and for one that is older than the backup. */
export async function isLaterState({ db, keys, config }: Services, replaced: Db): Promise<boolean> {
  const { headId = 0, headMac } = (await readChainEnds(db)) ?? {};
  const [sameEvent] = await eventsAfter(replaced, headId - 1, 1);
  if (sameEvent && sameEvent.mac === headMac) return true;
  // Retention or an earlier restore may have removed that event.
  const replacedKeys = await readDataKey(replaced, config).catch((error) => {
    if (!(error instanceof OperatorError)) throw error;
  });
  const isSameInstallation = replacedKeys?.sign("fingerprint", "") === keys.sign("fingerprint", "");
  return isSameInstallation && (await latestEventAt(replaced)) >= (await latestEventAt(db));
}

/**
 * Takes away from the restored database whatever the replaced one has lost. `attempt` runs each step, so that damage to
 * one table need not stop the others.
 */
export async function carryOver(
  services: Services,
  replaced: Db,
  attempt: (step: () => Promise<void>) => Promise<void>,
): Promise<CarriedOver> {
  const { db } = services;
  const carried: CarriedOver = {};
  const note = (loss: Loss | ClientLoss, id: number | string, name: string): void => {
    carried[loss] ??= [];
    carried[loss].push({ id, name });
  };
  await attempt(() => carryOverAccounts(services, replaced, (loss, { id, email }) => note(loss, id, email)));
  await attempt(() =>
    db.transaction((tx) => carryOverClients(tx, replaced, (loss, { id, name }) => note(loss, id, name))),
  );
  await attempt(() => db.transaction((tx) => carryOverSigningKeys(tx, replaced)));
  return carried;
}
