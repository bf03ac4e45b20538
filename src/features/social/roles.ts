import { audit } from "../../core/audit/record.ts";
import type { Services } from "../../core/services.ts";
import { changeRoles } from "../../core/sessions/revoke.ts";
import { grantRole, isAdmin, MOST_ROLES, withdrawRole } from "../../core/users/roles.ts";
import { hasOtherAdmin } from "../../core/users/store.ts";
import type { UserRow } from "../../core/users/user.ts";
import type { RoleSource } from "../../platform/db/schema/shapes.ts";
import type { Tx } from "../../platform/db/types.ts";
import { isIssuedBy, providerNameOf, providersOf } from "./providers.ts";
import type { Identity } from "./store.ts";
import { identitiesOf, isLinked } from "./store.ts";

export const sourceOf = ({ id }: Pick<Identity, "id">): RoleSource => `identity:${id}`;

export const tidyRoles = (roles: string[]): string[] => [...new Set(roles)].slice(0, MOST_ROLES).sort();

/**
 * Makes `granted` the roles that this identity gives. It takes back only its own, and those of unknown source that its
 * provider's mapping names, as release 0.2.0 recorded no sources.
 */
export async function applyRoles(
  services: Services,
  tx: Tx,
  account: UserRow,
  identity: Identity,
  granted: string[],
): Promise<UserRow> {
  const { config, log } = services;
  const source = sourceOf(identity);
  const providers = providersOf(config).filter((provider) => isIssuedBy(provider, identity));
  const mapped = providers.flatMap(({ config }) => config.ROLES.map(([, role]) => role));
  let before: string[] = [];
  const changed = await changeRoles(services, tx, account.id, (grants) => {
    before = [...grants.keys()];
    for (const [role, sources] of grants) {
      const isOwn = sources.length > 0 ? sources.includes(source) : mapped.includes(role);
      if (isOwn && !granted.includes(role)) withdrawRole(grants, role, source);
    }
    for (const role of tidyRoles(granted))
      if (grants.has(role) || grants.size < MOST_ROLES) grantRole(grants, role, source);
  });
  if (changed.roles.join() === before.join()) return changed;

  const provider = providerNameOf(config, identity);
  audit(services, tx, {
    type: "roles_mapped",
    actor: "system",
    user: account,
    details: { provider, roles: changed.roles, before },
  });
  if (isAdmin({ roles: before }) && !isAdmin(changed) && !(await hasOtherAdmin(tx, account.id))) {
    const fields = { provider, user_id: account.id };
    tx.afterCommit(() =>
      log.warn(
        "The last administrator lost the role that a provider gave; `postern user roles` can make another",
        fields,
      ),
    );
  }
  return changed;
}

/** The mailbox does not show that the user is still welcome at their providers, so those roles wait for their next word. */
export async function withdrawProvidersRoles(services: Services, tx: Tx, account: UserRow): Promise<UserRow> {
  let current = account;
  if (account.roles.length === 0) return current;
  for (const identity of (await identitiesOf(tx, account.id)).filter(isLinked))
    current = await applyRoles(services, tx, current, identity, []);
  return current;
}
