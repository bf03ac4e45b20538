import { audit, auditNow } from "../../core/audit/record.ts";
import { wasNewDevice } from "../../core/devices/devices.ts";
import { notify } from "../../core/notices/notify.ts";
import type { Services } from "../../core/services.ts";
import { asCaller } from "../../core/sessions/as-caller.ts";
import { revoke } from "../../core/sessions/revoke.ts";
import type { Caller, IssuedSession } from "../../core/sessions/session.ts";
import type { Adder } from "../../core/sessions/suspension.ts";
import { adderOf, recordKept } from "../../core/sessions/suspension.ts";
import { keepingAWayIn } from "../../core/sessions/ways-in.ts";
import { consume } from "../../core/throttling/consume.ts";
import { perUser } from "../../core/throttling/rate-limits.ts";
import { recordChange } from "../../core/users/changes/store.ts";
import { requiredProviders } from "../../core/users/required-providers.ts";
import type { UserRow } from "../../core/users/user.ts";
import type { Db, Tx } from "../../platform/db/types.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import { watchCredentialChange } from "../risk/takeover.ts";
import { beginReauth } from "../sign-in/reauth.ts";
import { linkedNotice, unlinkedNotice } from "./emails.ts";
import type { Profile } from "./profile.ts";
import type { Provider } from "./providers.ts";
import { isIssuedBy, labelOf, proofBy, providerNameOf, providersOf } from "./providers.ts";
import { applyRoles } from "./roles.ts";
import type { Identity } from "./store.ts";
import {
  deleteIdentities,
  findLinked,
  identitiesOf,
  insertIdentity,
  isLinked,
  isSame,
  updateIdentity,
} from "./store.ts";

const MOST_IDENTITIES = 20;

export const linkedIdentities = async (db: Db, userId: number): Promise<Identity[]> =>
  (await identitiesOf(db, userId)).filter(isLinked);

/** Each change mails the owner, so there is a limit to them. */
const limitChanges = (services: Services, { requester, session }: Caller): Promise<void> =>
  consume(services, requester, [perUser(services, session.user.id, "identity change")]);

export async function linkIdentity(
  services: Services,
  caller: Caller,
  provider: Provider,
  profile: Profile,
): Promise<void> {
  await limitChanges(services, caller);
  await asCaller(services, caller, async (tx, account) => {
    const existing = await findLinked(tx, profile);
    if (existing?.userId === account.id && !existing.suspended)
      return void (await applyRoles(services, tx, account, existing, profile.roles));
    // A suspended identity is linked anew, so that this too is told and can be undone.
    if (existing?.userId === account.id)
      await updateIdentity(tx, existing.id, { unlinkedAt: services.clock() });
    await watchCredentialChange(services, tx, caller);
    const adder = await adderOf(services, tx, caller);
    const identity = await attach(services, tx, account, provider, profile, adder);
    if (!identity)
      throw new Refusal("identity_taken", {
        detail: `That ${provider.label} account is linked to another account here. Sign in with it, and unlink it there first.`,
      });
    await applyRoles(services, tx, account, identity, profile.roles);
  });
}

/** Links an identity to an account that already exists, and tells its owner. Undefined if the identity is taken. */
export async function attach(
  services: Services,
  tx: Tx,
  account: UserRow,
  provider: Provider,
  { issuer, subject, email }: Profile,
  adder: Adder,
): Promise<Identity | undefined> {
  const now = services.clock();
  const known = await identitiesOf(tx, account.id);
  if (known.filter(isLinked).length >= MOST_IDENTITIES) throw new Refusal("limit_reached");
  // An earlier row of this identity is used again, as the changes that can still be undone name it.
  const earlier = known.find((each) => isSame(each, { issuer, subject }));
  await deleteIdentities(tx, earlier && !isLinked(earlier) ? [earlier] : []);
  const row = {
    ...(earlier && { id: earlier.id }),
    userId: account.id,
    issuer,
    subject,
    email,
    createdAt: now,
  };
  const identity = await insertIdentity(tx, row);
  if (!identity) return undefined;
  const isByNewDevice = wasNewDevice(adder.deviceFirstSeenAt, now);
  await recordChange(
    tx,
    account.id,
    { kind: "identity", id: identity.id, wasLinked: false, isByNewDevice },
    now,
  );
  await notify(services, tx, account, linkedNotice(provider.label, email), adder);
  audit(services, tx, {
    type: "identity_linked",
    actor: "user",
    requester: adder.requester,
    user: account,
    details: { provider: provider.name },
  });
  return identity;
}

