import { and, asc, type Column, desc, eq, gte, lt, or, type SQL, sql } from "drizzle-orm";
import { readChainEnds, type StoredEvent } from "../../../core/audit/store.ts";
import type { Db } from "../../../platform/db/types.ts";
import { type Instant, minutes } from "../../../platform/lib/time.ts";

// Each query here leaves the planner one good index, and hides the columns of the others. Postgres reuses a plan
// without looking at the values, and would otherwise take a rare type or word for a common one.

/** Whom an address in a search stands for. The events are its account's, and those at the address that have none. */
export interface Person {
  address: string;
  userId: number | undefined;
}

export interface EventFilter {
  /** An event must concern each of them. */
  people: Person[];
  /** Each is one or more words of letters and digits, separated by spaces. All must occur. */
  phrases: string[];
  type?: string;
  outcome?: string;
  actor?: string;
  userId?: number;
  actorId?: number;
  email?: string;
  since?: Instant;
  until?: Instant;
}

interface Search extends EventFilter {
  /** The ids to look at: from `low`, and below `high`. */
  low: number;
  high: number;
  limit: number;
}

/** How far an event's time may be out of step with its id, as when the clocks of two instances differ. */
const CLOCK_SKEW = minutes(5);

/** Newest first. */
export async function findEvents(
  db: Db,
  filter: EventFilter,
  before: number | undefined,
  limit: number,
): Promise<StoredEvent[]> {
  const { people, phrases, type, outcome, actor, userId, actorId, email, since, until } = filter;
  const end = ((await readChainEnds(db))?.headId ?? 0) + 1;
  const low = since === undefined ? 0 : ((await firstIdFrom(db, since - CLOCK_SKEW)) ?? end);
  const high = until === undefined ? end : ((await firstIdFrom(db, until + CLOCK_SKEW)) ?? end);
  const search = { ...filter, low, high: Math.min(high, before ?? end), limit };

  if (people[0]) return walkPerson(db, search, people[0]);
  if ((userId ?? actorId ?? email) !== undefined) return walk(db, search);
  if (phrases.length === 0 && !outcome && !actor) return type ? walkType(db, search, type) : walk(db, search);

  // Outcome and actor have no index but that of words.
  const words = [...phrases, ...[type, outcome, actor].flatMap((field) => field?.match(/[a-z]+/g) ?? [])];
  if (db.dialect === "sqlite") return searchSqlite(db, search, words);
  // Postgres's index of words has no order, so all matches must be sorted. For a common word it is quicker to read
  // the newest events until the page is full.
  const newest = await walk(db, { ...search, low: Math.max(low, search.high - limit * 20) });
  return newest.length === limit ? newest : searchPostgres(db, search, words);
}

/** The account of the newest event that has both this address and an account. */
export async function lastAccountAt(db: Db, address: string): Promise<number | undefined> {
  const { auditEvents: events } = db.tables;
  const [last] = await db.orm
    .select({ userId: events.userId })
    .from(events)
    .where(and(isInOrder(db, events.email, address), sql`${hidden(events.userId)} is not null`))
    .orderBy(desc(events.email), desc(events.id))
    .limit(1);
  return last?.userId ?? undefined;
}

/** With `=`, Postgres would drop the column from the order, and be free to walk the ids. */
const isInOrder = (db: Db, column: Column, value: string): SQL =>
  db.dialect === "sqlite" ? eq(column, value) : sql`${column} = any(array[${value}::text])`;

async function firstIdFrom(db: Db, time: Instant): Promise<number | undefined> {
  const { auditEvents: events } = db.tables;
  const [first] = await db.orm
    .select({ id: events.id })
    .from(events)
    .where(gte(events.at, time))
    .orderBy(asc(events.at))
    .limit(1);
  return first?.id;
}

/** The same value, in a form that no index serves. */
const hidden = (column: Column): SQL => sql`coalesce(${column}, ${column})`;

const hasNoAccount = (db: Db): SQL => sql`${hidden(db.tables.auditEvents.userId)} is null`;

