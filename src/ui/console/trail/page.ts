import { reader } from "../../../features/admin/guards.ts";
import { EventQuery, ExportQuery } from "../../../features/admin/schemas.ts";
import { exportEvents, FORMATS } from "../../../features/admin/trail/export.ts";
import { peopleIn } from "../../../features/admin/trail/filter.ts";
import { listEvents } from "../../../features/admin/trail/list.ts";
import type { Person } from "../../../features/admin/trail/store.ts";
import { type Content, html } from "../../../http/html.ts";
import { download } from "../../../http/responses.ts";
import { validatedQuery } from "../../../http/validate.ts";
import { link, linkButton } from "../../pages/components/components.ts";
import { field, selectField } from "../../pages/components/fields.ts";
import { icon } from "../../pages/components/icons.ts";
import type { Form } from "../../pages/form.ts";
import { href } from "../../pages/navigation.ts";
import { page } from "../../pages/page.ts";
import { type Staff, userLink } from "../frame.ts";
import { FILTER, listing } from "../listing.ts";
import { ACTORS, eventTable, trailName } from "./events.ts";

/** Those most often looked for. The search finds any other. */
const TYPES = [
  ...["login", "login_challenged", "logout", "signup", "lockout", "requests_refused"],
  ...[
    "takeover_suspected",
    "theft_suspected",
    "not_me",
    "password_changed",
    "password_reset",
    "email_changed",
  ],
  ...["factor_added", "factor_removed", "admin_roles_set", "admin_user_disabled", "admin_user_erased"],
];

function fields(form: Form): Content {
  const { type, email, actor_id: actorId } = form.values;
  const types = TYPES.map((name) => [name, trailName(name)]);
  if (type && !TYPES.includes(type)) types.push([type, type]);
  return [
    field(form, {
      ...FILTER,
      name: "q",
      label: "Search",
      type: "search",
      input: { placeholder: "An email address, IP address or any words" },
    }),
    selectField(form, "type", "Event", { "": "Any", ...Object.fromEntries(types) }),
    selectField(form, "outcome", "Outcome", {
      "": "Any",
      success: "Succeeded",
      failure: "Failed",
      refused: "Refused",
    }),
    selectField(form, "actor", "Done by", { "": "Anyone", ...ACTORS }),
    field(form, { ...FILTER, name: "user_id", label: "User ID", input: { inputmode: "numeric" } }),
    dayField(form, "since", "From (UTC)"),
    dayField(form, "until", "Before (UTC)"),
    // Only an address can bring these, and a filter in force must be seen.
    email && field(form, { ...FILTER, name: "email", label: "Email address" }),
    actorId && field(form, { ...FILTER, name: "actor_id", label: "Staff ID" }),
  ];
}

/** A date picker would drop a value that has a time of day. */
function dayField(form: Form, name: string, label: string): Content {
  const isDay = /^(\d{4}-\d\d-\d\d)?$/.test(form.values[name] ?? "");
  return field(form, { ...FILTER, name, label, type: isDay ? "date" : "text" });
}

/** Another account may have had the address before, and an investigator must be able to find that one too. */
function whoseEvents(call: Staff, { address, userId }: Person): Content {
  return (
    userId !== undefined &&
    html`<p class="muted"><bdi>${address}</bdi> stands for ${userLink(call, userId, `user ${userId}`)}, under any address that the account has had.
${link(href(call, "admin/audit", { email: address }), "Show this address in any account")}</p>`
  );
}

const trailPage = listing({
  place: "admin/audit",
  lead: "Every sign-in and every change, newest first.",
  query: EventQuery,
  fields,
  controls: (call, filters) =>
    Object.entries({ csv: "CSV", jsonl: "JSON Lines" }).map(([format, name]) =>
      linkButton(href(call, "admin/audit/export", { ...filters, format }), [
        icon("download"),
        `Export ${name}`,
      ]),
    ),
  async find(call, query) {
    const { events, next_cursor } = await listEvents(call.services, query);
    const people = await peopleIn(call.services.db, query.q ?? "");
    const remarks = people.map((person) => whoseEvents(call, person));
    return { remarks, content: eventTable(call, events, "No event matches."), next_cursor };
  },
});

const exportPage = page("admin/audit/export", reader, {
  async show({ services, who, target }) {
    const { format = "csv", ...search } = validatedQuery(ExportQuery, target.href);
    const type = `${FORMATS[format].type}; charset=utf-8`;
    return download(`audit.${format}`, type, await exportEvents(services, who, search, format));
  },
});

export const trailPages = [trailPage, exportPage].flat();
