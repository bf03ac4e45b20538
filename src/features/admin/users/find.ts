import { audit } from "../../../core/audit/record.ts";
import type { Services } from "../../../core/services.ts";
import { listSessions, type SessionView } from "../../../core/sessions/list.ts";
import { lockoutsOf } from "../../../core/throttling/lockouts.ts";
import { lockAccount } from "../../../core/users/store.ts";
import { type PublicUser, publicUser, type UserRow } from "../../../core/users/user.ts";
import { parseEmail } from "../../../platform/lib/email-address.ts";
import { unicodeDomain } from "../../../platform/lib/email-domain.ts";
import type { Instant } from "../../../platform/lib/time.ts";
import { rfc3339 } from "../../../platform/lib/time.ts";
import { type AccountExport, exportAccount } from "../../account/export.ts";
import { describeFactors, type Factors } from "../../factors/overview.ts";
import { actOf, noSuchUser, type Operator } from "../operator.ts";
import { BY_ID, type Ordering, type Paged, pageOf } from "../paging.ts";
import { checkedRoles, roleSourcesOf } from "./roles.ts";
import { accountsByEmail, accountsById, lastSignIns, type Search } from "./store.ts";

/** A user as staff see one. */
export interface ManagedUser extends PublicUser {
  disabled: boolean;
}

export interface ListedUser extends ManagedUser {
  last_sign_in_at: string | null;
  locked_until: string | null;
}

export interface UserDetail extends ListedUser {
  role_sources: Record<string, string[]>;
  factors: Factors;
  sessions: SessionView[];
}

export interface UserSearch extends Paged {
  q?: string;
  role?: string;
  disabled?: boolean;
}

const BY_EMAIL: Ordering<UserRow> = { placeOf: ({ email }) => email, shape: /^[^\0]+@[^\0]+$/ };

export function managedUser(account: UserRow): ManagedUser {
  return { ...publicUser(account), disabled: account.disabled };
}

async function listedUsers(services: Services, accounts: UserRow[]): Promise<ListedUser[]> {
  const [signIns, lockouts] = await Promise.all([
    lastSignIns(
      services.db,
      accounts.map(({ id }) => id),
    ),
    lockoutsOf(services, accounts),
  ]);
  const timeOrNull = (instant: Instant | undefined): string | null =>
    instant === undefined ? null : rfc3339(instant);
  return accounts.map((account) => ({
    ...managedUser(account),
    last_sign_in_at: timeOrNull(signIns.get(account.id)),
    locked_until: timeOrNull(lockouts.get(account.id)),
  }));
}

export async function listUsers(
  services: Services,
  { q, role, disabled, ...paged }: UserSearch,
): Promise<{ users: ListedUser[]; next_cursor: string | null }> {
  const { db } = services;
  if (role !== undefined) checkedRoles([role], "role");
  const search = q?.trim() ? searchFor(q.trim()) : undefined;
  const filter = { search, role, disabled };
  const { rows, next_cursor } =
    search && !role && !disabled
      ? await pageOf(paged, BY_EMAIL, (after, limit) => accountsByEmail(db, search, filter, after, limit))
      : await pageOf(paged, BY_ID, (id, limit) =>
          accountsById(db, filter, id ? Number(id) : undefined, limit),
        );
  return { users: await listedUsers(services, rows), next_cursor };
}

/** Names are found by reading a whole index, so only where the text could be one. */
function searchFor(text: string): Search {
  const domain = /^@|^[^@]+\.[^@]+$/.test(text) ? unicodeDomain(text.replace(/^@/, "")) : undefined;
  const id = /^\d{1,15}$/.test(text) ? Number(text) : undefined;
  const name = id === undefined && !text.includes("@") ? text.normalize("NFC") : undefined;
  return { text, prefix: canonicalStart(text), id, name, domain };
}

/** An address, or the start of one, as it would be stored. */
export function canonicalStart(text: string): string {
  const parsed = parseEmail(text, "allow");
  return parsed.ok ? parsed.email : text.trim().toLowerCase().normalize("NFC");
}

export async function showUser(services: Services, operator: Operator, id: number): Promise<UserDetail> {
  const account = await readOnRecord(services, operator, id, "admin_user_viewed");
  const [listed] = await listedUsers(services, [account]);
  return {
    ...(listed as ListedUser),
    role_sources: await roleSourcesOf(services.config, services.db, account),
    factors: await describeFactors(services, id),
    sessions: await listSessions(services, id, operator.session?.id),
  };
}

export async function exportUser(services: Services, operator: Operator, id: number): Promise<AccountExport> {
  return exportAccount(services, await readOnRecord(services, operator, id, "admin_user_exported"));
}

// Locked, so that the event cannot put an address back into the trail just after its erasure.
function readOnRecord(
  services: Services,
  operator: Operator,
  id: number,
  type: `admin_${string}`,
): Promise<UserRow> {
  return services.db.transaction(async (tx) => {
    const account = await lockAccount(tx, id);
    if (!account) throw noSuchUser();
    audit(services, tx, actOf(operator, type, account));
    return account;
  });
}
