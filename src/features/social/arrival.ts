import type { Services } from "../../core/services.ts";
import { admitSignUp, awaitsProof, offersSignUp, signUpNeedsProof } from "../../core/users/admission.ts";
import { mailboxIsWayIn } from "../../core/users/required-providers.ts";
import { findAccount, findAccountByEmail } from "../../core/users/store.ts";
import type { UserRow } from "../../core/users/user.ts";
import { canMail } from "../../platform/config/capabilities.ts";
import type { Config } from "../../platform/config/config.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import type { SignIn } from "../sign-in/complete.ts";
import type { Pending } from "./pending.ts";
import { askForAddress, mailCode } from "./pending.ts";
import { staleFlow } from "./round-trip.ts";
import type { Visitor } from "./sign-in.ts";
import { signInAs, signUpAs, wasUnlinked } from "./sign-in.ts";
import type { Identity } from "./store.ts";
import { findLinked } from "./store.ts";

// Decides which account, if any, is a visitor's.

export type Arrival = { signIn: SignIn; pending?: never } | { pending: Pending; signIn?: never };

const signedIn = (signIn: SignIn | undefined): Arrival | undefined => signIn && { signIn };

export async function arrive(services: Services, visitor: Visitor): Promise<Arrival> {
  // The loser of two simultaneous callbacks finds what the winner made when it looks again.
  const arrival = (await decide(services, visitor)) ?? (await decide(services, visitor));
  if (!arrival) throw staleFlow();
  return arrival;
}

async function decide(services: Services, visitor: Visitor): Promise<Arrival | undefined> {
  const { config, db } = services;
  const { profile } = visitor;
  const identity = await findLinked(db, profile);
  if (identity) return asLinked(services, visitor, identity);
  if (profile.email && profile.isProved) return withProvedAddress(services, visitor, profile.email);
  // From here on nothing shows that the address is theirs, so they learn no more than a sign-up would tell them.
  if (!offersSignUp(config)) throw signUpClosed(visitor);
  if (!profile.email || signUpNeedsProof(config)) return { pending: askForAddress(services, visitor) };
  return withUnprovedAddress(services, visitor, profile.email);
}

async function asLinked(
  services: Services,
  visitor: Visitor,
  identity: Identity,
): Promise<Arrival | undefined> {
  const { profile } = visitor;
  const account = await findAccount(services.db, identity.userId);
  if (!account) return undefined;
  const isVouchedFor = profile.isProved && profile.email === account.email;
  const needsCode = identity.suspended || (awaitsProof(services.config, account) && !isVouchedFor);
  if (needsCode && !account.disabled) return withOwnersCode(services, visitor, account);
  return signedIn(await signInAs(services, visitor, account));
}

async function withProvedAddress(
  services: Services,
  visitor: Visitor,
  email: string,
): Promise<Arrival | undefined> {
  const account = await findAccountByEmail(services.db, email);
  if (!account) {
    if (!offersSignUp(services.config)) throw signUpClosed(visitor);
    return signedIn(await signUpAs(services, visitor, email));
  }
  if (!account.disabled && (await wasUnlinked(services.db, account.id, visitor.profile)))
    return withOwnersCode(services, visitor, account);
  return signedIn(await signInAs(services, visitor, account));
}

async function withOwnersCode(services: Services, visitor: Visitor, { email }: UserRow): Promise<Arrival> {
  if (!canMail(services.config))
    throw new Refusal("forbidden", {
      detail: `Sign in another way, and link ${visitor.provider.label} again on your account page. If you have no other way, ask an administrator.`,
    });
  return { pending: await mailCode(services, visitor, email, "own account") };
}

/** An address that the provider does not vouch for, or that the visitor has typed. */
export async function withUnprovedAddress(
  services: Services,
  visitor: Visitor,
  email: string,
): Promise<Arrival | undefined> {
  const { config, db } = services;
  const { needsProof } = admitSignUp(config, email);
  const signIn = needsProof ? undefined : await signUpAs(services, visitor, email);
  if (signIn) return { signIn };
  const holder = await findAccountByEmail(db, email);
  const isAvailable = !holder || mayClaim(config, holder);
  if (needsProof)
    return { pending: await mailCode(services, visitor, email, isAvailable ? "free" : "taken") };
  if (await findLinked(db, visitor.profile)) return undefined;
  if (isAvailable) return holder && { pending: await mailCode(services, visitor, email, "free") };
  throw new Refusal("email_taken", {
    detail: `There is already an account for ${email}. Sign in the way you did before, then link ${visitor.provider.label} on your account page.`,
  });
}

/** A stranger may have opened an unverified account. With no reset and no sign-in by mail, its owner needs this way. */
const mayClaim = (config: Config, account: UserRow): boolean =>
  !account.emailVerified && canMail(config) && !mailboxIsWayIn(config, account.email);

/** Goes on once the code that was mailed to `visitor.confirmed` has been typed. */
export async function withConfirmedAddress(
  services: Services,
  visitor: Visitor & { confirmed: string },
): Promise<SignIn | undefined> {
  const { config, db } = services;
  const { profile, confirmed } = visitor;
  const [identity, account] = await Promise.all([findLinked(db, profile), findAccountByEmail(db, confirmed)]);
  if (identity) return account?.id === identity.userId ? signInAs(services, visitor, account) : undefined;
  if (!account) return signUpAs(services, visitor, confirmed);
  const mayJoin = (profile.isProved && profile.email === confirmed) || mayClaim(config, account);
  return mayJoin ? signInAs(services, visitor, account) : undefined;
}

const signUpClosed = ({ provider: { label } }: Visitor): Refusal =>
  new Refusal("signup_closed", {
    detail: `That ${label} account is not linked to an account here, and sign-up is closed. If you have an account, sign in the way you did before and link ${label}. Otherwise, ask an administrator for an invitation.`,
  });
