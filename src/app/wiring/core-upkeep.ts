import { sendAlert } from "../../core/alerts/raise.ts";
import { deleteOldAlerts } from "../../core/alerts/store.ts";
import { trailErasure } from "../../core/audit/erasure.ts";
import { recordRefusals } from "../../core/audit/record.ts";
import { pruneAuditTrail } from "../../core/audit/retention.ts";
import { deliveryTask, redateOutbox } from "../../core/delivery/dispatch.ts";
import { mailSender } from "../../core/delivery/mail.ts";
import { sendSms } from "../../core/delivery/sms.ts";
import { answerLinkRequest } from "../../core/notices/link-requests.ts";
import { pruneRevocations } from "../../core/sessions/check/store.ts";
import { endedCleanUp } from "../../core/sessions/ended.ts";
import { deleteEmptyBuckets } from "../../core/throttling/buckets/store.ts";
import { deleteExpiredThrottles } from "../../core/throttling/store.ts";
import { deleteExpiredTokens } from "../../core/tokens/store.ts";
import type { Feature } from "../../http/feature.ts";
import { resumingTask } from "../../platform/jobs/durable.ts";
import { days, minutes, seconds } from "../../platform/lib/time.ts";
import { HOUSEKEEPING, HOUSEKEEPING_INTERVAL, keepHouse } from "./housekeeping.ts";

/** The jobs and clean-up of `core`, which every feature relies on. */
export const coreUpkeep: Feature = {
  tasks: (services) => [
    deliveryTask(services, "link_request", answerLinkRequest),
    deliveryTask(services, "mail", mailSender()),
    deliveryTask(services, "sms", sendSms),
    deliveryTask(services, "alert", sendAlert),
    resumingTask(services, trailErasure),
    resumingTask(services, endedCleanUp),
    { name: "last seen", every: seconds(1), run: () => services.checker.activity.save() },
    { name: "leaky buckets", every: seconds(1), run: () => services.buckets.save() },
    { name: "refusals", every: minutes(1), run: () => recordRefusals(services) },
    { name: HOUSEKEEPING, every: HOUSEKEEPING_INTERVAL, run: (stopping) => keepHouse(services, stopping) },
  ],
  sweeps: [
    ({ clock }, tx, limit) => deleteExpiredTokens(tx, clock(), limit),
    ({ clock }, tx, limit) => deleteExpiredThrottles(tx, clock(), limit),
    ({ clock }, tx, limit) => deleteEmptyBuckets(tx, clock(), limit),
    ({ clock, config }, tx, limit) => deleteOldAlerts(tx, clock() - days(config.AUDIT_RETENTION_DAYS), limit),
    (_services, tx, limit) => pruneRevocations(tx, limit),
    pruneAuditTrail,
    redateOutbox,
  ],
};
