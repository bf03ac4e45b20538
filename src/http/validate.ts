import { KindGuard, type Static, type TObject } from "@sinclair/typebox";
import { Errors, type ValueError, ValueErrorType } from "@sinclair/typebox/errors";
import { Value } from "@sinclair/typebox/value";
import { type FieldError, Refusal } from "../platform/lib/errors.ts";

const MOST_ERRORS = 10;

/** The fields that the schema knows, or a 422 that names the wrong ones and quotes none of them. */
export function validated<Schema extends TObject>(schema: Schema, input: unknown): Static<Schema> {
  const value = Value.Clean(schema, input);
  // TypeBox leaves names such as `__proto__` in place, and an action that spreads its input would store them.
  if (typeof value === "object" && value !== null && !Array.isArray(value) && !schema.additionalProperties)
    for (const name of Object.keys(value))
      if (!Object.hasOwn(schema.properties, name)) Reflect.deleteProperty(value, name);
  const errors = new Map<string, FieldError>();
  for (const error of Errors(schema, value)) {
    const field = error.path.slice(1).replaceAll("/", ".") || "body";
    if (!errors.has(field)) errors.set(field, { field, message: sentenceFor(error) });
    if (errors.size === MOST_ERRORS) break;
  }
  const found = errors.size > 0 ? [...errors.values()] : unstorableFields(schema, value as object);
  if (found.length > 0) throw new Refusal("invalid_input", { errors: found });
  return value as Static<Schema>;
}

/** A query has only text. An empty parameter, as a form sends for a blank field, counts as missing. */
export function validatedQuery<Schema extends TObject>(schema: Schema, url: string): Static<Schema> {
  const entries = [...new URL(url).searchParams]
    .filter(([name, text]) => text !== "" && Object.hasOwn(schema.properties, name))
    .map(([name, text]) => {
      const type = schema.properties[name];
      if (KindGuard.IsInteger(type) && /^\d{1,15}$/.test(text)) return [name, Number(text)];
      return [name, KindGuard.IsBoolean(type) && /^(true|false)$/.test(text) ? text === "true" : text];
    });
  return validated(schema, Object.fromEntries(entries));
}

function sentenceFor({ type, message, schema }: ValueError): string {
  if (type === ValueErrorType.ObjectRequiredProperty) return "This field is required.";
  if (KindGuard.IsUnion(schema) && schema.anyOf.every(KindGuard.IsLiteral)) {
    return `Expected one of: ${schema.anyOf.map((choice) => choice.const).join(", ")}.`;
  }
  return `${message}.`;
}

/** A field of unknown type is for its action to check. */
function unstorableFields({ properties }: TObject, value: object): FieldError[] {
  return Object.entries(value)
    .filter(([name]) => !KindGuard.IsUnknown(properties[name]))
    .flatMap(([name, part]) => [...unstorableText(part, [name])])
    .slice(0, MOST_ERRORS);
}

// Postgres refuses a NUL that SQLite would store, and UTF-8 turns every lone surrogate into the same character.
function* unstorableText(value: unknown, path: string[]): Generator<FieldError> {
  if (typeof value === "string" && (value.includes("\0") || !value.isWellFormed())) {
    yield { field: path.join("."), message: "Expected text without NUL characters or lone surrogates." };
  } else if (typeof value === "object" && value !== null) {
    for (const [key, child] of Object.entries(value)) yield* unstorableText(child, [...path, key]);
  }
}
