import { audit } from "../../../core/audit/record.ts";
import type { Services } from "../../../core/services.ts";
import { revoke } from "../../../core/sessions/revoke.ts";
import { deleteSessionById } from "../../../core/sessions/store.ts";
import { Refusal } from "../../../platform/lib/errors.ts";
import { actOf, type Operator, onAccount } from "../operator.ts";

export function endSession(
  services: Services,
  operator: Operator,
  userId: number,
  id: string,
): Promise<void> {
  return onAccount(services, operator, userId, async (tx, account) => {
    if ((await deleteSessionById(tx, userId, id)).length === 0) throw new Refusal("not_found");
    audit(services, tx, actOf(operator, "admin_session_ended", account, { session: id }));
  });
}

/** Says how many sessions there were. */
export function logOutUser(services: Services, operator: Operator, userId: number): Promise<number> {
  return onAccount(services, operator, userId, async (tx, account) => {
    const { sessions = 0 } = await revoke(services, tx, account, { cause: "sign_out_everywhere" });
    audit(services, tx, actOf(operator, "admin_user_logged_out", account, { sessions }));
    return sessions;
  });
}
