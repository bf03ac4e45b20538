import { Type } from "@sinclair/typebox";
import { changeOwnName } from "../../../features/account/profile.ts";
import { signedIn } from "../../../http/guards.ts";
import { Name } from "../../../http/schemas.ts";
import { button } from "../components/components.ts";
import { nameField, postForm } from "../components/fields.ts";
import { editsIn, originalValues } from "../edits.ts";
import { goTo } from "../navigation.ts";
import { action, page } from "../page.ts";
import { cancelLink } from "./frame.ts";

export const namePage = page("account/name", signedIn, {
  show: (call, form) => ({
    title: "Your name",
    lead: "Apps that you sign in to can see it. Leave it blank to have none.",
    body: postForm([
      originalValues(form, { name: call.who.session.user.name }),
      nameField(form, { label: "Name", value: call.who.session.user.name ?? undefined, isFirst: true }),
      button("Save name"),
    ]),
    footer: cancelLink(call),
  }),
  actions: {
    save: action({ name: Type.Optional(Name) }, async (call, { name = null }) => {
      if ("name" in editsIn(call, { name })) await changeOwnName(call.services, call.who, name);
      return goTo(call, "account", { notice: "name_saved" });
    }),
  },
});
