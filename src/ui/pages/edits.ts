import type { Html } from "../../http/html.ts";
import type { Call } from "../../http/route.ts";
import { hidden } from "./components/fields.ts";
import { type Form, outOfDate } from "./form.ts";

// A form that comes filled in sends back every field, edited or not. Saving them all would undo whatever someone else
// has changed since it was shown.

type Values = Record<string, unknown>;

/** For a form that edits `values`. A refused form keeps those that it first showed. */
export const originalValues = (form: Form, values: object): Html =>
  hidden("original", form.values.original ?? JSON.stringify(values));

/**
 * What to save: only the fields of `sent` that differ from the form's `originalValues`. An object or a list of texts
 * gets just its edited members, on top of `current`. A program that sends no original values edits every field.
 */
export function editsIn<Sent extends object>(
  call: Call,
  sent: Sent,
  current: { [Name in keyof Sent]?: unknown } = {},
): Partial<Sent> {
  const original = originalsOf(call);
  if (!original) return sent;
  const edits = Object.entries(sent)
    .filter(([name, value]) => !Bun.deepEquals(value, original[name], true))
    .map(([name, value]) => [name, merged(original[name], value, current[name as keyof Sent])]);
  return Object.fromEntries(edits);
}

/** One of the form's `originalValues`, for an action that applies the difference itself. */
export function originalList(call: Call, name: string): string[] | undefined {
  const list = originalsOf(call)?.[name];
  if (list === undefined || isTexts(list)) return list;
  throw outOfDate();
}

function originalsOf({ body }: Call): Values | undefined {
  const { original } = body as { original?: string };
  if (!original) return undefined;
  try {
    const values: unknown = JSON.parse(original);
    if (isObject(values)) return values;
  } catch {}
  throw outOfDate();
}

/** A three-way merge, in which the form wins where both sides changed the same value. Undefined stands for absent. */
function merged(original: unknown, sent: unknown, current: unknown): unknown {
  if (Bun.deepEquals(original, current, true)) return sent;
  if (Bun.deepEquals(original, sent, true)) return current;
  if (isTexts(original) && isTexts(sent) && isTexts(current)) {
    const kept = current.filter((text) => sent.includes(text) || !original.includes(text));
    return [...new Set([...kept, ...sent.filter((text) => !original.includes(text))])];
  }
  if (!isObject(original) || !isObject(sent) || !isObject(current)) return sent;
  const members = Object.keys({ ...current, ...sent }).map((name) => [
    name,
    merged(memberOf(original, name), memberOf(sent, name), memberOf(current, name)),
  ]);
  return Object.fromEntries(members.filter(([, value]) => value !== undefined));
}

const memberOf = (values: Values, name: string): unknown =>
  Object.hasOwn(values, name) ? values[name] : undefined;

const isObject = (value: unknown): value is Values =>
  typeof value === "object" && value !== null && !Array.isArray(value);

const isTexts = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((each) => typeof each === "string");
