import type { Caller } from "../../../core/sessions/session.ts";
import type { Decision } from "../../../features/oidc-provider/authorize/authorize.ts";
import { holdsRole } from "../../../features/oidc-provider/clients/client.ts";
import {
  decideOnDevice,
  enteredRequest,
  enterUserCode,
} from "../../../features/oidc-provider/device/flow.ts";
import { stepBeforeApproval } from "../../../features/oidc-provider/grants/approve.ts";
import { signedIn } from "../../../http/guards.ts";
import { html } from "../../../http/html.ts";
import { Text } from "../../../http/schemas.ts";
import { Refusal } from "../../../platform/lib/errors.ts";
import { banner, button, link } from "../components/components.ts";
import { field, postForm } from "../components/fields.ts";
import type { View } from "../components/layout.ts";
import { goTo, href, param } from "../navigation.ts";
import type { Action } from "../page.ts";
import { action, page } from "../page.ts";
import { accessList, decisionButtons } from "./access-list.ts";

const UserCode = Text("The code that the device shows.", 50);

const decide = (decision: Decision, view: View): Action<Caller> =>
  action({}, async (call) => {
    await decideOnDevice(call.services, call.who, param(call, "user_code") ?? "", decision);
    return view;
  });

export const devicePage = page("device", signedIn, {
  async show(call, form) {
    const code = param(call, "user_code");
    const access = code && (await enteredRequest(call.services, call.who, code));
    if (!access) {
      return {
        title: "Connect a device",
        icon: "desktop",
        lead: "Enter the code that your TV, terminal or other device shows.",
        body: postForm([
          field(form, {
            name: "user_code",
            label: "Code",
            autocomplete: "off",
            isFirst: true,
            value: code?.slice(0, 50),
          }),
          button("Continue"),
        ]),
      };
    }
    const { client } = access;
    const { session } = call.who;
    if (!holdsRole(client, session.user)) throw new Refusal("forbidden");
    const step = await stepBeforeApproval(call.services, access, session);
    if (step) return goTo(call, step, { return_to: call.target.pathname + call.target.search });
    return {
      title: `Connect ${client.name}?`,
      icon: "desktop",
      lead: html`The device that shows <b>${code}</b> asks to:`,
      body: [
        accessList(access),
        banner(
          "warning",
          "Allow this only if you started it yourself, on a device in front of you. If someone sent you this code or link, they would get into your account.",
        ),
        postForm(decisionButtons()),
      ],
      footer: html`You are signed in as <b>${session.user.email}</b>. ${link(href(call, "logout"), "Sign out")}`,
      hasSignOut: true,
    };
  },
  actions: {
    enter: action(
      { user_code: UserCode },
      async (call, { user_code }) => {
        await enterUserCode(call.services, call.who, user_code);
        return goTo(call, "device", { user_code });
      },
      { invalid_code: { field: "user_code", message: "That code is wrong or has expired." } },
    ),
    deny: decide("deny", {
      title: "The device was not connected",
      icon: "ban",
      lead: "You can close this page.",
    }),
    allow: decide("allow", {
      title: "The device is connected",
      icon: "check",
      lead: "You can close this page and go back to it.",
    }),
  },
});
