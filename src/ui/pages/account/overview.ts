import { activityOf } from "../../../core/audit/activity.ts";
import { listSessions } from "../../../core/sessions/list.ts";
import type { Caller } from "../../../core/sessions/session.ts";
import { allowsPassword, hasRequiredProvider } from "../../../core/users/required-providers.ts";
import { describeFactors } from "../../../features/factors/overview.ts";
import { connectedApps } from "../../../features/oidc-provider/consents/connected-apps.ts";
import { signedIn } from "../../../http/guards.ts";
import type { Html } from "../../../http/html.ts";
import type { Call } from "../../../http/route.ts";
import { canMail } from "../../../platform/config/capabilities.ts";
import { badge, button, linkButton, row, section, unseen } from "../components/components.ts";
import { postForm } from "../components/fields.ts";
import { resendOwnLink } from "../links/request.ts";
import { href } from "../navigation.ts";
import { appsSection } from "../oauth/connected-apps.ts";
import { page } from "../page.ts";
import { identitiesSection } from "../social/account.ts";
import { activityTable } from "./activity.ts";
import { apiKeysSection } from "./api-keys.ts";
import { dataSection } from "./data.ts";
import { devicesSection } from "./devices.ts";
import { factorsSection } from "./factors-section.ts";
import { accountNav } from "./frame.ts";
import { reviewBanner } from "./review.ts";

const RECENT_EVENTS = 5;

export const accountPage = page("account", signedIn, {
  async show(call) {
    const { services } = call;
    const { user, id: sessionId } = call.who.session;
    const [factors, sessions, { events }] = await Promise.all([
      describeFactors(services, user.id),
      listSessions(services, user.id, sessionId),
      activityOf(services.db, user.id, undefined, RECENT_EVENTS),
    ]);
    const allActivity = linkButton(href(call, "account/activity"), ["View all", unseen("activity")], "link");
    return {
      title: "Account",
      lead: "How you sign in, your devices and your data.",
      nav: accountNav(call, "account"),
      body: [
        await reviewBanner(call),
        profileSection(call),
        await identitiesSection(call),
        factorsSection(call, factors),
        appsSection(call, await connectedApps(services.db, user.id)),
        devicesSection(call, sessions),
        await apiKeysSection(call),
        section({ id: "activity", title: "Recent activity", controls: allActivity }, activityTable(events)),
        dataSection(call),
      ],
    };
  },
  actions: { resend: resendOwnLink("account") },
});

function profileSection(call: Call<Caller>): Html {
  const { email, emailVerified, hasPassword, name, username } = call.who.session.user;
  const { config } = call.services;
  return section({ id: "profile", title: "Your details" }, [
    row({
      icon: "user",
      title: name ?? "Name",
      detail: [
        name ? "The name that apps show." : "You have not given one.",
        username && ` Your username is ${username}.`,
      ],
      controls: linkButton(href(call, "account/name"), [name ? "Change" : "Add", unseen("name")]),
    }),
    row({
      icon: "mail",
      title: email,
      badges: emailVerified ? badge("Verified", "success") : badge("Unverified", "warning"),
      detail: "For signing in, and for notices about your account.",
      controls: canMail(config) && [
        !emailVerified && postForm(button("Resend link", "plain")),
        !hasRequiredProvider(config, email) &&
          linkButton(href(call, "account/email"), ["Change", unseen("email address")]),
      ],
    }),
    allowsPassword(config, email) &&
      row({
        icon: "lock",
        title: "Password",
        detail: hasPassword ? "Changing it signs out your other devices." : "You sign in without one.",
        controls: linkButton(href(call, "account/password"), [
          hasPassword ? "Change" : "Set",
          unseen("password"),
        ]),
      }),
  ]);
}
