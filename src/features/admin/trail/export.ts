import { auditNow } from "../../../core/audit/record.ts";
import type { Services } from "../../../core/services.ts";
import { describeError, unwrapped } from "../../../platform/db/storage-error.ts";
import type { Db } from "../../../platform/db/types.ts";
import { actOf, type Operator } from "../operator.ts";
import { type EventSearch, filterFrom } from "./filter.ts";
import { type TrailEvent, trailEvent } from "./list.ts";
import { type EventFilter, findEvents } from "./store.ts";

const BATCH = 1_000;

const COLUMNS = [
  ...["id", "at", "type", "outcome", "actor", "actor_id", "user_id"],
  ...["email", "ip", "user_agent", "country", "details"],
] as Array<keyof TrailEvent>;

/** What makes a spreadsheet take a cell for a formula, in its full-width forms too. */
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

function csvCell(value: TrailEvent[keyof TrailEvent]): string {
  if (value === null || typeof value === "number") return String(value ?? "");
  const text = typeof value === "string" ? value : JSON.stringify(value);
  // Where the list separator is a semicolon, a spreadsheet starts a new cell at one, inside quotes or not.
  const inert = text.replace(/;(?=[\s"]*[=+\-@＝＋－＠])/g, ";'");
  return `"${FORMULA.test(text) ? "'" : ""}${inert.replaceAll('"', '""')}"`;
}

export const FORMATS = {
  csv: {
    type: "text/csv",
    // The byte-order mark makes Excel read UTF-8.
    head: `\ufeff${COLUMNS.join(",")}\r\n`,
    line: (event: TrailEvent): string => `${COLUMNS.map((column) => csvCell(event[column])).join(",")}\r\n`,
  },
  jsonl: {
    type: "application/x-ndjson",
    head: "",
    line: (event: TrailEvent): string => `${JSON.stringify(event)}\n`,
  },
};

export type Format = keyof typeof FORMATS;

/** Every matching event, newest first, read from the database as fast as the stream is. */
export async function exportEvents(
  services: Services,
  operator: Operator,
  search: EventSearch,
  format: Format,
): Promise<ReadableStream<Uint8Array>> {
  const filter = await filterFrom(services.db, search);
  // Only the names: a value may be personal, and details outlive erasure.
  const filters = Object.entries(search).flatMap(([name, value]) => (value === undefined ? [] : [name]));
  await auditNow(services, actOf(operator, "admin_audit_exported", undefined, { format, filters }));

  const chunks = chunksOf(services.db, filter, format);
  return new ReadableStream({
    async pull(stream) {
      try {
        const { done, value } = await chunks.next();
        if (done) stream.close();
        else stream.enqueue(Buffer.from(value));
      } catch (error) {
        services.log.error("An audit log export was interrupted", { error: describeError(unwrapped(error)) });
        stream.error(new Error("The export is incomplete"));
      }
    },
  });
}

async function* chunksOf(db: Db, filter: EventFilter, format: Format): AsyncGenerator<string> {
  const { head, line } = FORMATS[format];
  if (head) yield head;
  let before: number | undefined;
  do {
    const events = await findEvents(db, filter, before, BATCH);
    if (events.length > 0) yield events.map((event) => line(trailEvent(event))).join("");
    before = events[BATCH - 1]?.id;
  } while (before !== undefined);
}
