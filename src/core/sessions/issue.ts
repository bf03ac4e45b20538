import { hashToken, newPublicId, newToken } from "../../platform/crypto/tokens.ts";
import type { SessionMetadata } from "../../platform/db/schema/shapes.ts";
import type { Tx } from "../../platform/db/types.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import type { Instant } from "../../platform/lib/time.ts";
import { hours } from "../../platform/lib/time.ts";
import type { Services } from "../services.ts";
import type { UserRow } from "../users/user.ts";
import { makeRoom } from "./limit.ts";
import { SESSION_PREFIX } from "./prefixes.ts";
import type { Caller, IssuedSession } from "./session.ts";
import { longestLife } from "./session.ts";
import { deleteSessionsByHash, insertSession, updateSession } from "./store.ts";

const newSessionToken = ({ isBearer }: Requester): string => (isBearer ? SESSION_PREFIX : "") + newToken();

/** Starts a session under a new token. Any that the client presented ends, so none can be planted beforehand. */
export async function openSession(
  services: Services,
  tx: Tx,
  requester: Requester,
  account: UserRow,
  metadata: Pick<SessionMetadata, "method" | "proofs" | "country" | "deviceFirstSeenAt">,
  now: Instant,
  authenticatedAt = now,
): Promise<IssuedSession> {
  const { config } = services;
  await deleteSessionsByHash(tx, requester.sessionTokens.map(hashToken));
  await makeRoom(services, tx, requester, account);
  const expiresAt = now + longestLife(config);
  const issued = {
    user: account,
    sessionId: newPublicId(),
    sessionToken: newSessionToken(requester),
    expiresAt,
  };
  await insertSession(tx, {
    tokenHash: hashToken(issued.sessionToken),
    id: issued.sessionId,
    userId: account.id,
    createdAt: now,
    authenticatedAt,
    lastSeenAt: now,
    expiresAt,
    generation: account.generation,
    idleLimit: config.SESSION_RENEW_DAYS ? hours(config.SESSION_EXPIRE_HOURS) : null,
    metadata: {
      ...metadata,
      revision: account.revision,
      ip: requester.ip,
      userAgent: requester.userAgent,
      isBearer: requester.isBearer,
    },
  });
  return issued;
}

/** Gives a session a new token, of the kind that it had, and kills the old one. Its expiry stays as it was. */
export async function rotateToken(
  { clock }: Services,
  tx: Tx,
  { requester, session }: Caller,
  account: UserRow,
  authenticatedAt = session.authenticatedAt,
): Promise<IssuedSession> {
  const sessionToken = newSessionToken(requester);
  await updateSession(tx, session.tokenHash, {
    tokenHash: hashToken(sessionToken),
    authenticatedAt,
    lastSeenAt: clock(),
  });
  return { user: account, sessionId: session.id, sessionToken, expiresAt: session.expiresAt };
}
