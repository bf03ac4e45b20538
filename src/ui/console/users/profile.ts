import { Type } from "@sinclair/typebox";
import { parseMetadata, usernameOf } from "../../../core/users/profile.ts";
import type { UserRow } from "../../../core/users/user.ts";
import { changeUser } from "../../../features/admin/users/change.ts";
import { Name, Text } from "../../../http/schemas.ts";
import { field, nameField } from "../../pages/components/fields.ts";
import { editsIn, originalValues } from "../../pages/edits.ts";
import { act, done } from "./act.ts";

const profileOf = ({ name, username, metadataJson }: UserRow) => ({
  name,
  username,
  metadata: JSON.parse(metadataJson) as unknown,
});

export const profilePage = act({
  path: "profile",
  title: "Edit the profile",
  icon: "user",
  effect: "Changes apply from the user’s next request.",
  label: "Save profile",
  input: {
    fields: {
      name: Type.Optional(Name),
      username: Type.Optional(Text("The username.")),
      metadata: Type.Optional(Type.String()),
    },
    show: (form, user) => [
      originalValues(form, profileOf(user)),
      nameField(form, { label: "Name", autocomplete: "off", isFirst: true, value: user.name ?? undefined }),
      field(form, {
        name: "username",
        label: "Username",
        autocomplete: "off",
        isOptional: true,
        value: user.username ?? undefined,
        input: { placeholder: usernameOf({ ...user, username: null }) },
        hint: "Apps link accounts by it, so never give out one that was someone else’s.",
      }),
      field(form, {
        type: "textarea",
        autocomplete: "off",
        isOptional: true,
        name: "metadata",
        label: "Metadata",
        value: JSON.stringify(JSON.parse(user.metadataJson), null, 2),
        hint: "A JSON object of up to 4 KiB. The user can read it, but not change it.",
      }),
    ],
  },
  async run(call, user, { name = null, username = null, metadata = "" }) {
    const edits = editsIn(call, { name, username, metadata: parseMetadata(metadata) }, profileOf(user));
    await changeUser(call.services, call.who, user.id, edits);
    return done(call, "user_profile_set");
  },
});
