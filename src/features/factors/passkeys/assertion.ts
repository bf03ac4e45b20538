import type {
  AuthenticationResponseJSON,
  PublicKeyCredentialRequestOptionsJSON,
} from "@simplewebauthn/server";
import { ipRateLimits } from "../../../core/devices/devices.ts";
import type { Services } from "../../../core/services.ts";
import { VERIFIED_PASSKEY } from "../../../core/sessions/proofs.ts";
import type { Session } from "../../../core/sessions/session.ts";
import { type Guess, guess } from "../../../core/throttling/guess.ts";
import { findAccount } from "../../../core/users/store.ts";
import type { UserRow } from "../../../core/users/user.ts";
import type { Proof } from "../../../platform/db/schema/shapes.ts";
import type { Tx } from "../../../platform/db/types.ts";
import { Refusal } from "../../../platform/lib/errors.ts";
import type { Requester } from "../../../platform/lib/requester.ts";
import {
  CEREMONY_LIFETIME,
  newChallenge,
  readChallenge,
  type Terms,
  useChallenge,
  webauthn,
} from "./ceremony.ts";
import { type RelyingParty, relyingParty } from "./relying-party.ts";
import { findPasskey, IMPORTED, type Passkey, passkeysOf, recordUse, signsInAlone } from "./store.ts";

export interface AssertionJson {
  id: string;
  rawId: string;
  type: string;
  response: {
    clientDataJSON: string;
    authenticatorData: string;
    signature: string;
    userHandle?: string | null;
  };
}

/** A signature that has been verified, and not yet used. */
export interface Assertion {
  passkey: Passkey;
  owner: UserRow;
  terms: Terms<"assertion">;
  userVerified: boolean;
  counter: number;
  backedUp: boolean;
}

export interface Asker {
  challenge?: { tokenHash: string; account: { id: number } };
  session?: Session;
  /** Unless this narrows it, the challenge serves whatever the asker is in a position to do. */
  purpose?: "login" | "reauth";
}

/** Credentials are listed only to someone who has given the password or holds a session: the list shows an account. */
export async function assertionOptions(
  services: Services,
  asker: Asker,
): Promise<PublicKeyCredentialRequestOptionsJSON> {
  const challenge = asker.purpose === "reauth" ? undefined : asker.challenge;
  const session = asker.purpose === "login" ? undefined : asker.session;
  if (asker.purpose === "reauth" && !session) throw new Refusal("not_authenticated");
  const userId = challenge?.account.id ?? session?.user.id;
  const passkeys = userId === undefined ? [] : await passkeysOf(services.db, userId);
  // With none to list, the browser offers every passkey it has, and the one chosen must stand alone.
  const isListed = passkeys.length > 0;
  const terms = {
    login: asker.purpose !== "reauth",
    challengeHash: isListed ? challenge?.tokenHash : undefined,
    sessionId: session?.id,
  };
  return (await webauthn()).generateAuthenticationOptions({
    rpID: relyingParty(services.config).id,
    challenge: newChallenge(services, "assertion", terms),
    timeout: CEREMONY_LIFETIME,
    allowCredentials: passkeys.map(({ credentialId, transports }) => ({ id: credentialId, transports })),
    userVerification: isListed ? "preferred" : "required",
  });
}

/** Verifies the signature under the address's limit, and lets `use` decide what it is good for. */
export async function guessPasskey<T>(
  services: Services,
  requester: Requester,
  response: AssertionJson,
  failure: Guess<T>["failure"],
  use: (assertion: Assertion) => Promise<T | undefined>,
): Promise<T> {
  const party = relyingParty(services.config);
  const passkey = await findPasskey(services.db, response.id);
  const owner = passkey && (await findAccount(services.db, passkey.userId));
  const { userHandle } = response.response;
  const isConsistent =
    passkey && owner && (!userHandle || userHandle === owner.passkeyHandle || passkey.addedBy === IMPORTED);
  return guess(services, requester, {
    rateLimits: await ipRateLimits(services, requester, owner?.email),
    check: async () => {
      const assertion = isConsistent && (await verify(services, party, passkey, response));
      return assertion ? use({ ...assertion, owner }) : undefined;
    },
    refusal: "invalid_credentials",
    failure: { ...failure, user: failure.user ?? owner, details: { method: "passkey" } },
  });
}

async function verify(
  services: Services,
  party: RelyingParty,
  passkey: Passkey,
  response: AssertionJson,
): Promise<Omit<Assertion, "owner"> | undefined> {
  const signed = readChallenge(services, "assertion", response.response.clientDataJSON);
  if (!signed) return undefined;
  const { verifyAuthenticationResponse } = await webauthn();
  const result = await verifyAuthenticationResponse({
    response: response as AuthenticationResponseJSON,
    expectedChallenge: signed.challenge,
    expectedOrigin: party.origins,
    expectedRPID: party.id,
    credential: {
      id: passkey.credentialId,
      publicKey: Uint8Array.fromBase64(passkey.publicKey),
      counter: passkey.counter,
    },
    requireUserVerification: false,
  }).catch(() => undefined);
  if (!result?.verified) return undefined;
  const { userVerified, newCounter: counter, credentialBackedUp: backedUp } = result.authenticationInfo;
  return {
    passkey,
    terms: signed.terms,
    userVerified,
    counter,
    backedUp,
  };
}

/**
 * Uses the assertion up, with its account locked. False if its challenge is spent, if the passkey has been removed or
 * cloned, or if `proofs` have it stand alone and it may not.
 */
export async function redeemAssertion(
  services: Services,
  tx: Tx,
  assertion: Assertion,
  proofs: Proof[],
): Promise<boolean> {
  const { passkey, terms, counter, backedUp, userVerified } = assertion;
  if (proofs.includes(VERIFIED_PASSKEY)) {
    const current = await findPasskey(tx, passkey.credentialId);
    if (!userVerified || !current || !signsInAlone(current)) return false;
  }
  return (
    (await useChallenge(services, tx, terms)) &&
    recordUse(tx, passkey.id, { counter, backedUp, lastUsedAt: services.clock() })
  );
}
