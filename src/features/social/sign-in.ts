import { audit } from "../../core/audit/record.ts";
import { findKnownDevice } from "../../core/devices/store.ts";
import type { SignInClaims } from "../../core/lifecycle.ts";
import { mailVerificationLink } from "../../core/notices/links.ts";
import type { Services } from "../../core/services.ts";
import { challengeExpired } from "../../core/sessions/challenge.ts";
import type { Adder } from "../../core/sessions/suspension.ts";
import { recordKept } from "../../core/sessions/suspension.ts";
import { tryConsume } from "../../core/throttling/consume.ts";
import { perRecipient } from "../../core/throttling/rate-limits.ts";
import { rolesGrantedBy } from "../../core/users/roles.ts";
import type { UserRow } from "../../core/users/user.ts";
import { usesPassword } from "../../core/users/user.ts";
import { canMail } from "../../platform/config/capabilities.ts";
import { hashToken, newPublicId } from "../../platform/crypto/tokens.ts";
import type { Db, Tx } from "../../platform/db/types.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import type { Instant } from "../../platform/lib/time.ts";
import { minutes } from "../../platform/lib/time.ts";
import { assess } from "../risk/assess.ts";
import type { SignIn } from "../sign-in/complete.ts";
import { completeSignIn } from "../sign-in/complete.ts";
import { markVerified, signUpWithoutPassword, verifyBySignIn } from "../sign-in/without-password.ts";
import { attach } from "./identities.ts";
import type { Profile } from "./profile.ts";
import type { Provider } from "./providers.ts";
import { canDemandSignIn, proofBy, providerNamed } from "./providers.ts";
import { applyRoles, sourceOf, tidyRoles } from "./roles.ts";
import type { IdentityKey } from "./store.ts";
import { findLinked, identitiesOf, insertIdentity, isLinked, isSame, updateIdentity } from "./store.ts";

// How an identity comes to a session. Each way gives undefined if another request has changed what it was chosen on,
// and each checks again under the account's lock.

/** Someone whom a provider has identified. */
export interface Visitor {
  requester: Requester;
  provider: Provider;
  profile: Profile;
  /** An address whose mailed code they have typed. */
  confirmed?: string;
}

type Claim = NonNullable<SignInClaims["identity"]>;

const hasProved = ({ profile, confirmed }: Pick<Claim, "profile" | "confirmed">, email: string): boolean =>
  confirmed === email || (profile.isProved && profile.email === email);

/** With an identity that is linked to the account, or that is to join it by its proved address. */
export async function signInAs(
  services: Services,
  visitor: Visitor,
  account: UserRow,
): Promise<SignIn | undefined> {
  const { requester, provider, profile, confirmed } = visitor;
  const identity = { provider: provider.name, profile, confirmed, at: services.clock() };
  const attempt = {
    requester,
    account,
    proofs: [proofBy(provider), ...(confirmed ? ["email"] : [])],
    risk: await assess(services, requester, account),
    authenticatedAt: authenticationTime(services, visitor, account),
    claims: { identity, mailbox: hasProved(visitor, account.email) },
  };
  return completeSignIn(services, attempt, async (tx, current) => {
    // It is refused next, and nothing may change a disabled account.
    if (current.disabled) return true;
    if (current.email !== account.email || !(await mayOpen(tx, identity, current))) return false;
    // Even if the sign-in goes no further, so that "this wasn't me" knows which identity was used.
    const linked = await findLinked(tx, profile);
    if (linked) await updateIdentity(tx, linked.id, { lastUsedAt: identity.at });
    return true;
  }).catch(unlessOvertaken);
}

async function mayOpen(db: Db, claim: Claim, account: UserRow): Promise<boolean> {
  const { profile, confirmed } = claim;
  const hasCode = confirmed === account.email;
  const identity = await findLinked(db, profile);
  if (identity) return identity.userId === account.id && (hasCode || !identity.suspended);
  // Only a provider's word joins an account that is already someone's.
  if (!hasProved(account.emailVerified ? { profile } : claim, account.email)) return false;
  return hasCode || !(await wasUnlinked(db, account.id, profile));
}

export async function wasUnlinked(db: Db, userId: number, profile: IdentityKey): Promise<boolean> {
  return (await identitiesOf(db, userId)).some((each) => isSame(each, profile) && !isLinked(each));
}

