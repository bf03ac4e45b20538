import type { EventType } from "../../core/audit/event.ts";
import { audit } from "../../core/audit/record.ts";
import { type Notice, notices } from "../../core/notices/emails.ts";
import { notify } from "../../core/notices/notify.ts";
import type { Services } from "../../core/services.ts";
import { asCaller } from "../../core/sessions/as-caller.ts";
import { rotateToken } from "../../core/sessions/issue.ts";
import { isMultiFactor, proofsOf } from "../../core/sessions/proofs.ts";
import { revoke, setMfaEnabled } from "../../core/sessions/revoke.ts";
import type { Caller, IssuedSession } from "../../core/sessions/session.ts";
import { amendSessionMetadata, findSession } from "../../core/sessions/store.ts";
import { consume } from "../../core/throttling/consume.ts";
import { perUser, unlockCodes } from "../../core/throttling/rate-limits.ts";
import { voidTokens } from "../../core/tokens/store.ts";
import { mustVerifyFirst } from "../../core/users/roles.ts";
import type { User, UserRow } from "../../core/users/user.ts";
import type { Tx } from "../../platform/db/types.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import { watchCredentialChange } from "../risk/takeover.ts";
import { availableMethods } from "./overview.ts";
import { issueRecoveryCodes } from "./recovery-codes/codes.ts";
import { recoveryCodesOf } from "./recovery-codes/store.ts";
import { deleteFactors, type FactorMethod, hasFactor } from "./store.ts";
import { recordFactorAdded, recordFactorChange } from "./undo.ts";

// What follows from adding or removing a factor of any kind.

export type Factor = Exclude<FactorMethod, "recovery_code">;

export const FACTOR_NAMES: Record<Factor, string> = {
  totp: "An authenticator app",
  sms: "A phone number",
  passkey: "A passkey",
};

export interface Enrolled {
  /** With the first factor only. They are never shown again. */
  recovery_codes?: string[];
  /** The session under a new cookie, if it now counts for more than it did. */
  issued?: IssuedSession;
}

export function requireMayEnrol({ config }: Services, user: User): void {
  if (mustVerifyFirst(config, user)) throw new Refusal("email_unverified");
}

/** Each change mails the owner, so there is a limit to them. */
export function limitFactorChange(services: Services, { requester, session }: Caller): Promise<void> {
  return consume(services, requester, [perUser(services, session.user.id, "factor change")]);
}

export async function factorAdded(
  services: Services,
  tx: Tx,
  caller: Caller,
  account: UserRow,
  factor: Factor,
  passkeyId?: string,
): Promise<Enrolled> {
  await recordFactorAdded(services, tx, caller, account, { method: factor, passkeyId });
  await report(
    services,
    tx,
    caller,
    account,
    "factor_added",
    factor,
    notices.factorAdded(FACTOR_NAMES[factor]),
  );
  const codes = await (account.mfaEnabled ? topUpRecoveryCodes : turnOnMfa)(services, tx, caller, account);
  return { ...codes, issued: await raiseSession(services, tx, caller, account, factor) };
}

export async function turnOnMfa(
  services: Services,
  tx: Tx,
  { session }: Caller,
  account: UserRow,
): Promise<Enrolled> {
  await setMfaEnabled(services, tx, account.id, true);
  // Any wrong codes were guesses at a factor that is gone, which may have been an intruder's.
  await unlockCodes(services, tx, account.id);
  // Those sessions were opened without a second factor.
  await revoke(services, tx, account, { cause: "factor_change", exceptSessionId: session.id });
  return { recovery_codes: await issueRecoveryCodes(services, tx, account.id, session.id) };
}

/** As after "this wasn't me" left only recovery codes, and the last has been used. */
async function topUpRecoveryCodes(
  services: Services,
  tx: Tx,
  { session }: Caller,
  account: UserRow,
): Promise<Enrolled> {
  const hasCodes = await hasFactor(tx, account.id, "recovery_code");
  if (hasCodes || (await availableMethods(tx, account.id)).length > 1) return {};
  await recordFactorChange(services, tx, account, { formerCodes: [] });
  return { recovery_codes: await issueRecoveryCodes(services, tx, account.id, session.id) };
}

/**
 * Enrolling shows the factor as much as a challenge does, but a copy of the cookie has shown nothing. So the session
 * gains the proof only with a new cookie. An app expects no new bearer token here, and gains it by re-authenticating.
 */
async function raiseSession(
  services: Services,
  tx: Tx,
  caller: Caller,
  account: UserRow,
  factor: Factor,
): Promise<IssuedSession | undefined> {
  const { tokenHash } = caller.session;
  const shown = proofsOf((await findSession(tx, tokenHash, 0))?.metadata ?? {});
  const isRaised = !account.mfaEnabled || !isMultiFactor(shown);
  if (isRaised && caller.requester.isBearer) return undefined;
  await amendSessionMetadata(tx, tokenHash, () => ({ proofs: [...new Set([...shown, factor])] }));
  return isRaised ? rotateToken(services, tx, caller, account) : undefined;
}

/** `remove` says whether there was anything to remove. */
export async function removeOwnFactor(
  services: Services,
  caller: Caller,
  factor: Factor,
  remove = (tx: Tx, userId: number): Promise<boolean> => deleteFactors(tx, userId, factor),
): Promise<void> {
  await asCaller(services, caller, async (tx, account) => {
    if (!(await remove(tx, account.id))) throw new Refusal("not_found");
    const formerCodes = await recoveryCodesOf(tx, account.id);
    if (await settleFactors(services, tx, account.id))
      await recordFactorChange(services, tx, account, { formerCodes });
    await report(
      services,
      tx,
      caller,
      account,
      "factor_removed",
      factor,
      notices.factorRemoved(FACTOR_NAMES[factor]),
    );
  });
}

export async function replaceRecoveryCodes(services: Services, caller: Caller): Promise<string[]> {
  await limitFactorChange(services, caller);
  return asCaller(services, caller, async (tx, account) => {
    if (!account.mfaEnabled) throw new Refusal("forbidden", { detail: "Set up a second factor first." });
    await recordFactorChange(services, tx, account, { formerCodes: await recoveryCodesOf(tx, account.id) });
    await report(
      services,
      tx,
      caller,
      account,
      "recovery_codes_replaced",
      "recovery_code",
      notices.recoveryCodesReplaced(),
    );
    return issueRecoveryCodes(services, tx, account.id, caller.session.id);
  });
}

/** After a removal. The phone takes its codes with it, and the last factor the recovery codes: then this gives true. */
export async function settleFactors(services: Services, tx: Tx, userId: number): Promise<boolean> {
  const methods = await availableMethods(tx, userId);
  if (!methods.includes("sms")) await voidTokens(tx, userId, ["sms_code"]);
  if (methods.some((method) => method !== "recovery_code")) return false;
  await deleteFactors(tx, userId, "recovery_code");
  await voidTokens(tx, userId, ["mfa_challenge"]);
  await setMfaEnabled(services, tx, userId, false);
  return true;
}

async function report(
  services: Services,
  tx: Tx,
  { requester, session }: Caller,
  account: UserRow,
  type: EventType,
  factor: FactorMethod,
  notice: Notice,
): Promise<void> {
  await watchCredentialChange(services, tx, { requester, session });
  await notify(services, tx, account, notice, { requester, sessionId: session.id });
  audit(services, tx, {
    type,
    actor: "user",
    requester,
    user: account,
    details: { factor, session: session.id },
  });
}
