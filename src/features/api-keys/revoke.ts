import { audit } from "../../core/audit/record.ts";
import type { Services } from "../../core/services.ts";
import { asCaller } from "../../core/sessions/as-caller.ts";
import type { Caller } from "../../core/sessions/session.ts";
import { adderOf, recordKept } from "../../core/sessions/suspension.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import { actOf, type Operator, onAccount } from "../admin/operator.ts";
import type { KeyView } from "./list.ts";
import { keyView } from "./list.ts";
import { deleteKeys, keysOf, updateKey } from "./store.ts";

const noSuchKey = (): Refusal => new Refusal("not_found", { detail: "There is no such API key." });

export function revokeOwnKey(services: Services, caller: Caller, id: string): Promise<void> {
  return asCaller(services, caller, async (tx, user) => {
    const keys = await deleteKeys(tx, user.id, id);
    if (keys.length === 0) throw noSuchKey();
    audit(services, tx, {
      type: "api_key_revoked",
      actor: "user",
      requester: caller.requester,
      user,
      details: { keys },
    });
  });
}

/** One key of the user's, or all. Says how many there were. */
export function revokeKeysOf(
  services: Services,
  operator: Operator,
  userId: number,
  id?: string,
): Promise<number> {
  return onAccount(services, operator, userId, async (tx, account) => {
    const keys = await deleteKeys(tx, userId, id);
    if (keys.length > 0) audit(services, tx, actOf(operator, "admin_api_key_revoked", account, { keys }));
    else if (id !== undefined) throw noSuchKey();
    return keys.length;
  });
}

/** Lifts a suspension. */
export function keepOwnKey(services: Services, caller: Caller, id: string): Promise<KeyView> {
  return asCaller(services, caller, async (tx, user) => {
    const key = (await keysOf(tx, user.id)).find((each) => each.id === id);
    if (!key) throw noSuchKey();
    if (key.suspended) {
      await updateKey(tx, key, { suspended: false });
      await recordKept(services, tx, user, await adderOf(services, tx, caller), "api_key", id);
    }
    return keyView(services, { ...key, suspended: false });
  });
}
