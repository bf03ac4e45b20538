import { Type } from "@sinclair/typebox";
import type { Caller } from "../../../core/sessions/session.ts";
import { createOwnKey, LONGEST_KEY_NAME, type NewKey, usualDays } from "../../../features/api-keys/create.ts";
import { type KeyView, listKeys } from "../../../features/api-keys/list.ts";
import { revokeOwnKey } from "../../../features/api-keys/revoke.ts";
import { KeyName, withApiKeys } from "../../../features/api-keys/routes.ts";
import { recently, signedIn } from "../../../http/guards.ts";
import { type Content, type Html, html } from "../../../http/html.ts";
import type { Call } from "../../../http/route.ts";
import type { Config } from "../../../platform/config/config.ts";
import { Refusal } from "../../../platform/lib/errors.ts";
import { days, rfc3339 } from "../../../platform/lib/time.ts";
import { badge, button, linkButton, row, section, time, unseen } from "../components/components.ts";
import { checkbox, field, postForm, selectField } from "../components/fields.ts";
import type { View } from "../components/layout.ts";
import { goTo, href } from "../navigation.ts";
import { action, page } from "../page.ts";
import { cancelLink } from "./frame.ts";

/** `revokeUrl` is left out for those who may only look. */
export function keyRow(key: KeyView, revokeUrl: string | undefined): Html {
  const { name, hint, roles, expired, suspended, expires_at, last_used_at } = key;
  return row({
    icon: "key",
    title: name,
    badges: [
      (expired || suspended) && badge(expired ? "Expired" : "Suspended", "warning"),
      ...roles.map((role) => [" ", badge(role)]),
    ],
    detail: [
      `Ends in ${hint} · `,
      last_used_at ? ["Last used ", time(last_used_at)] : "Never used",
      [expired ? " · Expired " : " · Expires ", time(expires_at)],
    ],
    controls: revokeUrl && linkButton(revokeUrl, [expired ? "Remove" : "Revoke", unseen(name)], "quiet"),
  });
}

export const NO_KEYS = html`<p class="empty">No API keys.</p>`;

export async function apiKeysSection(call: Call<Caller>): Promise<Content> {
  if (!call.services.config.API_KEYS) return undefined;
  const keys = await listKeys(call.services, call.who.session.user.id);
  const controls = linkButton(href(call, "account/keys"), "Create a key", "link");
  return section(
    { id: "keys", title: "API keys", about: "For scripts that use the app in your name.", controls },
    keys.length > 0 ? keys.map((key) => keyRow(key, href(call, `account/keys/${key.id}`))) : NO_KEYS,
  );
}

/** By their number of days. */
function lifetimes(config: Config): Record<string, string> {
  const longest = config.API_KEY_MAX_DAYS ?? 365;
  const counts = [...[1, 7, 30, 90, 365].filter((count) => count < longest), longest];
  return Object.fromEntries(counts.map((count) => [count, count === 1 ? "1 day" : `${count} days`]));
}

const roleField = (role: string): string => `role-${role}`;

const createPage = page("account/keys", withApiKeys(recently(signedIn)), {
  show(call, form) {
    const { config } = call.services;
    form.values.days ??= String(usualDays(config));
    return {
      title: "Create an API key",
      icon: "key",
      lead: "Whoever has it can use the app in your name. It cannot change your account.",
      body: postForm([
        field(form, {
          name: "name",
          label: "What is it for?",
          autocomplete: "off",
          isFirst: true,
          input: { maxlength: LONGEST_KEY_NAME },
        }),
        selectField(form, "days", "Expires after", lifetimes(config)),
        call.who.session.user.roles.map((role) =>
          checkbox(form, { name: roleField(role), label: role, hint: "Give the key this role of yours." }),
        ),
        button("Create key"),
      ]),
      footer: cancelLink(call),
    };
  },
  actions: {
    create: action({ name: KeyName, days: Type.String({ pattern: "^\\d{1,5}$" }) }, async (call, input) => {
      const { services, who } = call;
      const made = await createOwnKey(services, who, {
        name: input.name,
        expires_at: rfc3339(services.clock() + days(Number(input.days))),
        roles: who.session.user.roles.filter((role) => Object.hasOwn(call.body as object, roleField(role))),
      });
      return shownOnce(call, made);
    }),
  },
});

const shownOnce = (call: Call<Caller>, { key }: NewKey): View => ({
  title: "Copy your API key",
  icon: "key",
  lead: "It will not be shown again. Keep it as you would a password.",
  body: html`<code class="codes secret-link">${key}</code>
<button type="button" class="button plain needs-script" data-copy="${key}" aria-live="polite">Copy</button>
${linkButton(href(call, "account"), "I have saved it", "primary")}`,
});

const revokePage = page("account/keys/:id", withApiKeys(signedIn), {
  async show(call) {
    const key = (await listKeys(call.services, call.who.session.user.id)).find(
      ({ id }) => id === call.params.id,
    );
    if (!key) throw new Refusal("not_found");
    return {
      title: "Revoke this API key?",
      icon: "key",
      lead: html`Whatever uses <b><bdi>${key.name}</bdi></b> will stop working at once.`,
      body: postForm(button("Revoke key", "danger")),
      footer: cancelLink(call),
    };
  },
  actions: {
    confirm: action({}, async (call) => {
      await revokeOwnKey(call.services, call.who, call.params.id ?? "");
      return goTo(call, "account", { notice: "key_revoked" });
    }),
  },
});

export const apiKeyPages = [createPage, revokePage].flat();
