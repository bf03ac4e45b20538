import { Type } from "@sinclair/typebox";
import { removePasskey, renamePasskey } from "../../../features/factors/passkeys/manage.ts";
import { registerPasskey } from "../../../features/factors/passkeys/register.ts";
import { listPasskeys } from "../../../features/factors/passkeys/view.ts";
import { PasskeyName, Registration } from "../../../features/factors/schemas.ts";
import { enrolling, recently, signedIn } from "../../../http/guards.ts";
import { type Html, html } from "../../../http/html.ts";
import { deviceName } from "../../../platform/lib/device-name.ts";
import { Refusal } from "../../../platform/lib/errors.ts";
import { button, time } from "../components/components.ts";
import { field, passkeyButton, postForm } from "../components/fields.ts";
import { editsIn, originalValues } from "../edits.ts";
import type { Form } from "../form.ts";
import { goTo } from "../navigation.ts";
import { action, page } from "../page.ts";
import { PasskeyField, readPasskey } from "../sign-in/passkey-field.ts";
import { enrolled } from "./enrolment.ts";
import { cancelLink } from "./frame.ts";

const nameField = (form: Form, value: string): Html =>
  field(form, { name: "name", label: "Name", autocomplete: "off", value, input: { maxlength: 64 } });

const addPage = page("account/passkeys", recently(enrolling), {
  show: (call, form) => ({
    title: "Add a passkey",
    icon: "key",
    lead: "Sign in with your fingerprint, face, screen lock or a security key.",
    body: postForm([
      nameField(form, deviceName(call.requester.userAgent ?? null)),
      passkeyButton("register", "Create passkey", "primary"),
    ]),
    footer: cancelLink(call),
    scripts: ["passkeys"],
  }),
  actions: {
    passkey: action({ passkey: PasskeyField, name: Type.Optional(PasskeyName) }, async (call, input) => {
      const registration = { ...readPasskey(Registration, input.passkey), name: input.name };
      return enrolled(call, await registerPasskey(call.services, call.who, registration));
    }),
  },
});

const editPage = page("account/passkeys/:id", recently(signedIn), {
  async show(call, form) {
    const passkeys = await listPasskeys(call.services.db, call.who.session.user.id);
    const passkey = passkeys.find(({ id }) => id === call.params.id);
    if (!passkey) throw new Refusal("not_found");
    return {
      title: "Edit passkey",
      icon: "key",
      lead: html`Added ${time(passkey.created_at)}`,
      body: postForm([
        originalValues(form, { name: passkey.name }),
        nameField(form, passkey.name),
        button("Save"),
        button("Remove passkey", "quiet", "remove"),
      ]),
      footer: cancelLink(call),
    };
  },
  actions: {
    rename: action({ name: PasskeyName }, async (call, { name }) => {
      if ("name" in editsIn(call, { name }))
        await renamePasskey(call.services, call.who, call.params.id ?? "", name);
      return goTo(call, "account", { notice: "passkey_renamed" });
    }),
    remove: action({}, async (call) => {
      await removePasskey(call.services, call.who, call.params.id ?? "");
      return goTo(call, "account", { notice: "factor_removed" });
    }),
  },
});

export const passkeyPages = [addPage, editPage].flat();
