import type { Services } from "../../../core/services.ts";
import type { Caller } from "../../../core/sessions/session.ts";
import { keepOwnKey, revokeOwnKey } from "../../../features/api-keys/revoke.ts";
import type { Enrolled } from "../../../features/factors/changes.ts";
import { describeFactors } from "../../../features/factors/overview.ts";
import { keepPasskey, removePasskey } from "../../../features/factors/passkeys/manage.ts";
import { keepIdentity, unlinkIdentity } from "../../../features/social/identities.ts";
import { labelOf, providerOf } from "../../../features/social/providers.ts";
import { recently, signedIn } from "../../../http/guards.ts";
import type { Content } from "../../../http/html.ts";
import type { Call } from "../../../http/route.ts";
import { Text } from "../../../http/schemas.ts";
import type { Instant } from "../../../platform/lib/time.ts";
import {
  badge,
  banner,
  button,
  link,
  linkButton,
  row,
  section,
  time,
  unseen,
} from "../components/components.ts";
import { hidden, postForm } from "../components/fields.ts";
import type { Blame } from "../form.ts";
import { href, onward, redirect, returnTo } from "../navigation.ts";
import type { Notice } from "../notices.ts";
import type { Action } from "../page.ts";
import { action, page } from "../page.ts";
import { markOf } from "../social/marks.ts";
import { recoveryCodesView } from "./enrolment.ts";
import { accountNav } from "./frame.ts";
import { suspendedOf } from "./suspended.ts";

type Decide = (services: Services, caller: Caller, id: string) => Promise<unknown>;

const GONE: Blame = { not_found: { field: "", message: "That one has already been removed." } };

/** The page is shown to any session, since every sign-in leads here. Deciding takes a recent one. */
function decision(decide: Decide, notice: Notice): Action<Caller> {
  return action(
    { id: Text("Which one.", 64) },
    async (call, { id }) => {
      await recently(signedIn).admit(call);
      const { recovery_codes: codes } = ((await decide(call.services, call.who, id)) ?? {}) as Enrolled;
      const next = href(call, "account/review", { notice });
      return codes ? recoveryCodesView(codes, next) : redirect(next);
    },
    GONE,
  );
}

const choices = (kind: "passkey" | "identity" | "key", id: string, name: string): Content =>
  [
    button(["Keep", unseen(name)], "plain", `keep-${kind}`),
    button(["Remove", unseen(name)], "quiet", `remove-${kind}`),
  ].map((choice) => postForm([hidden("id", id), choice]));

const history = (createdAt: Instant, lastUsedAt: Instant | null): Content => [
  ["Added ", time(createdAt), ". "],
  lastUsedAt ? ["Last used ", time(lastUsedAt), ". "] : "Not used since. ",
];

export const reviewPage = page("account/review", signedIn, {
  async show(call) {
    const { services } = call;
    const { user } = call.who.session;
    const { passkeys, identities, keys, count } = await suspendedOf(services, user);
    if (count === 0) return onward(call, user, "reviewed");

    const factors = await describeFactors(services, user.id);
    const isLastFactor = factors.passkeys.length === 1 && !factors.totp && !factors.phone;
    const effect = user.mfaEnabled
      ? isLastFactor && "Removing it turns two-factor authentication off."
      : "Keeping it turns two-factor authentication on.";
    const rows = [
      passkeys.map(({ id, name, createdAt, lastUsedAt }) =>
        row({
          icon: "key",
          title: name,
          badges: badge("Passkey"),
          detail: [history(createdAt, lastUsedAt), effect],
          controls: choices("passkey", id, name),
        }),
      ),
      identities.map((identity) => {
        const label = labelOf(services.config, identity);
        return row({
          icon: markOf(providerOf(services.config, identity)?.name),
          title: identity.email ?? label,
          badges: badge(`${label} account`),
          detail: [
            history(identity.createdAt, identity.lastUsedAt),
            "Removing it signs out your other devices.",
          ],
          controls: choices("identity", identity.id, identity.email ?? label),
        });
      }),
      keys.map(({ id, name, hint, createdAt, lastUsedAt }) =>
        row({
          icon: "key",
          title: name,
          badges: badge("API key"),
          detail: [`Ends in ${hint}. `, history(createdAt, lastUsedAt)],
          controls: choices("key", id, name),
        }),
      ),
    ];
    const later = linkButton(
      returnTo(call) ?? services.config.APP_URL ?? href(call, "account"),
      "Decide later",
      "link",
    );
    return {
      title: "Are these yours?",
      lead: "These were suspended in case someone else added or used them. Keep only those that you recognise and still control.",
      // The last decision goes on to the app.
      ...(services.config.APP_URL && { leadsAway: true }),
      nav: accountNav(call, "account"),
      body: section(
        {
          id: "suspended",
          title: "Suspended",
          about: "Until you keep one, it cannot sign in by itself.",
          controls: later,
        },
        rows,
      ),
    };
  },
  actions: {
    "keep-passkey": decision(keepPasskey, "kept"),
    "remove-passkey": decision(removePasskey, "factor_removed"),
    "keep-identity": decision(keepIdentity, "kept"),
    "remove-identity": decision(unlinkIdentity, "factor_removed"),
    "keep-key": decision(keepOwnKey, "kept"),
    "remove-key": decision(revokeOwnKey, "key_revoked"),
  },
});

/** For the account page. */
export async function reviewBanner(call: Call<Caller>): Promise<Content> {
  const { count } = await suspendedOf(call.services, call.who.session.user);
  const review = link(href(call, "account/review"), "Keep or remove them");
  return count > 0 && banner("warning", ["Some of your ways to sign in are suspended. ", review]);
}
