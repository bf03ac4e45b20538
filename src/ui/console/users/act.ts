import type { Static, TObject, TProperties } from "@sinclair/typebox";
import { findSession } from "../../../core/sessions/store.ts";
import { isStaff } from "../../../core/users/roles.ts";
import { findAccount } from "../../../core/users/store.ts";
import type { UserRow } from "../../../core/users/user.ts";
import { writer } from "../../../features/admin/guards.ts";
import { noSuchUser } from "../../../features/admin/operator.ts";
import { userIdOf } from "../../../features/admin/user-id.ts";
import { type Content, html } from "../../../http/html.ts";
import type { Route } from "../../../http/route.ts";
import { button, type Look, link } from "../../pages/components/components.ts";
import { postForm } from "../../pages/components/fields.ts";
import type { IconName } from "../../pages/components/icons.ts";
import type { Form } from "../../pages/form.ts";
import { goTo, href } from "../../pages/navigation.ts";
import type { Notice } from "../../pages/notices.ts";
import { action, type Outcome, page } from "../../pages/page.ts";
import { type Staff, userPath } from "../frame.ts";

interface Act<Fields extends TProperties> {
  /** Under the user's own page. */
  path: string;
  title: string;
  icon: IconName;
  effect: string;
  label: string;
  look?: Look;
  /** What it acts on besides the user. See `Page.subject`. */
  subject?(call: Staff, user: UserRow): Promise<string>;
  input?: { fields: Fields; show(form: Form, user: UserRow): Content };
  run(call: Staff, user: UserRow, input: Static<TObject<Fields>>): Outcome;
}

/** A page that names the user and says what is about to happen to them, with one button to do it. */
export function act<Fields extends TProperties>(definition: Act<Fields>): Route[] {
  const { path, title, icon, effect, label, look, subject, input, run } = definition;
  return page(`admin/users/:id/${path}`, writer, {
    // The page names the user by address, and a link or a role must not go to one that the administrator never saw.
    async subject(call) {
      const user = await accountOf(call);
      return `${user.email} ${await subject?.(call, user)}`;
    },
    async show(call, form) {
      const user = await accountOf(call);
      return {
        title,
        icon,
        lead: html`<b>${user.email}</b>${user.id === call.who.actorId && " (you)"}<br>${effect}`,
        body: postForm([input?.show(form, user), button(label, look)]),
        footer: link(href(call, userPath(user.id)), "Cancel"),
      };
    },
    actions: {
      confirm: action(input?.fields ?? ({} as Fields), async (call, values) =>
        run(call, await accountOf(call), values),
      ),
    },
  });
}

async function accountOf(call: Staff): Promise<UserRow> {
  const account = await findAccount(call.services.db, userIdOf(call));
  if (!account) throw noSuchUser();
  return account;
}

/** Back to the user, unless administrators have just taken their own session or role away. */
export async function done(call: Staff, notice: Notice, place = userPath(userIdOf(call))): Promise<Response> {
  const { db, clock } = call.services;
  const { session } = call.who;
  if (session?.user.id !== userIdOf(call)) return goTo(call, place, { notice });
  const account = await findAccount(db, session.user.id);
  if (account && (await findSession(db, session.tokenHash, clock()))) {
    return goTo(call, isStaff(account) ? place : "account", { notice });
  }
  call.cookies.endSession();
  return goTo(call, "login", { notice });
}
