import { recordRefusals } from "../../core/audit/record.ts";
import type { Services } from "../../core/services.ts";
import { refuseChangedRelyingParty } from "../../features/factors/passkeys/relying-party.ts";
import { makeOffers, withdrawOffers } from "../../features/oidc-provider/offers/offers.ts";
import { announceEvents } from "../../features/webhooks/for-commands.ts";
import type { Config } from "../../platform/config/config.ts";
import { configWarnings } from "../../platform/config/load.ts";
import { tendPartitions } from "./partitions.ts";
import { keepEndedAccessEnded, rememberSettings } from "./relaxed-settings.ts";
import type { ServiceOptions } from "./services.ts";
import { closeServices, openServices } from "./services.ts";

/** All of Postern but its HTTP listener: the server and the Elysia plugin both start here. */
export async function startApp(config: Config, options?: ServiceOptions): Promise<Services> {
  const services = await openServices(config, options);
  try {
    await refuseChangedRelyingParty(services.db.lookups, config);
    // Before the first sign-in, which after long downtime would land in the default partition.
    await tendPartitions(services);
    await makeOffers(services);
    await keepEndedAccessEnded(services);
  } catch (error) {
    await closeServices(services);
    throw error;
  }
  services.scheduler.start(services.features.flatMap((feature) => feature.tasks?.(services) ?? []));
  return services;
}

/** What only a process that has come to serve requests may do. */
export async function beginServing(services: Services): Promise<void> {
  await withdrawOffers(services);
  await rememberSettings(services);
  await announceEvents(services);
}

export function warnOfSettings({ config, log }: Services): void {
  for (const warning of configWarnings(config)) log.warn(warning);
}

export async function stopApp(services: Services): Promise<void> {
  // What is only in memory is saved if it can be. The database may be the reason for stopping.
  await Promise.allSettled([
    services.checker.activity.save(),
    services.buckets.save(),
    recordRefusals(services),
  ]);
  await closeServices(services);
}
