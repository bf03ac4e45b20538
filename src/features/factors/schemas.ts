import { type TString, Type } from "@sinclair/typebox";
import { Nullable, OneOf, Text, Time } from "../../http/schemas.ts";
import { CODE_METHODS } from "./codes.ts";
import { FACTOR_METHODS } from "./store.ts";

export const Code = Text("Spaces and dashes are ignored.", 100);
export const CodeMethod = OneOf(CODE_METHODS);

export const ChallengeMethod = OneOf([...CODE_METHODS, "email"]);

export const RecoveryCodes = Type.Array(Type.String(), { description: "Returned only once." });

export const Enrolled = Type.Object(
  { message: Type.String(), recovery_codes: Type.Optional(RecoveryCodes) },
  { title: "Enrolled" },
);

export const PasskeyName = Text("1 to 64 characters.", 256);

export const Passkey = Type.Object(
  {
    id: Type.String(),
    name: Type.String(),
    backed_up: Type.Boolean(),
    suspended: Type.Boolean({ description: "Whether it is only a second factor, until the user keeps it." }),
    created_at: Time,
    last_used_at: Nullable(Time),
  },
  { title: "Passkey" },
);

export const Factors = Type.Object(
  {
    methods: Type.Array(OneOf(FACTOR_METHODS)),
    totp: Type.Boolean(),
    phone: Nullable(Type.String()),
    passkeys: Type.Array(Passkey),
    recovery_codes_left: Type.Integer(),
  },
  { title: "Factors" },
);

const Base64Url = (maxLength: number): TString => Type.String({ pattern: "^[\\w-]*=*$", maxLength });

// WebAuthn limits a credential's id to 1,023 bytes.
const credential = { id: Base64Url(1364), rawId: Base64Url(1364), type: Type.Literal("public-key") };

export const Assertion = Type.Object(
  {
    ...credential,
    response: Type.Object({
      clientDataJSON: Base64Url(4096),
      authenticatorData: Base64Url(4096),
      signature: Base64Url(4096),
      userHandle: Type.Optional(Nullable(Base64Url(128))),
    }),
  },
  { title: "Assertion", description: "What `navigator.credentials.get()` gives, as JSON." },
);

export const Registration = Type.Object(
  {
    ...credential,
    response: Type.Object({
      clientDataJSON: Base64Url(4096),
      attestationObject: Base64Url(32_768),
      transports: Type.Optional(Type.Array(Type.String({ pattern: "^[a-z-]{1,20}$" }), { maxItems: 10 })),
    }),
    name: Type.Optional(PasskeyName),
  },
  {
    title: "Registration",
    description: "The result of `navigator.credentials.create()` as JSON, plus a name for the passkey.",
  },
);

export const CeremonyOptions = Type.Object(
  { challenge: Type.String() },
  { title: "CeremonyOptions", description: "WebAuthn's options as JSON.", additionalProperties: true },
);
