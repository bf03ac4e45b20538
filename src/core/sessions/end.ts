import { hashToken } from "../../platform/crypto/tokens.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import { audit } from "../audit/record.ts";
import type { Services } from "../services.ts";
import { consumeToken, findToken } from "../tokens/store.ts";
import { asCaller } from "./as-caller.ts";
import { revoke } from "./revoke.ts";
import { type Caller, isRecent } from "./session.ts";
import { deleteSessionById, deleteSessionsByHash, findSession } from "./store.ts";

/** Ends every session that the client presented, and a sign-in that it had half finished. */
export async function logOut(services: Services, requester: Requester): Promise<void> {
  const { db, clock } = services;
  const hashes = requester.sessionTokens.map(hashToken);
  const challengeHash = requester.challengeToken && hashToken(requester.challengeToken);
  // Anyone can send made-up cookies, and they must not cost a write.
  const known = await Promise.all([
    ...hashes.map((hash) => findSession(db, hash, clock())),
    challengeHash && findToken(db, "mfa_challenge", challengeHash, clock()),
  ]);
  if (!known.some(Boolean)) return;

  await db.transaction(async (tx) => {
    if (challengeHash) await consumeToken(tx, "mfa_challenge", challengeHash, clock());
    for (const { id, userId, createdAt } of await deleteSessionsByHash(tx, hashes)) {
      const details = { session: id, duration_seconds: Math.round((clock() - createdAt) / 1000) };
      audit(services, tx, { type: "logout", actor: "user", requester, user: { id: userId }, details });
    }
  });
}

export async function logOutEverywhere(services: Services, caller: Caller): Promise<void> {
  const { config, clock } = services;
  if (config.REAUTH_FOR_LOGOUT_ALL && !isRecent(config, caller.session, clock()))
    throw new Refusal("reauth_required");
  return asCaller(services, caller, async (tx, account) => {
    const { sessions = 0 } = await revoke(services, tx, account, { cause: "sign_out_everywhere" });
    audit(services, tx, {
      type: "logout_all",
      actor: "user",
      requester: caller.requester,
      user: account,
      details: { sessions },
    });
  });
}

export function endOwnSession(services: Services, caller: Caller, id: string): Promise<void> {
  return asCaller(services, caller, async (tx, account) => {
    if ((await deleteSessionById(tx, account.id, id)).length === 0) throw new Refusal("not_found");
    const details = { session: id };
    audit(services, tx, {
      type: "session_ended",
      actor: "user",
      requester: caller.requester,
      user: account,
      details,
    });
  });
}
