import type { Caller } from "../../../core/sessions/session.ts";
import { isStaff, mustEnrol, mustVerifyFirst } from "../../../core/users/roles.ts";
import type { Content } from "../../../http/html.ts";
import type { Call, Guard, Route } from "../../../http/route.ts";
import { button, type Look, link } from "../components/components.ts";
import { postForm } from "../components/fields.ts";
import type { NavItem, View } from "../components/layout.ts";
import { href, returnTo } from "../navigation.ts";
import { action, type Outcome, type Page, page } from "../page.ts";

// What the account's pages have in common.

export function accountNav(call: Call<Caller>, current: "account" | "account/activity"): NavItem[] {
  const target = returnTo(call) ?? call.services.config.APP_URL;
  const items: Array<NavItem | false> = [
    { label: "Account", icon: "user", url: href(call, "account"), isCurrent: current === "account" },
    {
      label: "Activity",
      icon: "activity",
      url: href(call, "account/activity"),
      isCurrent: current !== "account",
    },
    isStaff(call.who.session.user) && { label: "Administration", icon: "shield", url: href(call, "admin") },
    target !== undefined && { label: "Back to the app", icon: "back", url: target },
  ];
  return items.filter((item) => item !== false);
}

export function cancelLink(call: Call<Caller>): Content {
  return isSentToEnrol(call)
    ? link(
        href(call, "enrol"),
        mustVerifyFirst(call.services.config, call.who.session.user) ? "Go back" : "Choose another method",
      )
    : link(href(call, "account"), "Back to your account");
}

interface Confirmation extends Pick<View, "title" | "lead" | "icon"> {
  path: string;
  guard: Guard<Caller>;
  label: string;
  look?: Look;
  subject?: Page<Caller>["subject"];
  run(call: Call<Caller>): Outcome;
}

/** A page that says what is about to happen, with one button to do it. */
export function confirmation({
  path,
  guard,
  label,
  look = "danger",
  subject,
  run,
  ...view
}: Confirmation): Route[] {
  return page(path, guard, {
    subject,
    show: (call) => ({ ...view, body: postForm(button(label, look)), footer: cancelLink(call) }),
    actions: { confirm: action({}, run) },
  });
}

/** Whether the user must enrol before going on: by the server's rule, or because the app that they are going to wants it. */
export function isSentToEnrol(call: Call<Caller>): boolean {
  const { user } = call.who.session;
  const isForApp = /^\/auth\/(oauth\/authorize|ui\/device)\?/.test(returnTo(call) ?? "");
  return mustEnrol(call.services.config, user) || (isForApp && !user.mfaEnabled);
}
