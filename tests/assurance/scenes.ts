import { NEW_PASSWORD } from "../accounts/steps.ts";
import { bearer, USERS } from "../admin/staff.ts";
import { ask, codeIn } from "../email-code/support.ts";
import { enrolPhone, PHONE } from "../factors/support.ts";
import { addApp } from "../oidc-provider/support.ts";
import { identitiesOf, stepsWith } from "../social/support.ts";
import { PASSWORD, totpCode } from "../support/app.ts";
import { DELIVERIES } from "../webhooks/support.ts";
import { addSoftKey, newSoftKey, softAssertion } from "./soft-key.ts";

// What no schema can tell: the state in which an operation succeeds, and input that fits that state.

const newAddress = () => `${crypto.randomUUID()}@example.com`;
const sessionOf = async (user) => (await user.get("/auth/sessions")).body.sessions[0].id;
const keyOf = async (user) => (await user.post("/auth/keys", { name: "Backups" })).body.id;

const withTotp = async ({ app, user }) => void (await app.enrolTotp(user));
const withPhone = async ({ gateway, user }) => void (await enrolPhone(gateway, user));
const newAccount = () => ({ body: { email: newAddress(), password: PASSWORD } });
const ownAddress = ({ user }) => ({ body: { email: user.email, password: PASSWORD } });

const ownKey = async ({ user }) => ({ path: { id: await keyOf(user) } });

async function ownIdentity({ app, provider, user }) {
  await stepsWith(app, provider).link(user, { sub: newAddress() });
  return { path: { id: (await identitiesOf(user))[0].id } };
}

const ownPasskey = async ({ user, origin }) => ({
  path: { id: (await addSoftKey(user, origin)).id },
  body: { name: "Renamed" },
});

async function otherUser({ app }) {
  const other = await app.signUp();
  return { path: { id: other.id, session: await sessionOf(other) }, body: {} };
}

async function aDelivery({ app }) {
  const { deliveries } = (await bearer(app).get(DELIVERIES)).body;
  return { path: { id: deliveries[0].id } };
}

const atProvider = () => ({ path: { name: "acme" } });
const ownClient = async ({ app }) => ({ path: { id: (await addApp(app)).client_id }, body: {} });

