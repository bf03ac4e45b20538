import { ALERT_TITLES } from "../../core/alerts/view.ts";
import { RefusalTally } from "../../core/audit/refusal-tally.ts";
import { OUTBOX_KINDS } from "../../core/delivery/messages.ts";
import { createMetrics } from "../../core/metrics/metrics.ts";
import type { Services } from "../../core/services.ts";
import { SessionChecker } from "../../core/sessions/check/checker.ts";
import { SharedCopies } from "../../core/sessions/check/redis.ts";
import { databaseBuckets } from "../../core/throttling/buckets/leaky-bucket.ts";
import { RedisBuckets } from "../../core/throttling/buckets/redis.ts";
import { watchSession } from "../../features/risk/theft.ts";
import { isProduction } from "../../platform/config/capabilities.ts";
import type { Config } from "../../platform/config/config.ts";
import { describeTarget } from "../../platform/config/database-url.ts";
import { readDataKey, unlockDataKey } from "../../platform/crypto/data-key.ts";
import { Hasher } from "../../platform/crypto/hasher.ts";
import { type OpeningOptions, openDatabase } from "../../platform/db/open.ts";
import { Geography } from "../../platform/geography/geography.ts";
import { Scheduler } from "../../platform/jobs/scheduler.ts";
import { Batcher } from "../../platform/lib/batcher.ts";
import { KeyedGates } from "../../platform/lib/concurrency/gate.ts";
import type { Clock } from "../../platform/lib/time.ts";
import { Redis } from "../../platform/redis.ts";
import type { Output } from "../../platform/telemetry/log.ts";
import { createLog } from "../../platform/telemetry/log.ts";
import { FEATURES } from "./features.ts";
import { REVOCATION_POLICIES } from "./revocation-policies.ts";

export interface ServiceOptions extends OpeningOptions {
  clock?: Clock;
  output?: Output | NodeJS.WriteStream;
  /** Wait for the database as long as it takes, as a command should. */
  patient?: boolean;
  /** A database to open in place of DATABASE_URL's, with that one's key. */
  target?: Config["DATABASE_URL"];
}

export async function openServices(config: Config, options: ServiceOptions = {}): Promise<Services> {
  const { clock = Date.now, output = process.stdout, patient = false, access = "write" } = options;
  const log = createLog(config, clock, output);
  const metrics = createMetrics({
    alertKinds: Object.keys(ALERT_TITLES),
    outboxKinds: [...OUTBOX_KINDS, "webhook"],
  });
  const DATABASE_URL = options.target ?? config.DATABASE_URL;
  const { db, applied } = await openDatabase({ ...config, DATABASE_URL }, patient, options);
  for (const migration of applied) log.debug("Applied a migration", { migration });
  // More often a volume that was not mounted than a first start, as the first administrator is made by a command.
  if (!patient && isProduction(config) && applied[0]?.startsWith("0000"))
    log.warn("There was no database, so an empty one was created", {
      database: describeTarget(DATABASE_URL),
    });
  try {
    const keys = await (access === "write" ? unlockDataKey : readDataKey)(db, config);
    const { REDIS_URL, DATABASE_REPLICA_URL: url } = config;
    const redis = REDIS_URL && new Redis(REDIS_URL, keys, log);
    const replica =
      url === undefined
        ? undefined
        : (await import("../../platform/db/postgres/replica.ts")).openReplica(url, config, log);
    const buckets = databaseBuckets(db, clock);
    const services: Services = {
      config,
      clock,
      log,
      metrics,
      db,
      replica,
      redis,
      keys,
      hasher: new Hasher(config, keys),
      checker: new SessionChecker(db, config, clock, {
        replica,
        redis: redis && new SharedCopies(redis, keys, clock),
      }),
      guessGates: new KeyedGates(config.HASH_QUEUE),
      refusals: new RefusalTally(),
      buckets: redis ? new RedisBuckets(redis, buckets, clock) : buckets,
      refusedSignIns: new Batcher(),
      geography: new Geography(config),
      scheduler: new Scheduler(log),
      features: FEATURES,
      revocationPolicies: REVOCATION_POLICIES,
      onSessionUse: watchSession,
    };
    // Here and not with the background jobs, as a command makes changes too.
    for (const observer of FEATURES.flatMap((feature) => feature.observer?.(services) ?? []))
      db.observe(observer);
    return services;
  } catch (error) {
    await db.close();
    throw error;
  }
}

export async function closeServices({ scheduler, db, replica, redis }: Services): Promise<void> {
  await scheduler.stop();
  redis?.close();
  await Promise.all([db.close(), replica?.close()]);
}
