import { audit } from "../../../core/audit/record.ts";
import type { Services } from "../../../core/services.ts";
import { isMultiFactor, proofsOf } from "../../../core/sessions/proofs.ts";
import type { Caller } from "../../../core/sessions/session.ts";
import { isRecent } from "../../../core/sessions/session.ts";
import { findSession } from "../../../core/sessions/store.ts";
import { consumeIn } from "../../../core/throttling/consume.ts";
import { quota } from "../../../core/throttling/policy.ts";
import { perUser } from "../../../core/throttling/rate-limits.ts";
import { mustEnrol } from "../../../core/users/roles.ts";
import type { UserRow } from "../../../core/users/user.ts";
import { newPublicId } from "../../../platform/crypto/tokens.ts";
import type { Proof } from "../../../platform/db/schema/shapes.ts";
import type { Db, Tx } from "../../../platform/db/types.ts";
import { days, minutes } from "../../../platform/lib/time.ts";
import { isSelfRegistered } from "../clients/client.ts";
import type { OAuthClient } from "../clients/store.ts";
import { keepClientUntil } from "../clients/store.ts";
import { allowedTo } from "../consents/standing.ts";
import { saveConsent } from "../consents/store.ts";
import { wordsOf } from "../parameters.ts";
import { isOffline } from "./check.ts";
import type { Grant } from "./store.ts";
import { insertGrant } from "./store.ts";

export interface Access {
  client: OAuthClient;
  scope: string;
  resource: string | null;
}

const APPROVALS = quota(300, minutes(15));

/** Records that the user lets the client in, as a grant whose code is yet to be redeemed. */
export async function approve(
  services: Services,
  tx: Tx,
  { requester, session }: Caller,
  user: UserRow,
  { client, scope, resource }: Access,
  code: Pick<Grant, "codeHash" | "codeTerms" | "expiresAt">,
): Promise<void> {
  const { config, clock } = services;
  await consumeIn(services, tx, requester, {
    ...perUser(services, user.id, "oauth approvals"),
    policy: APPROVALS,
  });
  const now = clock();
  await insertGrant(tx, {
    id: newPublicId(),
    userId: user.id,
    generation: user.generation,
    clientId: client.id,
    clientRevision: client.revision,
    sessionId: session.id,
    scope,
    resource,
    proofs: await proofsOfSession(tx, session),
    authenticatedAt: session.authenticatedAt,
    createdAt: now,
    ...code,
  });
  const earlier = (await allowedTo(tx, user.id, client)) ?? [];
  await saveConsent(tx, user.id, client, [...earlier, ...allowancesOf({ scope, resource })], now);
  if (isSelfRegistered(client))
    await keepClientUntil(tx, client.id, now + days(config.OAUTH_OFFLINE_DAYS + 365));
  audit(services, tx, {
    type: "app_authorized",
    actor: "user",
    requester,
    user,
    details: { client: client.id, scope, ...(resource && { resource }) },
  });
}

export const allowancesOf = ({ scope, resource }: Pick<Access, "scope" | "resource">): string[] => [
  ...wordsOf(scope),
  ...(resource ? [resource] : []),
];

export async function proofsOfSession(db: Db, { tokenHash }: Caller["session"]): Promise<Proof[]> {
  return proofsOf((await findSession(db, tokenHash, 0))?.metadata ?? {});
}

/** The page that the user must go through before they can approve this access. */
export async function stepBeforeApproval(
  { config, db, clock }: Services,
  access: Access,
  session: Caller["session"],
): Promise<"enrol" | "reauth" | undefined> {
  const { require_mfa } = access.client.settings;
  if (mustEnrol(config, session.user) || (require_mfa && !session.user.mfaEnabled)) return "enrol";
  // No time of authentication marks a cookie that may have been stolen, or one that was imported.
  if (session.authenticatedAt === 0) return "reauth";
  // It outlives the session, so a cookie alone must not be enough for it.
  if (isOffline(access) && !isRecent(config, session, clock())) return "reauth";
  return require_mfa && !isMultiFactor(await proofsOfSession(db, session)) ? "reauth" : undefined;
}
