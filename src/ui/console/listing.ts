import type { Static, TObject } from "@sinclair/typebox";
import { reader } from "../../features/admin/guards.ts";
import { type Content, html } from "../../http/html.ts";
import type { Route } from "../../http/route.ts";
import { validatedQuery } from "../../http/validate.ts";
import { Refusal } from "../../platform/lib/errors.ts";
import { banner, button, linkButton } from "../pages/components/components.ts";
import { Form } from "../pages/form.ts";
import { href } from "../pages/navigation.ts";
import { page } from "../pages/page.ts";
import { framed, type Place, panel, type Staff } from "./frame.ts";

type Filters = Record<string, string>;

interface Found {
  /** Shown above the list. */
  remarks?: Content;
  content: Content;
  next_cursor: string | null;
}

interface Listing<Query extends TObject> {
  place: Place;
  lead: string;
  query: Query;
  /** The fields of the form that narrows the list. */
  fields?(form: Form): Content;
  controls?(call: Staff, filters: Filters): Content;
  find(call: Staff, query: Static<Query>): Promise<Found>;
}

/** A paged list. Its filters are in its address, so that it can be bookmarked and passed on. */
export function listing<Query extends TObject>(definition: Listing<Query>): Route[] {
  const { place, lead, query, fields, controls, find } = definition;
  return page(place, reader, {
    async show(call) {
      const { href: url, searchParams } = call.target;
      const given = [...searchParams].filter(([name, text]) => text && Object.hasOwn(query.properties, name));
      const { cursor, ...filters }: Filters = Object.fromEntries(given);
      const { found, refusal } = await orFault(() => find(call, validatedQuery(query, url)));
      const form = new Form(filters, refusal);
      const next = found?.next_cursor;
      const body = [
        fields &&
          html`<form class="filters" role="search" action="${href(call, place)}" novalidate>${fields(form)}
<div class="toolbar">${button("Apply", "plain")}${given.length > 0 && linkButton(href(call, place), "Clear", "link")}</div></form>`,
        form.unplaced().map((error) => banner("danger", error)),
        found && [found.remarks, panel(found.content)],
        (cursor || next) &&
          html`<nav class="toolbar" aria-label="Pages">${cursor && linkButton(href(call, place, filters), "First page")}
${next && linkButton(href(call, place, { ...filters, cursor: next }), "Next page")}</nav>`,
      ];
      return framed(call, place, {
        lead,
        body,
        controls: found && controls?.(call, filters),
        status: refusal && 422,
      });
    },
  });
}

/** A wrong filter is shown beside its field, not on a page of its own. */
async function orFault(find: () => Promise<Found>): Promise<{ found?: Found; refusal?: Refusal }> {
  try {
    return { found: await find() };
  } catch (error) {
    if (error instanceof Refusal && error.code === "invalid_input") return { refusal: error };
    throw error;
  }
}

/** What every text field of a filter form has. */
export const FILTER = { autocomplete: "off", isOptional: true } as const;
