import { type Activity, activityOf } from "../../../core/audit/activity.ts";
import type { EventType } from "../../../core/audit/event.ts";
import { signedIn } from "../../../http/guards.ts";
import { type Html, html } from "../../../http/html.ts";
import { PAGE_SIZE, Paging } from "../../../http/schemas.ts";
import { validatedQuery } from "../../../http/validate.ts";
import { deviceName } from "../../../platform/lib/device-name.ts";
import { badge, linkButton, table, time } from "../components/components.ts";
import { href } from "../navigation.ts";
import { page } from "../page.ts";
import { accountNav } from "./frame.ts";

/** Any other type reads well enough as it is. */
const EVENT_NAMES: Record<string, string | undefined> = {
  signup: "Sign-up",
  login: "Sign-in",
  login_challenged: "Second step requested",
  logout: "Sign-out",
  logout_all: "Sign-out everywhere",
  reauth: "Identity check",
  session_ended: "Device signed out",
  password_changed: "Password change",
  not_me: "Account secured",
  factor_added: "New sign-in method",
  factor_removed: "Sign-in method removed",
  credential_suspended: "Way to sign in suspended",
  credential_kept: "Suspended way to sign in kept",
  api_key_created: "API key created",
  api_key_revoked: "API key revoked",
  admin_api_key_created: "Admin created an API key",
  admin_api_key_revoked: "Admin revoked an API key",
  account_exported: "Data exported",
  lockout: "Account locked",
  link_opened: "Emailed link opened",
  theft_suspected: "Session may have been stolen",
  takeover_suspected: "Account may have been taken over",
  admin_logout_all_started: "Admin sign-out of everyone started",
  admin_logout_all: "Admin sign-out of everyone",
  admin_user_logged_out: "Admin sign-out everywhere",
  admin_token_presented: "Admin token presented",
} satisfies Partial<Record<EventType, string>>;

export const eventName = (type: string): string =>
  EVENT_NAMES[type] ?? type.replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase());

export function activityTable(events: Activity[]): Html {
  return table(
    ["Event", "Device", "IP address", "Time"],
    events.map(({ type, outcome, user_agent, ip, country, at }) => [
      [
        eventName(type),
        " ",
        outcome !== "success" && badge(outcome === "failure" ? "Failed" : "Refused", "danger"),
      ],
      user_agent && deviceName(user_agent),
      [ip, country && ` (${country})`],
      time(at),
    ]),
  );
}

export const activityPage = page("account/activity", signedIn, {
  async show(call) {
    const { cursor } = validatedQuery(Paging, call.target.href);
    const { events, next_cursor } = await activityOf(
      call.services.db,
      call.who.session.user.id,
      cursor,
      PAGE_SIZE,
    );
    return {
      title: "Activity",
      lead: "What has happened on your account, newest first.",
      nav: accountNav(call, "account/activity"),
      body: html`<div class="panel">${activityTable(events)}</div><div class="toolbar">
${cursor && linkButton(href(call, "account/activity"), "Newest")}
${next_cursor && linkButton(href(call, "account/activity", { cursor: next_cursor }), "Older")}</div>`,
    };
  },
});