const SCENES = {
  "POST /auth/admin/clients": () => ({ body: { name: "Wiki" } }),
  "GET /auth/admin/clients/{id}": ownClient,
  "PATCH /auth/admin/clients/{id}": ownClient,
  "DELETE /auth/admin/clients/{id}": ownClient,
  "POST /auth/admin/clients/{id}/secret": ownClient,
  async "DELETE /auth/apps/{id}"({ app, user }) {
    const client = await addApp(app);
    await client.authorize(user);
    return { path: { id: client.client_id } };
  },
  "POST /auth/signup": newAccount,
  "POST /auth/admin/users": newAccount,
  "POST /auth/login": ownAddress,
  "POST /auth/password/forgot": ownAddress,
  "POST /auth/email/resend": ownAddress,
  "POST /auth/reauth": ownAddress,
  "POST /auth/email/login": ownAddress,
  async "POST /auth/email/login/verify"({ app, caller }) {
    return { body: { code: (await ask(app, newAddress(), caller)).code } };
  },
  async "POST /auth/reauth/email/verify"({ app, user }) {
    await user.post("/auth/reauth/email");
    return { body: { code: codeIn(await app.mailbox.take(user.email, /confirmation code/)) } };
  },
  "POST /auth/email/change": () => ({ body: { new_email: newAddress() } }),
  "POST /auth/password/change": () => ({ body: { current_password: PASSWORD, new_password: NEW_PASSWORD } }),
  "POST /auth/password/reset": async ({ app, user }) => ({
    body: { token: await app.resetToken(user.email), new_password: NEW_PASSWORD },
  }),
  "PATCH /auth/me": () => ({ body: { name: "Ann" } }),
  async "POST /auth/invitation/accept"({ app }) {
    const email = newAddress();
    await bearer(app).post(USERS, { email });
    const { token } = await app.mailbox.take(email, /invited/);
    return { body: { token, new_password: NEW_PASSWORD } };
  },
  async "POST /auth/email/verify"({ app }) {
    const { token } = await app.mailbox.take((await app.signUp()).email, /Verify/);
    return { body: { token, password: PASSWORD } };
  },
  async "POST /auth/not-me"({ app, user }) {
    await app.enrolTotp(user);
    return { body: { token: (await app.mailbox.take(user.email, /added/i)).token } };
  },
  "POST /auth/keys": () => ({ body: { name: "Backups" } }),
  "DELETE /auth/keys/{id}": ownKey,
  "POST /auth/keys/{id}/keep": ownKey,
  async "DELETE /auth/admin/users/{id}/keys/{key}"({ app }) {
    const other = await app.signUp();
    return { path: { id: other.id, key: await keyOf(other) } };
  },
  "DELETE /auth/sessions/{id}": async ({ user }) => ({ path: { id: await sessionOf(user) } }),
  async "POST /auth/mfa/totp/confirm"({ app, user }) {
    return { body: { code: totpCode((await user.post("/auth/mfa/totp")).body.secret, app.clock.now) } };
  },
  async "POST /auth/mfa/verify"({ app, user, caller }) {
    await app.enrolTotp(user);
    await caller.post("/auth/login", ownAddress({ user }).body);
    return { body: { method: "totp", code: totpCode(user.totpSecret, app.clock.now + 30_000) } };
  },
  "DELETE /auth/mfa/totp": withTotp,
  "POST /auth/mfa/recovery-codes": withTotp,
  "POST /auth/mfa/sms": () => ({ body: { phone: PHONE } }),
  async "POST /auth/mfa/sms/confirm"({ gateway, user }) {
    await user.post("/auth/mfa/sms", { phone: PHONE });
    return { body: { code: await gateway.nextCode() } };
  },
  "DELETE /auth/mfa/sms": withPhone,
  "POST /auth/mfa/sms/send": withPhone,
  "POST /auth/passkeys/register": async ({ user, origin }) => ({
    body: (await newSoftKey(user, origin)).registration,
  }),
  async "POST /auth/passkeys/login"({ user, caller, origin }) {
    return { body: await softAssertion(caller, (await addSoftKey(user, origin)).key, origin) };
  },
  "GET /auth/admin/webhooks/{id}": aDelivery,
  "POST /auth/admin/webhooks/{id}/resend": aDelivery,
  "GET /auth/social/{name}": atProvider,
  "POST /auth/social/{name}/callback": atProvider,
  "POST /auth/social/{name}/link": atProvider,
  "POST /auth/social/{name}/reauth": atProvider,
  async "GET /auth/social/{name}/callback"({ app, provider, caller }) {
    const location = await stepsWith(app, provider).leave(caller);
    const callback = new URL(provider.approve(location, { sub: newAddress(), email: newAddress() }), app.url);
    return { ...atProvider(), query: Object.fromEntries(callback.searchParams) };
  },
  "DELETE /auth/identities/{id}": ownIdentity,
  "POST /auth/identities/{id}/keep": ownIdentity,
  "POST /auth/passkeys/{id}/keep": ownPasskey,
  "PATCH /auth/passkeys/{id}": ownPasskey,
  "DELETE /auth/passkeys/{id}": ownPasskey,
  async "DELETE /auth/admin/users/{id}/factors/{factor}"({ app }) {
    return { path: { id: (await app.enrolTotp(await app.signUpVerified())).id, factor: "totp" } };
  },
};

/** Whether the scene may leave the stage's own user changed. */
export const hasOwnScene = (name) => name in SCENES;

/** Sets the scene for the operation, and gives input on which it succeeds for a caller who is allowed to. */
export async function workingInput(name, stage) {
  const scene =
    SCENES[name] ?? (name.includes("/users/{id}") ? otherUser : () => ({ path: { role: "user" } }));
  return (await scene(stage)) ?? {};
}
