import type { Services } from "../../../core/services.ts";
import type { Config } from "../../../platform/config/config.ts";
import { takeTurn } from "../../../platform/db/portable.ts";
import { getProperty, setProperty } from "../../../platform/db/properties.ts";
import type { Db } from "../../../platform/db/types.ts";

// Each process reads its own settings, so the database records what the servers offer. When an offer is withdrawn or
// made again, whatever was issued under it is deleted. Commands take no part, as they may run with other settings.

/** One of these three, or the URI of a resource. */
export type Offer = "provider" | "metadata documents" | "dynamic registration" | (string & {});

function offersIn({ PUBLIC_URL, OAUTH_REGISTRATION, OAUTH_RESOURCES }: Config): Offer[] {
  return [
    ...(PUBLIC_URL ? ["provider"] : []),
    ...(OAUTH_REGISTRATION === "off" ? [] : ["metadata documents"]),
    ...(OAUTH_REGISTRATION === "open" ? ["dynamic registration"] : []),
    ...OAUTH_RESOURCES,
  ];
}

async function recorded(db: Db): Promise<Offer[] | undefined> {
  const json = await getProperty(db, "oauth_offers");
  return json === undefined ? undefined : JSON.parse(json);
}

function record({ db }: Services, change: (offers: Offer[]) => Offer[]): Promise<void> {
  return db.transaction(async (tx) => {
    await takeTurn(tx, "oauth offers");
    await setProperty(tx, "oauth_offers", JSON.stringify([...new Set(change((await recorded(tx)) ?? []))]));
  });
}

async function endUnoffered(services: Services, offered: Offer[]): Promise<void> {
  await (await import("./withdraw.ts")).endAllBut(services, offered);
}

/** Before the first request. In a rolling restart, older instances have gone on issuing what was withdrawn. */
export async function makeOffers(services: Services): Promise<void> {
  const [own, standing] = [offersIn(services.config), await recorded(services.db.lookups)];
  if (standing && own.every((offer) => standing.includes(offer))) return;
  if (standing) await endUnoffered(services, standing);
  await record(services, (offers) => [...offers, ...own]);
}

/** Once the port is open, so that a server which was started by mistake, and fails, ends nothing. */
export async function withdrawOffers(services: Services): Promise<void> {
  const own = offersIn(services.config);
  const withdrawn = (await recorded(services.db.lookups))?.filter((offer) => !own.includes(offer)) ?? [];
  if (withdrawn.length === 0) return;
  await record(services, (offers) => offers.filter((offer) => own.includes(offer)));
  services.log.warn("Revoking the OAuth tokens of what the settings no longer offer", {
    withdrawn: withdrawn.join(", "),
  });
  await endUnoffered(services, own);
}
