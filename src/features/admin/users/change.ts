import { audit } from "../../../core/audit/record.ts";
import type { Services } from "../../../core/services.ts";
import { changeRoles, disableAccount } from "../../../core/sessions/revoke.ts";
import { unlockCodes, unlockPassword, unlockSignInCodes } from "../../../core/throttling/rate-limits.ts";
import { voidTokens } from "../../../core/tokens/store.ts";
import { keepLastAdmin } from "../../../core/users/roles.ts";
import { updateAccount } from "../../../core/users/store.ts";
import type { AuditDetails } from "../../../platform/db/schema/shapes.ts";
import { invalidField } from "../../../platform/lib/errors.ts";
import type { FieldWarning } from "../../../platform/lib/ignored-fields.ts";
import { unlessUnusable } from "../../../platform/lib/ignored-fields.ts";
import { eraseAccount } from "../../account/erase.ts";
import { actOf, type Operator, onAccount } from "../operator.ts";
import { type ManagedUser, managedUser } from "./find.ts";
import type { ProfileInput } from "./profile.ts";
import { changedFields, profileFrom } from "./profile.ts";
import { checkedRoles, replaceRoles } from "./roles.ts";
import { freeAddress, setAddress } from "./set-address.ts";

export interface UserChange extends ProfileInput {
  /** Of any type, since 0.1.0 ignored it. */
  email?: unknown;
  disabled?: boolean;
  email_verified?: true;
  /** The whole list. */
  roles?: string[];
}

/** Makes all of the changes or none, and records each. With `warnings`, an unusable address or profile field is only noted. */
export async function changeUser(
  services: Services,
  operator: Operator,
  id: number,
  change: UserChange,
  warnings?: FieldWarning[],
): Promise<ManagedUser> {
  const { disabled } = change;
  const roles = change.roles && checkedRoles(change.roles);
  if (Object.values(change).every((value) => value === undefined)) {
    throw invalidField(
      "body",
      "Give at least one of email, name, username, metadata, disabled, email_verified and roles.",
    );
  }
  const email = await unlessUnusable(warnings, "email", change.email, (given) =>
    freeAddress(services, given, id),
  );
  // It was the new address that the administrator vouched for.
  const emailVerified = change.email !== undefined && email === undefined ? undefined : change.email_verified;
  return onAccount(services, operator, id, async (tx, before) => {
    const account = email
      ? await setAddress(services, tx, operator, before, email, emailVerified === true)
      : before;
    const record = (type: `admin_${string}`, details?: AuditDetails): void =>
      audit(services, tx, actOf(operator, type, account, details));

    if (disabled || (roles && !roles.includes("admin"))) await keepLastAdmin(tx, account);
    if (roles) {
      record("admin_roles_set", { roles, before: account.roles });
      await changeRoles(services, tx, id, (grants) => replaceRoles(grants, roles));
    }
    if (emailVerified) {
      await voidTokens(tx, id, ["verify_email"]);
      record("admin_email_verified");
    }
    if (disabled) {
      record("admin_user_disabled", { sessions: await disableAccount(services, tx, account) });
    }
    if (disabled === false) record("admin_user_enabled");
    const profile = await profileFrom(tx, change, id, warnings);
    const changed = await updateAccount(tx, id, {
      ...profile,
      disabled: disabled === false ? false : undefined,
      emailVerified: emailVerified ?? account.emailVerified,
    });
    const fields = changedFields(account, changed);
    if (fields.length > 0) record("admin_profile_changed", { fields });
    return managedUser(changed);
  });
}

/** Forgives the account's wrong passwords and codes. Limits on network addresses stay. */
export function unlockUser(services: Services, operator: Operator, id: number): Promise<void> {
  return onAccount(services, operator, id, async (tx, account) => {
    await unlockPassword(services, tx, account.email);
    await unlockCodes(services, tx, id);
    await unlockSignInCodes(services, tx, account.email);
    audit(services, tx, actOf(operator, "admin_user_unlocked", account));
  });
}

export async function eraseUser(services: Services, operator: Operator, id: number): Promise<void> {
  const finish = await onAccount(services, operator, id, async (tx, account) => {
    const finishErasure = await eraseAccount(services, tx, account);
    // Administrators who erase themselves leave no whereabouts behind either.
    const by = operator.actorId === id ? { ...operator, requester: undefined } : operator;
    audit(services, tx, actOf(by, "admin_user_erased", { id }));
    return finishErasure;
  });
  await finish();
}
