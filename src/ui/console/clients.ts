import { Type } from "@sinclair/typebox";
import { writer } from "../../features/admin/guards.ts";
import { SessionQuery } from "../../features/admin/schemas.ts";
import { issuerOf } from "../../features/oidc-provider/claims.ts";
import type {
  ClientChange,
  ClientView,
  ClientWithSecret,
} from "../../features/oidc-provider/clients/manage.ts";
import {
  createClient,
  deleteClient,
  listClients,
  rotateClientSecret,
  showClient,
  updateClient,
} from "../../features/oidc-provider/clients/manage.ts";
import { wordsOf } from "../../features/oidc-provider/parameters.ts";
import type { Content } from "../../http/html.ts";
import { html } from "../../http/html.ts";
import { OneOf, Text } from "../../http/schemas.ts";
import { ANY_AUDIENCE, type AnyAudience } from "../../platform/db/schema/oauth-shapes.ts";
import { badge, button, link, linkButton, table, time } from "../pages/components/components.ts";
import { checkbox, field, postForm, selectField } from "../pages/components/fields.ts";
import type { View } from "../pages/components/layout.ts";
import { editsIn, originalValues } from "../pages/edits.ts";
import type { Form } from "../pages/form.ts";
import { goTo, href } from "../pages/navigation.ts";
import { action, page } from "../pages/page.ts";
import type { Staff } from "./frame.ts";
import { mayWrite, twoLines } from "./frame.ts";
import { listing } from "./listing.ts";
import { Ticked } from "./users/role-fields.ts";

const clientPath = (id: string, act = ""): string => `admin/clients/${id}${act && `/${act}`}`;

function clientBadges(client: ClientView): Content {
  const badges = [
    client.self_registered && badge("Registered itself", "warning"),
    client.trusted && badge("Trusted"),
    client.public && badge("Public"),
    client.any_audience === "all" && badge("Any API", "warning"),
    client.role && badge(`Role: ${client.role}`),
  ].filter(Boolean);
  return badges.length > 0 && html`<span class="badges">${badges.map((each) => [each, " "])}</span>`;
}

const listPage = listing({
  place: "admin/clients",
  lead: "Apps that sign users in through OpenID Connect or OAuth.",
  query: Type.Pick(SessionQuery, ["cursor", "limit"]),
  controls: (call) => mayWrite(call) && linkButton(href(call, "admin/clients/new"), "Add an app", "primary"),
  async find(call, query) {
    const { clients, next_cursor } = await listClients(call.services, query);
    const rows = clients.map((client) => [
      [
        twoLines(
          mayWrite(call)
            ? link(href(call, clientPath(client.id)), html`<bdi>${client.name}</bdi>`)
            : html`<bdi>${client.name}</bdi>`,
          client.client_id,
        ),
        html`<small>Added ${time(client.created_at)}</small>`,
        clientBadges(client),
      ],
      client.redirect_uris.map((uri) => html`<div>${uri}</div>`),
    ]);
    return {
      content: html`<div class="apps">${table(["App", "Redirect URIs"], rows, "No app has been added.")}</div>`,
      next_cursor,
    };
  },
});

const Line = Type.Optional(Text("Separated by spaces, if it is a list.", 8000));
const FIELDS = {
  name: Text("Shown to users.", 100),
  redirect_uris: Line,
  post_logout_redirect_uris: Line,
  backchannel_logout_uri: Line,
  role: Line,
  audiences: Line,
  any_audience: Type.Optional(OneOf(ANY_AUDIENCE)),
  trusted: Ticked,
  require_mfa: Ticked,
};

const REACHES: Record<AnyAudience, string> = {
  none: "Only its audiences",
  users: "Any API, for a user",
  all: "Any API, even without a user",
};

function settingsFields(form: Form, client?: ClientView): Content {
  form.values.any_audience ??= client?.any_audience ?? "users";
  const text = (name: keyof typeof FIELDS, label: string, hint?: string): Content =>
    field(form, {
      name,
      label,
      hint,
      autocomplete: "off",
      isOptional: name !== "name",
      value: form.refusal ? undefined : [client?.[name] ?? []].flat().join(" "),
    });
  return [
    text("name", "Name"),
    text("redirect_uris", "Redirect URIs", "From the app's own settings, separated by spaces."),
    text("post_logout_redirect_uris", "URLs to return to after signing out"),
    text("backchannel_logout_uri", "Back-channel logout URI"),
    text("role", "Required role"),
    selectField(form, "any_audience", "APIs that it may call", REACHES),
    text("audiences", "Audiences", "The URIs of APIs. If you add one, the app may call only those listed."),
    checkbox(form, {
      name: "trusted",
      label: "Trusted",
      hint: "Users are not asked for consent.",
      isChecked: client?.trusted,
    }),
    checkbox(form, {
      name: "require_mfa",
      label: "Require two-factor authentication",
      hint: "Users without it are asked to set it up.",
      isChecked: client?.require_mfa,
    }),
  ];
}

