import type { Services } from "../../core/services.ts";
import { openHash } from "../../platform/crypto/hash-formats/index.ts";
import type { Instant } from "../../platform/lib/time.ts";
import { type Candidate, hasFactor } from "./candidate.ts";
import type { Census } from "./census.ts";
import type { Progress } from "./progress.ts";
import type { Staging } from "./staging.ts";
import {
  claimsHeld,
  type Holder,
  holdersOfAddresses,
  holdersOfIds,
  holdersOfUids,
  retiredAmong,
  retiredUidsAmong,
  timesOfImports,
} from "./store.ts";

const STILL_LET_IN =
  "These users already exist and were not changed. The source disables them or requires a second factor, but Postern does not.";

const MAY_HAVE_LEFT =
  "Other users of this source were imported before, and these have no id. Any of them who has since been deleted, or has changed their email address, gets a new account with the old password.";

const isLaxer = (holder: Holder, user: Candidate): boolean =>
  (user.disabled === true && !holder.disabled) ||
  ((hasFactor(user) || user.awaitsFactor === true) && !holder.mfaEnabled);

/** Leaves only new users in `staging`. Clashes become faults; the result counts those who are already there. */
export async function dropExisting(
  { db, keys }: Services,
  staging: Staging,
  progress: Progress,
  census: Census,
): Promise<number> {
  const imports = await timesOfImports(db);
  const total = staging.countUsers();
  let checked = 0;
  let present = 0;
  let newWithoutId = 0;
  for (const users of staging.users()) {
    const ids = users.flatMap(({ id }) => id ?? []);
    const emails = users.map(({ email }) => email);
    const byAddress = new Map((await holdersOfAddresses(db, emails)).map((each) => [each.email, each]));
    const byId = new Map((await holdersOfIds(db, ids)).map((each) => [each.id, each]));
    const retired = await retiredAmong(db, ids);
    const uids = users.flatMap(({ uid }) => uid ?? []);
    const byUid = new Map((await holdersOfUids(db, uids)).map((each) => [each.uid, each]));
    const retiredUids = await retiredUidsAmong(db, uids);
    const held = await claimsHeld(db, users);

    for (const user of users) {
      const holder = byUid.get(user.uid ?? "") ?? byAddress.get(user.email) ?? byId.get(user.id ?? 0);
      if (!holder && !retired.has(user.id ?? 0) && !retiredUids.has(user.uid ?? "")) {
        census.add(staging.release(user, (key) => held.has(key)));
        if ((user.id ?? user.uid) === undefined) newWithoutId++;
        continue;
      }
      staging.drop(user);
      const passwordHash = holder?.passwordHash ? openHash(keys, holder.passwordHash) : null;
      if (holder && isSameUser(user, { ...holder, passwordHash }, imports)) {
        present++;
        if (isLaxer(holder, user)) staging.findings.notes.add(STILL_LET_IN);
      } else staging.addFault(user.line, describeClash(user, holder, retiredUids));
    }
    checked += users.length;
    progress("Checking", checked, total);
  }
  if (present > 0 && newWithoutId > 0) staging.findings.notes.add(MAY_HAVE_LEFT, newWithoutId);
  return present;
}

/** Tells the account that this row once made, whatever has changed since, from someone else's. */
function isSameUser(user: Candidate, holder: Holder, imports: Set<Instant>): boolean {
  if (user.id !== undefined && user.id !== holder.id) return false;
  const hasSameHash = user.passwordHash !== null && user.passwordHash === holder.passwordHash;
  const hasSameOrigin = hasSameHash || user.createdAt === holder.createdAt;
  const hasChanged = holder.credentialVersion > 0;
  if (user.uid === holder.uid && hasChanged) return true;
  if (user.email !== holder.email) return hasSameOrigin && hasChanged;
  if (hasSameOrigin) return true;

  const wasImported = user.createdAt === undefined && imports.has(holder.createdAt);
  const mayBeRehashed = holder.passwordHash?.startsWith("$argon2id$") ?? user.passwordHash === null;
  return wasImported && (hasChanged || mayBeRehashed);
}

function describeClash(user: Candidate, holder: Holder | undefined, retiredUids: Set<string>): string {
  const isByUid = holder ? holder.uid === user.uid : retiredUids.has(user.uid ?? "");
  const id = isByUid ? user.uid : user.id;
  if (!holder) return `The id ${id} belonged to a deleted user, and is never reused.`;
  return holder.email === user.email
    ? `The email address ${user.email} belongs to another account, with the id ${holder.id}.`
    : `The id ${id} belongs to another account. With --ignore-ids, users get new ids.`;
}
