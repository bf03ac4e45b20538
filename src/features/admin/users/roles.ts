import { PROVIDER_PROOF } from "../../../core/users/required-providers.ts";
import type { RoleGrants } from "../../../core/users/roles.ts";
import { MOST_ROLES, ROLE_PATTERN, roleGrantsOf } from "../../../core/users/roles.ts";
import type { UserRow } from "../../../core/users/user.ts";
import type { Config } from "../../../platform/config/config.ts";
import type { RoleSource } from "../../../platform/db/schema/shapes.ts";
import type { Db } from "../../../platform/db/types.ts";
import { invalidField } from "../../../platform/lib/errors.ts";
import { providerNameOf } from "../../social/providers.ts";
import { sourceOf } from "../../social/roles.ts";
import { identitiesOf } from "../../social/store.ts";

/** The roles without repeats, or a refusal that blames `field`. */
export function checkedRoles(roles: string[], field = "roles"): string[] {
  if (!roles.every((role) => ROLE_PATTERN.test(role))) {
    throw invalidField(
      field,
      'A role has up to 64 lower-case letters, digits and _ . : -, starts with a letter or digit, and is not "user".',
    );
  }
  const distinct = [...new Set(roles)];
  if (distinct.length > MOST_ROLES) throw invalidField(field, `A user can have at most ${MOST_ROLES} roles.`);
  return distinct;
}

/** A role that stays keeps its sources, so that sending back a list which was read claims none of a provider's roles. */
export function replaceRoles(grants: RoleGrants, roles: string[]): void {
  const before = new Map(grants);
  grants.clear();
  for (const role of roles) grants.set(role, before.get(role) ?? ["administrator"]);
}

/** By role: "administrator", "provider:" and a name, or none if it is not known. */
export async function roleSourcesOf(
  config: Config,
  db: Db,
  account: UserRow,
): Promise<Record<string, string[]>> {
  const identities = await identitiesOf(db, account.id);
  const nameOf = (source: RoleSource): string | never[] => {
    const identity = identities.find((each) => sourceOf(each) === source);
    if (!identity) return source === "administrator" ? source : [];
    return PROVIDER_PROOF + providerNameOf(config, identity);
  };
  return Object.fromEntries(
    [...roleGrantsOf(account)].map(([role, sources]) => [role, sources.flatMap(nameOf)]),
  );
}