function fields(db: Db, filter: EventFilter): SQL | undefined {
  const { auditEvents: events } = db.tables;
  const is = (column: Column | SQL, value: unknown): SQL | undefined =>
    value === undefined ? undefined : sql`${column} = ${value}`;
  const concerns = ({ address, userId }: Person): SQL | undefined =>
    or(is(hidden(events.userId), userId), and(is(hidden(events.email), address), hasNoAccount(db)));
  return and(
    ...filter.people.map(concerns),
    is(events.userId, filter.userId),
    is(events.actorId, filter.actorId),
    is(events.email, filter.email),
    is(hidden(events.type), filter.type),
    is(events.outcome, filter.outcome),
    is(events.actor, filter.actor),
    filter.since === undefined ? undefined : gte(hidden(events.at), sql.param(filter.since, events.at)),
    filter.until === undefined ? undefined : lt(hidden(events.at), sql.param(filter.until, events.at)),
  );
}

function read(
  db: Db,
  search: Search,
  id: Column | SQL,
  condition?: SQL,
  order = [desc(id)],
): Promise<StoredEvent[]> {
  return db.orm
    .select()
    .from(db.tables.auditEvents)
    .where(and(fields(db, search), sql`${id} >= ${search.low} and ${id} < ${search.high}`, condition))
    .orderBy(...order)
    .limit(search.limit);
}

/** Follows the ids, or the index of a user, actor or address, and tests each event for the phrases. */
function walk(db: Db, search: Search, condition?: SQL): Promise<StoredEvent[]> {
  const { id } = db.tables.auditEvents;
  if (search.phrases.length === 0) return read(db, search, id, condition);
  const hasPhrases =
    db.dialect === "sqlite"
      ? sql`exists (select 1 from audit_search where ${sqliteMatch(search.phrases)} and audit_search.rowid = ${id})`
      : sql`(${postgresMatch(search.phrases)}) is true`;
  return read(db, search, id, and(condition, hasPhrases));
}

/** One index has the account's events, and another those that have only the address. */
async function walkPerson(db: Db, search: Search, { address, userId }: Person): Promise<StoredEvent[]> {
  const { auditEvents: events } = db.tables;
  const own = userId === undefined ? [] : await walk(db, search, eq(events.userId, userId));
  // Nothing older than a full page of the account's own can be on this page.
  const low = own[search.limit - 1]?.id ?? search.low;
  const others = await walk(db, { ...search, low }, and(eq(events.email, address), hasNoAccount(db)));
  return [...own, ...others].sort((a, b) => b.id - a.id).slice(0, search.limit);
}

function walkType(db: Db, search: Search, wanted: string): Promise<StoredEvent[]> {
  const { id, type } = db.tables.auditEvents;
  return read(db, { ...search, type: undefined }, id, isInOrder(db, type, wanted), [desc(type), desc(id)]);
}

function searchPostgres(db: Db, search: Search, words: string[]): Promise<StoredEvent[]> {
  return read(db, search, hidden(db.tables.auditEvents.id), postgresMatch(words));
}

function searchSqlite(db: Db, search: Search, words: string[]): Promise<StoredEvent[]> {
  const { auditEvents: events } = db.tables;
  const rowid = sql`audit_search.rowid`;
  // A cross join fixes the order of the loops, and FTS5 seeks only to a bound that is an integer.
  const newestMatches = sql`(
    select ${events.id} from audit_search cross join ${events} on ${events.id} = ${rowid}
    where ${and(sqliteMatch(words), fields(db, search))}
      and ${rowid} >= cast(${search.low} as integer) and ${rowid} < cast(${search.high} as integer)
    order by ${rowid} desc limit ${search.limit})`;
  return db.orm.select().from(events).where(sql`${events.id} in ${newestMatches}`).orderBy(desc(events.id));
}

const sqliteMatch = (phrases: string[]): SQL =>
  sql`audit_search match ${phrases.map((phrase) => `"${phrase}"`).join(" ")}`;

/** The expression of the index `audit_events_search`. The subquery has the phrases parsed once, not for each row. */
function postgresMatch(phrases: string[]): SQL {
  const queries = phrases.map((phrase) => sql`phraseto_tsquery('simple', ${phrase})`);
  return sql`postern_words(type, outcome, actor, email, ip, user_agent, country, details::text)
    @@ (select ${sql.join(queries, sql` && `)})`;
}
