import { randomBytes } from "node:crypto";
import type {
  PublicKeyCredentialCreationOptionsJSON,
  RegistrationResponseJSON,
} from "@simplewebauthn/server";
import type { Services } from "../../../core/services.ts";
import { asCaller } from "../../../core/sessions/as-caller.ts";
import type { Caller } from "../../../core/sessions/session.ts";
import { updateAccount } from "../../../core/users/store.ts";
import { newPublicId } from "../../../platform/crypto/tokens.ts";
import { deviceName } from "../../../platform/lib/device-name.ts";
import { Refusal } from "../../../platform/lib/errors.ts";
import { type Enrolled, factorAdded, limitFactorChange, requireMayEnrol } from "../changes.ts";
import { CEREMONY_LIFETIME, newChallenge, readChallenge, useChallenge, webauthn } from "./ceremony.ts";
import { passkeyName } from "./manage.ts";
import { pinRelyingParty, relyingParty } from "./relying-party.ts";
import { insertPasskey, type Passkey, passkeysOf } from "./store.ts";
import { type PasskeyView, passkeyView } from "./view.ts";

export interface RegistrationJson {
  id: string;
  rawId: string;
  type: string;
  response: { clientDataJSON: string; attestationObject: string; transports?: string[] };
  name?: string;
}

const MOST_PASSKEYS = 20;
// EdDSA, ES256 and RS256, by their COSE numbers.
const ALGORITHMS = [-8, -7, -257];

export async function registrationOptions(
  services: Services,
  caller: Caller,
): Promise<PublicKeyCredentialCreationOptionsJSON> {
  const { config, db } = services;
  const { user, id: sessionId } = caller.session;
  const party = relyingParty(config);
  requireMayEnrol(services, user);
  const handle = await asCaller(services, caller, async (tx, account) => {
    // Authenticators show the handle to anyone who holds them, so it is random.
    const passkeyHandle = account.passkeyHandle ?? randomBytes(32).toString("base64url");
    if (!account.passkeyHandle) await updateAccount(tx, user.id, { passkeyHandle });
    return passkeyHandle;
  });
  const existing = await passkeysOf(db, user.id);
  return (await webauthn()).generateRegistrationOptions({
    rpID: party.id,
    rpName: config.APP_NAME,
    userID: Uint8Array.fromBase64(handle, { alphabet: "base64url" }),
    userName: user.email,
    userDisplayName: user.email,
    challenge: newChallenge(services, "registration", { sessionId }),
    timeout: CEREMONY_LIFETIME,
    // While 2FA is off, any passkeys are suspended and unneeded, so their device may make one in their place.
    excludeCredentials: (user.mfaEnabled ? existing : []).map(({ credentialId, transports }) => ({
      id: credentialId,
      transports,
    })),
    // Preferred, not required: a plain hardware key still makes a good second factor.
    authenticatorSelection: { residentKey: "preferred", userVerification: "preferred" },
    supportedAlgorithmIDs: ALGORITHMS,
  });
}

export async function registerPasskey(
  services: Services,
  caller: Caller,
  input: RegistrationJson,
): Promise<PasskeyView & Enrolled> {
  const { requester, session } = caller;
  const party = relyingParty(services.config);
  requireMayEnrol(services, session.user);
  const name = passkeyName(input.name ?? deviceName(requester.userAgent ?? null));
  await limitFactorChange(services, caller);

  const signed = readChallenge(services, "registration", input.response.clientDataJSON);
  if (signed?.terms.sessionId !== session.id) throw notVerified();
  const { verifyRegistrationResponse } = await webauthn();
  const result = await verifyRegistrationResponse({
    response: (await withoutAttestation(input)) as RegistrationResponseJSON,
    expectedChallenge: signed.challenge,
    expectedOrigin: party.origins,
    expectedRPID: party.id,
    requireUserVerification: false,
    supportedAlgorithmIDs: ALGORITHMS,
  }).catch(() => undefined);
  if (!result?.verified || result.registrationInfo.credential.id !== input.id) throw notVerified();

  const { credential, credentialBackedUp, userVerified } = result.registrationInfo;
  const passkey: Passkey = {
    id: newPublicId(),
    userId: session.user.id,
    credentialId: credential.id,
    publicKey: credential.publicKey.toBase64(),
    counter: credential.counter,
    transports: input.response.transports ?? [],
    backedUp: credentialBackedUp,
    userVerified,
    name,
    lastUsedAt: null,
    suspended: false,
    addedBy: session.id,
    createdAt: services.clock(),
  };
  return asCaller(services, caller, async (tx, account) => {
    if (!(await useChallenge(services, tx, signed.terms))) throw notVerified();
    if ((await passkeysOf(tx, account.id)).length >= MOST_PASSKEYS) throw new Refusal("limit_reached");
    if (!(await insertPasskey(tx, passkey))) throw new Refusal("already_enrolled");
    await pinRelyingParty(tx, party);
    return {
      ...passkeyView(passkey),
      ...(await factorAdded(services, tx, caller, account, "passkey", passkey.id)),
    };
  });
}

const notVerified = (): Refusal =>
  new Refusal("invalid_token", { detail: "The passkey could not be verified, or took too long. Try again." });

/**
 * Postern asks for no attestation and trusts none. One that is sent anyway is dropped, because checking its
 * certificates would fetch revocation lists from URLs of the sender's choosing.
 */
async function withoutAttestation(input: RegistrationJson): Promise<RegistrationJson> {
  const { decodeAttestationObject, isoCBOR } = await import("@simplewebauthn/server/helpers");
  try {
    const sent = decodeAttestationObject(
      Uint8Array.fromBase64(input.response.attestationObject, { alphabet: "base64url" }),
    );
    const bare = new Map<string, string | Uint8Array | Map<string, string>>([
      ["fmt", "none"],
      ["attStmt", new Map()],
      ["authData", sent.get("authData")],
    ]);
    const attestationObject = isoCBOR.encode(bare).toBase64({ alphabet: "base64url", omitPadding: true });
    return { ...input, response: { ...input.response, attestationObject } };
  } catch {
    throw notVerified();
  }
}
