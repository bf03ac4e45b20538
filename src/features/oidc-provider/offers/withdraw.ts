import type { Services } from "../../../core/services.ts";
import { pagesOf } from "../../../platform/db/batches.ts";
import { trimConsents } from "../consents/standing.ts";
import { deleteGrants } from "../grants/store.ts";
import {
  type ConsentAtStake,
  consentsAtStake,
  deleteUnofferedDeviceCodes,
  unofferedGrants,
} from "./store.ts";

/** Deletes the codes, tokens and consents that need an offer which is not among these. */
export async function endAllBut({ db }: Services, offered: string[]): Promise<void> {
  await db.batches.repeat((tx, limit) => deleteUnofferedDeviceCodes(tx, offered, limit));
  await db.batches.each(
    pagesOf<string>((limit, previous) => unofferedGrants(db, offered, previous.at(-1) ?? "", limit)),
    deleteGrants,
  );
  await trimConsents(
    db,
    pagesOf<ConsentAtStake>((limit, previous) => consentsAtStake(db, offered, previous.at(-1), limit)),
    ({ allowed, isClientExcluded, settings }) =>
      isClientExcluded
        ? undefined
        : allowed.filter(
            (name) => !URL.canParse(name) || offered.includes(name) || settings.scopes.includes(name),
          ),
  );
}
