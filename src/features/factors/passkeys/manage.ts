import { audit } from "../../../core/audit/record.ts";
import type { Services } from "../../../core/services.ts";
import { asCaller } from "../../../core/sessions/as-caller.ts";
import type { Caller } from "../../../core/sessions/session.ts";
import { adderOf, recordKept } from "../../../core/sessions/suspension.ts";
import { keepingAWayIn } from "../../../core/sessions/ways-in.ts";
import { invalidField, Refusal } from "../../../platform/lib/errors.ts";
import type { Enrolled } from "../changes.ts";
import { limitFactorChange, removeOwnFactor, turnOnMfa } from "../changes.ts";
import { recordFactorAdded } from "../undo.ts";
import { deletePasskey, passkeysOf, updatePasskey } from "./store.ts";
import { type PasskeyView, passkeyView } from "./view.ts";

export function passkeyName(input: string): string {
  const name = input.trim();
  if (!/^[^\p{Cc}\p{Cs}\p{Zl}\p{Zp}]{1,64}$/u.test(name))
    throw invalidField("name", "Give a name of 1 to 64 characters on one line.");
  return name;
}

export async function renamePasskey(
  services: Services,
  caller: Caller,
  id: string,
  input: string,
): Promise<PasskeyView> {
  const name = passkeyName(input);
  await limitFactorChange(services, caller);
  return asCaller(services, caller, async (tx, account) => {
    const passkey = await updatePasskey(tx, account.id, id, { name });
    if (!passkey) throw new Refusal("not_found");
    audit(services, tx, {
      type: "passkey_renamed",
      actor: "user",
      requester: caller.requester,
      user: account,
    });
    return passkeyView(passkey);
  });
}

/** Lifts a suspension. If the reset had turned two-factor authentication off, this turns it on again. */
export function keepPasskey(services: Services, caller: Caller, id: string): Promise<PasskeyView & Enrolled> {
  return asCaller(services, caller, async (tx, account) => {
    const passkey = (await passkeysOf(tx, account.id)).find((each) => each.id === id);
    if (!passkey) throw new Refusal("not_found");
    const view = passkeyView({ ...passkey, suspended: false });
    if (!passkey.suspended) return view;
    await updatePasskey(tx, account.id, id, { suspended: false });
    await recordKept(services, tx, account, await adderOf(services, tx, caller), "passkey", id);
    if (account.mfaEnabled) return view;
    await recordFactorAdded(services, tx, caller, account, { method: "passkey", passkeyId: id });
    return { ...view, ...(await turnOnMfa(services, tx, caller, account)) };
  });
}

export function removePasskey(services: Services, caller: Caller, id: string): Promise<void> {
  return removeOwnFactor(services, caller, "passkey", (tx, userId) =>
    keepingAWayIn(services, tx, caller.session.user, () => deletePasskey(tx, userId, id)),
  );
}
