import { createPrivateKey, generateKeyPairSync, randomBytes, sign } from "node:crypto";
import { isoCBOR } from "@simplewebauthn/server/helpers";

// A passkey that is plain data, for tests that need one to exist. tests/factors tries WebAuthn itself, in a browser.

const [PRESENT, VERIFIED, HAS_CREDENTIAL] = [0x01, 0x04, 0x40];

const encode = (bytes) => Buffer.from(bytes).toString("base64url");
const decode = (text) => Buffer.from(text, "base64url");
const sha256 = (data) => Bun.SHA256.hash(data);
const clientData = (type, { challenge }, origin) => Buffer.from(JSON.stringify({ type, challenge, origin }));
const authenticatorData = (rpId, flags) => Buffer.concat([sha256(rpId), Buffer.from([flags, 0, 0, 0, 0])]);
const credential = (id, response) => ({ id, rawId: id, type: "public-key", response });

/** A new `key`, and the `registration` that adds it to the user's account. */
export async function newSoftKey(user, origin) {
  const options = (await user.post("/auth/passkeys/register/options")).body;
  const jwk = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ format: "jwk" });
  const id = randomBytes(16);
  // COSE's labels: an elliptic-curve key for ES256 on P-256, and its point.
  const publicKey = new Map([
    [1, 2],
    [3, -7],
    [-1, 1],
    [-2, decode(jwk.x)],
    [-3, decode(jwk.y)],
  ]);
  const authData = Buffer.concat([
    authenticatorData(options.rp.id, PRESENT | VERIFIED | HAS_CREDENTIAL),
    Buffer.alloc(16),
    Buffer.from([0, id.length]),
    id,
    isoCBOR.encode(publicKey),
  ]);
  const attestation = new Map(Object.entries({ fmt: "none", attStmt: new Map(), authData }));
  return {
    key: { id: encode(id), userHandle: options.user.id, jwk },
    registration: credential(encode(id), {
      clientDataJSON: encode(clientData("webauthn.create", options, origin)),
      attestationObject: encode(isoCBOR.encode(attestation)),
    }),
  };
}

/** Gives the `key`, and the passkey's `id` in the API. */
export async function addSoftKey(user, origin, name = "Laptop") {
  const { key, registration } = await newSoftKey(user, origin);
  const { status, body } = await user.post("/auth/passkeys/register", { ...registration, name });
  if (status !== 200) throw new Error(`The passkey was refused: ${body.code}`);
  return { key, id: body.id };
}

/** The body that signs this client in. */
export async function softAssertion(client, { id, userHandle, jwk }, origin, purpose = "login") {
  const options = (await client.post("/auth/passkeys/login/options", { purpose })).body;
  const signed = clientData("webauthn.get", options, origin);
  const data = authenticatorData(options.rpId, PRESENT | VERIFIED);
  const signature = sign(
    "sha256",
    Buffer.concat([data, sha256(signed)]),
    createPrivateKey({ key: jwk, format: "jwk" }),
  );
  return credential(id, {
    clientDataJSON: encode(signed),
    authenticatorData: encode(data),
    signature: encode(signature),
    userHandle,
  });
}