export async function unlinkIdentity(services: Services, caller: Caller, id: string): Promise<void> {
  const { config, clock } = services;
  const { requester, session } = caller;
  await limitChanges(services, caller);
  await asCaller(services, caller, async (tx, account) => {
    const identity = (await linkedIdentities(tx, account.id)).find((each) => each.id === id);
    if (!identity) throw new Refusal("not_found");
    await keepingAWayIn(services, tx, account, () => detach(services, tx, account, identity));
    await keepRequiredProvider(services, tx, account, identity);
    await recordChange(tx, account.id, { kind: "identity", id, wasLinked: true }, clock());
    // Any other session may have come from this identity, if only by way of a credential that it added.
    const { sessions = 0 } = await revoke(services, tx, account, {
      cause: "factor_change",
      exceptSessionId: session.id,
    });
    await watchCredentialChange(services, tx, caller);
    const notice = unlinkedNotice(labelOf(config, identity), identity.email);
    await notify(services, tx, account, notice, { requester, sessionId: session.id });
    const details = { provider: providerNameOf(config, identity), sessions };
    audit(services, tx, { type: "identity_unlinked", actor: "user", requester, user: account, details });
  });
}

/** Throws if the identity that has just gone was the last at a provider that the account's domain requires. */
async function keepRequiredProvider(
  { config }: Services,
  tx: Tx,
  account: UserRow,
  gone: Identity,
): Promise<void> {
  const required = requiredProviders(config, account.email);
  const isRequired = (identity: Identity): boolean =>
    providersOf(config).some(
      (provider) => required.includes(provider.config) && isIssuedBy(provider, identity),
    );
  if (isRequired(gone) && !(await linkedIdentities(tx, account.id)).some(isRequired))
    throw new Refusal("last_sign_in_method");
}

/** Lifts a suspension. */
export function keepIdentity(services: Services, caller: Caller, id: string): Promise<Identity> {
  return asCaller(services, caller, async (tx, account) => {
    const identity = (await linkedIdentities(tx, account.id)).find((each) => each.id === id);
    if (!identity) throw new Refusal("not_found");
    if (identity.suspended) {
      await updateIdentity(tx, id, { suspended: false });
      await recordKept(services, tx, account, await adderOf(services, tx, caller), "identity", id);
    }
    return { ...identity, suspended: false };
  });
}

/** The roles from its groups go with it, or unlinking would be a way to keep them after leaving a group. */
export async function detach(
  services: Services,
  tx: Tx,
  account: UserRow,
  identity: Identity,
): Promise<void> {
  await updateIdentity(tx, identity.id, { unlinkedAt: services.clock(), email: null });
  await applyRoles(services, tx, account, identity, []);
}

/** Throws `mfa_required` if the user has a second factor, which `reauthenticate` then takes alone. */
export async function reauthWithProvider(
  services: Services,
  caller: Caller,
  provider: Provider,
  profile: Profile,
): Promise<IssuedSession> {
  const { requester, session } = caller;
  const { user } = session;
  const proof = proofBy(provider);
  // The roles follow every answer, even one that is too old to re-authenticate.
  const isOwn = await asCaller(services, caller, async (tx, account) => {
    const identity = await findLinked(tx, profile);
    if (identity?.userId !== user.id || identity.suspended) return false;
    await updateIdentity(tx, identity.id, { lastUsedAt: services.clock() });
    await applyRoles(services, tx, account, identity, profile.roles);
    return true;
  });
  if (isOwn && !profile.isStale) return beginReauth(services, caller, proof);

  await auditNow(services, {
    type: "reauth",
    outcome: "failure",
    actor: "user",
    requester,
    user,
    details: { method: proof },
  });
  if (isOwn)
    throw new Refusal("reauth_required", {
      detail: `${provider.label} did not confirm that you signed in again just now. Try again, or use another sign-in method.`,
    });
  throw new Refusal("invalid_credentials", {
    detail: `That is not the ${provider.label} account that signs in as ${user.email}.`,
  });
}