function settingsFrom(input: Partial<Record<keyof typeof FIELDS, string>>): ClientChange & { name: string } {
  return {
    name: input.name ?? "",
    redirect_uris: wordsOf(input.redirect_uris),
    post_logout_redirect_uris: wordsOf(input.post_logout_redirect_uris),
    backchannel_logout_uri: input.backchannel_logout_uri?.trim() ?? null,
    role: input.role?.trim() ?? null,
    // An empty field looks like a missing one, and a program may post the form without these two.
    audiences: input.any_audience || input.audiences ? wordsOf(input.audiences) : undefined,
    any_audience: input.any_audience as AnyAudience | undefined,
    trusted: input.trusted !== undefined,
    require_mfa: input.require_mfa !== undefined,
  };
}

const editable = (client: ClientView): object =>
  Object.fromEntries(Object.entries(client).filter(([name]) => name in FIELDS));

function credentialsView(call: Staff, { name, client_id, client_secret }: ClientWithSecret): View {
  const values = Object.entries({
    Issuer: issuerOf(call.services.config),
    "Client ID": client_id,
    "Client secret": client_secret,
  });
  return {
    title: `Set up ${name}`,
    icon: "key",
    lead: `Enter these in the app.${client_secret ? " The secret is not shown again." : ""}`,
    body: values.map(
      ([label, value]) =>
        value && html`<div><b>${label}</b><code class="codes secret-link">${value}</code></div>`,
    ),
    footer: link(href(call, "admin/clients"), "Go to the apps"),
  };
}

const newPage = page("admin/clients/new", writer, {
  show: (call, form) => ({
    title: "Add an app",
    body: postForm([
      settingsFields(form),
      checkbox(form, {
        name: "public",
        label: "Public",
        hint: "For a mobile or browser app, which cannot keep a secret.",
      }),
      button("Add app"),
    ]),
    footer: link(href(call, "admin/clients"), "Cancel"),
  }),
  actions: {
    create: action({ ...FIELDS, public: Ticked }, async (call, input) =>
      credentialsView(
        call,
        await createClient(call.services, call.who, {
          ...settingsFrom(input),
          public: input.public !== undefined,
        }),
      ),
    ),
  },
});

const editPage = page("admin/clients/:id", writer, {
  async show(call, form) {
    const client = await showClient(call.services, call.params.id ?? "");
    return {
      title: client.name,
      lead: html`Client ID <code>${client.client_id}</code>`,
      body: [
        !client.self_registered &&
          postForm([originalValues(form, editable(client)), settingsFields(form, client), button("Save")]),
        !client.public && linkButton(href(call, clientPath(client.id, "secret")), "Replace the secret"),
        linkButton(href(call, clientPath(client.id, "delete")), "Delete the app", "quiet"),
      ],
      footer: link(href(call, "admin/clients"), "Go to the apps"),
    };
  },
  actions: {
    save: action(FIELDS, async (call, input) => {
      const client = await showClient(call.services, call.params.id ?? "");
      await updateClient(call.services, call.who, client.id, editsIn(call, settingsFrom(input), client));
      return goTo(call, "admin/clients");
    }),
  },
});

const secretPage = page("admin/clients/:id/secret", writer, {
  show: async (call, form) => ({
    title: `Replace the secret of ${(await showClient(call.services, call.params.id ?? "")).name}?`,
    icon: "key",
    body: postForm([
      checkbox(form, {
        name: "overlap",
        label: "Accept the old secret for 24 hours",
        hint: "Leave this off if it has leaked.",
      }),
      button("Replace secret", "danger"),
    ]),
    footer: link(href(call, "admin/clients"), "Cancel"),
  }),
  actions: {
    confirm: action({ overlap: Ticked }, async (call, { overlap }) =>
      credentialsView(
        call,
        await rotateClientSecret(call.services, call.who, call.params.id ?? "", overlap ? 24 : 0),
      ),
    ),
  },
});

const deletePage = page("admin/clients/:id/delete", writer, {
  show: async (call) => ({
    title: `Delete ${(await showClient(call.services, call.params.id ?? "")).name}?`,
    icon: "trash",
    lead: "Its tokens are revoked immediately, and no one can sign in to it any more.",
    body: postForm(button("Delete app", "danger")),
    footer: link(href(call, "admin/clients"), "Cancel"),
  }),
  actions: {
    confirm: action({}, async (call) => {
      await deleteClient(call.services, call.who, call.params.id ?? "");
      return goTo(call, "admin/clients");
    }),
  },
});

export const clientPages = [listPage, newPage, editPage, secretPage, deletePage].flat();
