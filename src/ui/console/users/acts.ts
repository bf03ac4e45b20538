import { endSession, logOutUser } from "../../../features/admin/sessions/end.ts";
import { changeUser, eraseUser, unlockUser } from "../../../features/admin/users/change.ts";
import { factorsNamed, removeFactors, startReset } from "../../../features/admin/users/credentials.ts";
import { editRoles } from "../../../features/admin/users/edit-roles.ts";
import { canonicalStart } from "../../../features/admin/users/find.ts";
import { freeAddress } from "../../../features/admin/users/set-address.ts";
import type { Factor } from "../../../features/factors/changes.ts";
import type { Route } from "../../../http/route.ts";
import { Email } from "../../../http/schemas.ts";
import { invalidField } from "../../../platform/lib/errors.ts";
import { factorsAsShown } from "../../pages/account/factors-as-shown.ts";
import { checkbox, emailField } from "../../pages/components/fields.ts";
import { originalList, originalValues } from "../../pages/edits.ts";
import { act, done } from "./act.ts";
import { handOver } from "./hand-over.ts";
import { ROLE_FIELDS, roleFields, rolesFrom, Ticked } from "./role-fields.ts";

const removal = (factor: Factor | "all", name: string): Route[] =>
  act({
    path: `factors/${factor}`,
    title: `Remove ${name}?`,
    icon: "shield",
    effect: "Be sure that it is the owner who asks. All their sessions will end.",
    label: "Remove",
    look: "danger",
    subject: (call, { id }) => factorsAsShown(call.services.db, id, factorsNamed(factor)),
    run: (call, { id }) =>
      removeFactors(call.services, call.who, id, factorsNamed(factor)).then(() =>
        done(call, "factor_removed"),
      ),
  });

export const actPages = [
  act({
    path: "roles",
    title: "Set roles",
    icon: "shield",
    effect:
      "They apply from the user’s next request. A role that a sign-in provider gives comes back at the user’s next sign-in there.",
    label: "Save roles",
    input: {
      fields: ROLE_FIELDS,
      show: (form, { roles }) => [originalValues(form, { roles }), roleFields(form, roles)],
    },
    async run(call, user, input) {
      // Only what was edited is applied, so that another administrator's change since the form was shown stays.
      const [sent, shown] = [rolesFrom(input), originalList(call, "roles") ?? user.roles];
      const add = sent.filter((role) => !shown.includes(role));
      const remove = shown.filter((role) => !sent.includes(role));
      await editRoles(call.services, call.who, user.id, { add, remove, overrules: true }, "roles");
      return done(call, "user_roles_set");
    },
  }),
  act({
    path: "email",
    title: "Set the email address",
    icon: "mail",
    effect:
      "Every link that was emailed to them stops working, and their passkeys, linked accounts and API keys are suspended. A new email address also revokes their sessions and API keys. If an attacker may know the password, start a reset afterwards.",
    label: "Set email address",
    input: {
      fields: { email: Email, verified: Ticked },
      show: (form, { email }) => [
        emailField(form, { autocomplete: "off", isFirst: true, value: email }),
        checkbox(form, {
          name: "verified",
          label: "The email address is verified",
          hint: "You know that it is theirs.",
        }),
      ],
    },
    run: (call, { id }, { email, verified }) =>
      freeAddress(call.services, email, id)
        .then(() => changeUser(call.services, call.who, id, { email, email_verified: verified && true }))
        .then(() => done(call, "user_email_set")),
  }),
  act({
    path: "verify",
    title: "Mark this email address verified?",
    icon: "mail",
    effect:
      "Anyone can sign up with any email address. If in doubt, start a reset: only its owner can finish that.",
    label: "Mark verified",
    run: (call, { id }) =>
      changeUser(call.services, call.who, id, { email_verified: true }).then(() =>
        done(call, "user_verified"),
      ),
  }),
  act({
    path: "reset",
    title: "Send a link to get back in?",
    icon: "lock",
    effect:
      "The link resets the password or, where passwords are off, signs the user in. Their passkeys, linked accounts and API keys are suspended at once. The password and sessions last until the link is used.",
    label: "Start reset",
    run: async (call, user) =>
      handOver(call, user, (await startReset(call.services, call.who, user.id)).link),
  }),
  act({
    path: "unlock",
    title: "Unlock this account?",
    icon: "key",
    effect:
      "The lockout and the count of failed attempts are cleared. Rate limits on IP addresses still apply.",
    label: "Unlock",
    run: (call, { id }) => unlockUser(call.services, call.who, id).then(() => done(call, "user_unlocked")),
  }),
  act({
    path: "disable",
    title: "Disable this account?",
    icon: "ban",
    effect: "Its sessions will end, and no one can sign in to it until it is enabled.",
    label: "Disable",
    look: "danger",
    run: (call, { id }) =>
      changeUser(call.services, call.who, id, { disabled: true }).then(() => done(call, "user_disabled")),
  }),
  act({
    path: "enable",
    title: "Enable this account?",
    icon: "check",
    effect: "Its owner will be able to sign in again.",
    label: "Enable",
    run: (call, { id }) =>
      changeUser(call.services, call.who, id, { disabled: false }).then(() => done(call, "user_enabled")),
  }),
  removal("totp", "the authenticator app"),
  removal("sms", "the phone number"),
  removal("passkey", "every passkey"),
  removal("all", "two-factor authentication"),
  act({
    path: "sessions",
    title: "End all of this user’s sessions?",
    icon: "desktop",
    effect: "Each of their devices will have to sign in again.",
    label: "End all sessions",
    look: "danger",
    run: (call, { id }) => logOutUser(call.services, call.who, id).then(() => done(call, "user_signed_out")),
  }),
  act({
    path: "sessions/:session",
    title: "End this session?",
    icon: "desktop",
    effect: "That device will have to sign in again.",
    label: "End session",
    look: "danger",
    run: (call, { id }) =>
      endSession(call.services, call.who, id, call.params.session ?? "").then(() =>
        done(call, "session_ended"),
      ),
  }),
  act({
    path: "erase",
    title: "Delete this user?",
    icon: "trash",
    effect:
      "The account is deleted, and its personal data is removed from the audit log. This cannot be undone.",
    label: "Delete user",
    look: "danger",
    input: {
      fields: { email: Email },
      show: (form) =>
        emailField(form, {
          label: "Type their email address to confirm",
          autocomplete: "off",
          isFirst: true,
        }),
    },
    async run(call, user, { email }) {
      if (canonicalStart(email) !== user.email)
        throw invalidField("email", "That is not this user’s email address.");
      call.takeAsLongAsNeeded();
      await eraseUser(call.services, call.who, user.id);
      return done(call, "user_erased", "admin/users");
    },
  }),
].flat();
