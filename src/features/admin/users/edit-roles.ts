import { audit } from "../../../core/audit/record.ts";
import type { Services } from "../../../core/services.ts";
import { changeRoles } from "../../../core/sessions/revoke.ts";
import type { RoleGrants } from "../../../core/users/roles.ts";
import { grantRole, isAdmin, keepLastAdmin, withdrawRole } from "../../../core/users/roles.ts";
import { invalidField, Refusal } from "../../../platform/lib/errors.ts";
import type { Operator } from "../operator.ts";
import { actOf, onAccount } from "../operator.ts";
import type { ManagedUser } from "./find.ts";
import { managedUser } from "./find.ts";
import { checkedRoles, roleSourcesOf } from "./roles.ts";

export interface RoleEdit {
  add?: string[];
  remove?: string[];
  /** Removes a role whoever granted it, as setting the whole list does. A provider can give it again. */
  overrules?: boolean;
}

/** Gives and takes back an administrator's grants, and leaves every other role as it is now. */
export function editRoles(
  services: Services,
  operator: Operator,
  id: number,
  { add = [], remove = [], overrules }: RoleEdit,
  field = "role",
): Promise<ManagedUser & { role_sources: Record<string, string[]> }> {
  for (const role of [...add, ...remove]) checkedRoles([role], field);
  if (add.some((role) => remove.includes(role)))
    throw invalidField(field, "A role cannot be both added and removed.");

  return onAccount(services, operator, id, async (tx, account) => {
    const changed = await changeRoles(services, tx, id, (grants) => {
      for (const role of remove) {
        if (overrules) grants.delete(role);
        else takeBack(grants, role);
      }
      for (const role of add) grantRole(grants, role, "administrator");
      checkedRoles([...grants.keys()], field);
    });
    if (!isAdmin(changed)) await keepLastAdmin(tx, account);
    if (!Bun.deepEquals(changed, account))
      audit(
        services,
        tx,
        actOf(operator, "admin_roles_set", account, { roles: changed.roles, before: account.roles }),
      );
    return { ...managedUser(changed), role_sources: await roleSourcesOf(services.config, tx, changed) };
  });
}

/** Doing nothing would look like success, so a role that only a provider gives is refused. */
function takeBack(grants: RoleGrants, role: string): void {
  const sources = grants.get(role) ?? [];
  if (sources.length > 0 && !sources.includes("administrator"))
    throw new Refusal("role_from_provider", {
      detail: `A sign-in provider gives the user the role ${role}. Remove them from its group there, or set their whole list of roles to take it away until their next sign-in.`,
    });
  withdrawRole(grants, role, "administrator");
}
