import type { Config } from "../platform/config/config.ts";
import type { Hasher } from "../platform/crypto/hasher.ts";
import type { Keyring } from "../platform/crypto/keyring.ts";
import type { Database } from "../platform/db/database.ts";
import type { Replica } from "../platform/db/postgres/replica.ts";
import type { Geography } from "../platform/geography/geography.ts";
import type { Scheduler } from "../platform/jobs/scheduler.ts";
import type { Batcher } from "../platform/lib/batcher.ts";
import type { KeyedGates } from "../platform/lib/concurrency/gate.ts";
import type { Clock } from "../platform/lib/time.ts";
import type { Redis } from "../platform/redis.ts";
import type { Log } from "../platform/telemetry/log.ts";
import type { RefusalTally } from "./audit/refusal-tally.ts";
import type { FeatureLifecycle } from "./lifecycle.ts";
import type { Metrics } from "./metrics/metrics.ts";
import type { RevocationPolicies } from "./revocation.ts";
import type { SessionChecker } from "./sessions/check/checker.ts";
import type { Caller } from "./sessions/session.ts";
import type { LeakyBuckets } from "./throttling/buckets/leaky-bucket.ts";

/** Everything with state. Actions are plain functions that take this, so nothing lives at module level. */
export interface Services {
  config: Config;
  clock: Clock;
  log: Log;
  metrics: Metrics;
  db: Database;
  replica: Replica | undefined;
  redis: Redis | undefined;
  keys: Keyring;
  hasher: Hasher;
  checker: SessionChecker;
  /** Makes guesses at one secret take turns. */
  guessGates: KeyedGates;
  refusals: RefusalTally;
  buckets: LeakyBuckets;
  /** Counted here first, and added to the buckets in batches. */
  refusedSignIns: Batcher;
  geography: Geography;
  scheduler: Scheduler;
  features: readonly FeatureLifecycle<Services>[];
  revocationPolicies: RevocationPolicies<Services>;
  /** Sees every request that carries a live session. It is on the session check's path, so it must never wait. */
  onSessionUse(services: Services, caller: Caller, userAgent: string | null): void;
}
