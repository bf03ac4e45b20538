import type { Caller } from "../../../core/sessions/session.ts";
import { linkedIdentities, unlinkIdentity } from "../../../features/social/identities.ts";
import type { Provider } from "../../../features/social/providers.ts";
import {
  isIssuedBy,
  labelOf,
  providerNamed,
  providerOf,
  providersOf,
} from "../../../features/social/providers.ts";
import { withProviders } from "../../../features/social/routes.ts";
import type { Identity } from "../../../features/social/store.ts";
import { recently, signedIn } from "../../../http/guards.ts";
import type { Content, Html } from "../../../http/html.ts";
import type { Call, Route } from "../../../http/route.ts";
import type { Config } from "../../../platform/config/config.ts";
import { Refusal } from "../../../platform/lib/errors.ts";
import { cancelLink } from "../account/frame.ts";
import { badge, button, linkButton, row, section, time, unseen } from "../components/components.ts";
import { postForm } from "../components/fields.ts";
import { goTo, href, redirect } from "../navigation.ts";
import { action, page } from "../page.ts";
import { leaveFor } from "./leave.ts";
import { markOf } from "./marks.ts";

export async function identitiesSection(call: Call<Caller>): Promise<Content> {
  const { config, db } = call.services;
  const identities = await linkedIdentities(db, call.who.session.user.id);
  const usable = identities.filter(({ suspended }) => !suspended);
  const toLink = providersOf(config).filter((provider) => !usable.some((each) => isIssuedBy(provider, each)));
  const rows = [
    ...identities.map((each) => linkedRow(call, each)),
    ...toLink.map((each) => offerRow(call, each)),
  ];
  const about = "Accounts elsewhere that you can sign in with.";
  return rows.length > 0 && section({ id: "identities", title: "Linked accounts", about }, rows);
}

function linkedRow(call: Call<Caller>, identity: Identity): Html {
  const { config } = call.services;
  const label = ["Unlink", unseen(labelOf(config, identity))];
  return identityRow(config, identity, linkButton(href(call, `account/identities/${identity.id}`), label));
}

export function identityRow(config: Config, identity: Identity, controls?: Content): Html {
  const provider = providerOf(config, identity);
  const state = provider ? identity.suspended && badge("Suspended", "warning") : badge("Turned off");
  return row({
    icon: markOf(provider?.name),
    title: labelOf(config, identity),
    badges: state || badge("Linked", "success"),
    detail: [identity.email && `${identity.email} · `, "Added ", time(identity.createdAt)],
    controls,
  });
}

const offerRow = (call: Call<Caller>, { name, label }: Provider): Html =>
  row({
    icon: markOf(name),
    title: label,
    detail: "Not linked.",
    controls: linkButton(href(call, `account/link/${name}`), ["Link", unseen(label)]),
  });

const linkPage = page("account/link/:name", withProviders(recently(signedIn)), {
  show(call) {
    const { name, label } = providerNamed(call.services.config, call.params.name);
    return {
      title: `Link ${label}`,
      lead: `Sign in at ${label}, and from then on that account can sign in to this one.`,
      body: postForm(button([markOf(name), `Continue with ${label}`], "plain")),
      footer: cancelLink(call),
      leadsAway: true,
    };
  },
  actions: {
    link: action({}, async (call) => {
      const back = href(call, "account", { notice: "identity_linked" });
      return redirect(await leaveFor(call, call.params.name, "link", back));
    }),
  },
});

const unlinkPage = page("account/identities/:id", recently(signedIn), {
  async show(call) {
    const { config, db } = call.services;
    const identities = await linkedIdentities(db, call.who.session.user.id);
    const identity = identities.find(({ id }) => id === call.params.id);
    if (!identity) throw new Refusal("not_found");
    const label = labelOf(config, identity);
    return {
      title: `Unlink ${label}?`,
      icon: "key",
      lead: `${identity.email ?? `That ${label} account`} will no longer sign in to this account, and your other devices will be signed out.`,
      body: postForm(button("Unlink", "danger")),
      footer: cancelLink(call),
    };
  },
  actions: {
    unlink: action({}, async (call) => {
      await unlinkIdentity(call.services, call.who, call.params.id ?? "");
      return goTo(call, "account", { notice: "factor_removed" });
    }),
  },
});

export const identityPages: Route[] = [...linkPage, ...unlinkPage];