/** Writes what the provider said to the account, now that the last step of the sign-in has been passed. */
export async function recordIdentity(
  services: Services,
  tx: Tx,
  requester: Requester,
  locked: UserRow,
  claim: Claim,
): Promise<UserRow> {
  const { profile } = claim;
  if (!(await mayOpen(tx, claim, locked))) throw new Overtaken();
  const linked = await findLinked(tx, profile);
  let account = locked;
  // A linked identity is one of the account's credentials, so with the mailbox nothing needs to end.
  if (!linked) account = await verifyBySignIn(services, tx, requester, account);
  else if (!account.emailVerified && hasProved(claim, account.email))
    account = await markVerified(services, tx, requester, account);
  const adder = (): Promise<Adder> => adderAtSignIn(services, tx, requester, account);
  const provider = providerNamed(services.config, claim.provider);
  const identity = linked ?? (await attach(services, tx, account, provider, profile, await adder()));
  if (!identity) throw new Overtaken();
  if (identity.suspended) await recordKept(services, tx, account, await adder(), "identity", identity.id);
  await updateIdentity(tx, identity.id, {
    email: profile.email ?? null,
    suspended: false,
    lastUsedAt: Math.max(claim.at, identity.lastUsedAt ?? 0),
  });
  // If the provider has answered again while this sign-in waited for its second step, this answer only takes roles.
  const isLatest = (identity.lastUsedAt ?? 0) <= claim.at;
  const granted = profile.roles.filter((role) => isLatest || account.roles.includes(role));
  return applyRoles(services, tx, account, identity, granted);
}

/** There is no session yet, so "this wasn't me" reaches back to now. */
async function adderAtSignIn(
  { clock }: Services,
  tx: Tx,
  requester: Requester,
  account: UserRow,
): Promise<Adder> {
  const { deviceToken } = requester;
  const known = deviceToken && (await findKnownDevice(tx, account.email, hashToken(deviceToken)));
  const deviceFirstSeenAt = known ? known.firstSeenAt || undefined : clock();
  return { requester, since: { revision: account.revision, at: clock() }, deviceFirstSeenAt };
}

/**
 * A provider lets a browser that is still signed in there pass without showing anything. Such a sign-in must not get
 * round re-authentication, so it is only as recent as the one at the provider. Undefined means now.
 */
function authenticationTime(
  { config, clock }: Services,
  { provider, profile, confirmed }: Visitor,
  account?: UserRow,
): Instant | undefined {
  if (confirmed) return undefined;
  if (profile.signInAge !== undefined) return clock() - profile.signInAge;
  if (!account || !canDemandSignIn(provider)) return undefined;
  // A provider that never gives the time cannot re-authenticate anyone, and that must leave no user without a way.
  const hasOtherWay = canMail(config) || usesPassword(config, account);
  return hasOtherWay ? clock() - minutes(config.REAUTH_MINUTES) : undefined;
}

/** The identity that makes an account is no change to it, so no undo takes it away. */
export async function signUpAs(
  services: Services,
  visitor: Visitor,
  email: string,
): Promise<SignIn | undefined> {
  const { requester, provider, profile } = visitor;
  const { issuer, subject, name } = profile;
  const id = newPublicId();
  const roles = rolesGrantedBy(sourceOf({ id }), tidyRoles(profile.roles));
  const user = { email, emailVerified: hasProved(visitor, email), name, ...roles };
  const issued = await signUpWithoutPassword(
    services,
    requester,
    user,
    { proofs: [proofBy(provider)], authenticatedAt: authenticationTime(services, visitor) },
    async (tx, account) => {
      const identity = {
        id,
        userId: account.id,
        issuer,
        subject,
        email: profile.email,
        createdAt: services.clock(),
      };
      if (!(await insertIdentity(tx, identity))) throw new Overtaken();
      if (user.roles.length > 0) {
        const details = { provider: provider.name, roles: user.roles, before: [] };
        audit(services, tx, { type: "roles_mapped", actor: "system", user: account, details });
      }
      if (account.emailVerified || !canMail(services.config)) return;
      if ((await tryConsume(services, tx, perRecipient(services, email, "sign-up"))) !== "over")
        await mailVerificationLink(services, tx, account, requester);
    },
  ).catch(unlessOvertaken);
  return issued && { issued };
}

/** Rolls back a sign-in whose identity another request has linked, unlinked or suspended meanwhile. */
class Overtaken extends Refusal {
  constructor() {
    super("not_authenticated", challengeExpired().particulars);
  }
}

function unlessOvertaken(error: unknown): undefined {
  if (!(error instanceof Overtaken)) throw error;
}
