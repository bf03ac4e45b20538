import { findAccountByEmail } from "../../../core/users/store.ts";
import type { Db } from "../../../platform/db/types.ts";
import { invalidField } from "../../../platform/lib/errors.ts";
import type { Instant } from "../../../platform/lib/time.ts";
import { canonicalStart } from "../users/find.ts";
import { type EventFilter, lastAccountAt, type Person } from "./store.ts";

/** A filter as an operator gives it. */
export interface EventSearch extends Pick<EventFilter, "type" | "outcome" | "actor" | "email"> {
  q?: string;
  user_id?: number;
  actor_id?: number;
  since?: string;
  until?: string;
}

const WORD = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu;
/** A whole email address, without the quotes, brackets or full stop that it may have been pasted with. */
const ADDRESS =
  /(?:mailto:)?(?<![^\s"(),:;<>@[\]])([^\s"(),:;<>@[\]]+@[\p{L}\p{N}\p{M}-]+(?:\.[\p{L}\p{N}\p{M}-]+)+)/giu;
const MOST_WORDS = 32;
const TIME = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/i;

export async function filterFrom(db: Db, search: EventSearch): Promise<EventFilter> {
  const { q = "", type, outcome, actor, email } = search;
  const words = q.match(WORD)?.length ?? 0;
  if (q.trim() && (words === 0 || words > MOST_WORDS))
    throw invalidField("q", `Search for 1 to ${MOST_WORDS} words or numbers.`);
  return {
    people: await peopleIn(db, q),
    phrases: phrasesIn(q.replace(ADDRESS, " ")),
    type,
    outcome,
    actor,
    email: email && canonicalStart(email),
    userId: search.user_id,
    actorId: search.actor_id,
    since: instantFrom("since", search.since),
    until: instantFrom("until", search.until),
  };
}

/** As words, an address would also match longer ones. It stands for the account that has it, or else had it last. */
export function peopleIn(db: Db, text: string): Promise<Person[]> {
  const addresses = new Set([...text.matchAll(ADDRESS)].map(([, address = ""]) => canonicalStart(address)));
  return Promise.all(
    [...addresses].map(async (address) => ({
      address,
      userId: (await findAccountByEmail(db, address))?.id ?? (await lastAccountAt(db, address)),
    })),
  );
}

/** Only letters and digits go on to the database, so nothing that is typed can be query syntax. */
function phrasesIn(text: string): string[] {
  const terms = text.toLowerCase().normalize("NFC").split(/\s+/);
  return terms.flatMap((term) => term.match(WORD)?.join(" ") ?? []);
}

export function instantFrom(field: string, text: string | undefined): Instant | undefined {
  if (text === undefined) return undefined;
  const day = TIME.exec(text)?.[1];
  const instant = Date.parse(text.toUpperCase());
  // Date.parse takes 30 February for a day in March.
  if (!day || Number.isNaN(instant) || !new Date(day).toJSON()?.startsWith(day)) {
    throw invalidField(field, "Expected a date like 2030-01-31, or a time like 2030-01-31T09:30:00Z.");
  }
  if (!/^[12]/.test(day)) throw invalidField(field, "The year must be from 1000 to 2999.");
  return instant;
}
