import { canMail } from "../../platform/config/capabilities.ts";
import type { Config } from "../../platform/config/config.ts";
import { takeTurn } from "../../platform/db/portable.ts";
import type { RoleSource } from "../../platform/db/schema/shapes.ts";
import type { Tx } from "../../platform/db/types.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import { hasOtherAdmin } from "./store.ts";
import type { User, UserRow } from "./user.ts";

/** Roles travel comma-separated in an ASCII header, after the group `user` that everyone is in. */
export const ROLE_PATTERN = /^(?!user$)[a-z\d][a-z\d_.:-]{0,63}$/;
export const MOST_ROLES = 32;

/** Each role that a user holds, with who granted it. An empty list means that this is not known. */
export type RoleGrants = Map<string, RoleSource[]>;

type RoleColumns = Pick<UserRow, "roles" | "roleSources">;

/** `roles` decides what is held, so that a role which was removed in SQL does not come back. */
export function roleGrantsOf({ roles, roleSources }: RoleColumns): RoleGrants {
  const sources = new Map(Object.entries(roleSources));
  return new Map(roles.map((role) => [role, sources.get(role) ?? []]));
}

export const roleColumns = (grants: RoleGrants): RoleColumns => ({
  roles: [...grants.keys()],
  roleSources: Object.fromEntries([...grants].filter(([, sources]) => sources.length > 0)),
});

/** For a new account. */
export const rolesGrantedBy = (source: RoleSource, roles: string[]): RoleColumns =>
  roleColumns(new Map(roles.map((role) => [role, [source]])));

export function grantRole(grants: RoleGrants, role: string, source: RoleSource): void {
  grants.set(role, [...new Set([...(grants.get(role) ?? []), source])]);
}

/** The role stays for as long as another source grants it. */
export function withdrawRole(grants: RoleGrants, role: string, source: RoleSource): void {
  const others = grants.get(role)?.filter((each) => each !== source) ?? [];
  if (others.length > 0) grants.set(role, others);
  else grants.delete(role);
}

export const isAdmin = (user: Pick<User, "roles">): boolean => user.roles.includes("admin");

/** May read everything that an administrator can. */
export const isStaff = (user: Pick<User, "roles">): boolean =>
  isAdmin(user) || user.roles.includes("auditor");

/** To be called before an account is erased, disabled or loses its admin role. */
export async function keepLastAdmin(tx: Tx, account: UserRow): Promise<void> {
  if (await isLastAdmin(tx, account)) throw new Refusal("last_admin");
}

async function isLastAdmin(tx: Tx, account: UserRow): Promise<boolean> {
  if (!isAdmin(account) || account.disabled) return false;
  // Two administrators removing each other must not each count on the other staying.
  await takeTurn(tx, "administrators");
  return !(await hasOtherAdmin(tx, account.id));
}

export function mustEnrol({ MFA_REQUIRED }: Config, user: User): boolean {
  if (MFA_REQUIRED === "off" || user.mfaEnabled) return false;
  return MFA_REQUIRED === "all" || isStaff({ roles: user.ownerRoles ?? user.roles });
}

/** Before enrolling a factor, or a stranger who signed up with someone's address could keep its owner out with one. */
export function mustVerifyFirst(config: Config, user: User): boolean {
  return !user.emailVerified && config.SMTP_URL !== undefined && canMail(config);
}
