import { Type } from "@sinclair/typebox";
import { findChallenge } from "../../../core/sessions/challenge.ts";
import { enrolling, maybeSignedIn, recently, signedIn } from "../../../http/guards.ts";
import { json, noContent } from "../../../http/responses.ts";
import { route } from "../../../http/route.ts";
import { OneOf } from "../../../http/schemas.ts";
import { withNewCookie } from "../enrolled.ts";
import { CeremonyOptions, Passkey, PasskeyName, RecoveryCodes, Registration } from "../schemas.ts";
import { assertionOptions } from "./assertion.ts";
import { keepPasskey, removePasskey, renamePasskey } from "./manage.ts";
import { registerPasskey, registrationOptions } from "./register.ts";
import { listPasskeys } from "./view.ts";

const EnrolledPasskey = Type.Object({ ...Passkey.properties, recovery_codes: Type.Optional(RecoveryCodes) });

export const passkeyRoutes = [
  route({
    method: "POST",
    path: "/auth/passkeys/login/options",
    guard: maybeSignedIn,
    summary: "Get a WebAuthn challenge to sign in or re-authenticate with a passkey",
    body: Type.Object({ purpose: Type.Optional(OneOf(["login", "reauth"])) }),
    bearerFields: ["bearer", "challenge_token"],
    answers: { 200: CeremonyOptions },
    errors: ["not_authenticated", "passkeys_not_configured"],
    async handle({ services, requester, who: session, body: { purpose } }) {
      const challenge = await findChallenge(services, requester);
      return json(200, await assertionOptions(services, { challenge, session, purpose }));
    },
  }),
  route({
    method: "POST",
    path: "/auth/passkeys/register/options",
    guard: recently(enrolling),
    summary: "Get a WebAuthn challenge to add a passkey",
    answers: { 200: CeremonyOptions },
    errors: ["email_unverified", "passkeys_not_configured"],
    handle: async ({ services, who }) => json(200, await registrationOptions(services, who)),
  }),
  route({
    method: "POST",
    path: "/auth/passkeys/register",
    guard: recently(enrolling),
    summary: "Add a passkey",
    body: Registration,
    answers: { 200: EnrolledPasskey },
    errors: [
      "invalid_token",
      "email_unverified",
      "already_enrolled",
      "limit_reached",
      "rate_limited",
      "passkeys_not_configured",
    ],
    handle: async (call) =>
      json(200, withNewCookie(call, await registerPasskey(call.services, call.who, call.body))),
  }),
  route({
    method: "GET",
    path: "/auth/passkeys",
    guard: enrolling,
    summary: "List the user's passkeys",
    answers: { 200: Type.Object({ passkeys: Type.Array(Passkey) }) },
    handle: async ({ services, who }) =>
      json(200, { passkeys: await listPasskeys(services.db, who.session.user.id) }),
  }),
  route({
    method: "PATCH",
    path: "/auth/passkeys/:id",
    guard: recently(signedIn),
    summary: "Rename a passkey",
    body: Type.Object({ name: PasskeyName }),
    answers: { 200: Passkey },
    errors: ["rate_limited"],
    handle: async ({ services, who, params: { id = "" }, body }) =>
      json(200, await renamePasskey(services, who, id, body.name)),
  }),
  route({
    method: "POST",
    path: "/auth/passkeys/:id/keep",
    guard: recently(signedIn),
    summary: "Keep a suspended passkey, so that it signs in by itself again",
    answers: { 200: EnrolledPasskey },
    errors: ["rate_limited"],
    handle: async ({ services, who, params: { id = "" } }) => json(200, await keepPasskey(services, who, id)),
  }),
  route({
    method: "DELETE",
    path: "/auth/passkeys/:id",
    guard: recently(signedIn),
    summary: "Remove a passkey",
    answers: { 204: null },
    errors: ["last_sign_in_method"],
    async handle({ services, who, params: { id = "" } }) {
      await removePasskey(services, who, id);
      return noContent();
    },
  }),
];
