import { parseEmail } from "../../platform/lib/email-address.ts";
import { type ErrorCode, type FieldError, invalidField, type Refusal } from "../../platform/lib/errors.ts";

/** Which field an error that names none belongs beside, and in what words. */
export type Blame = Partial<Record<ErrorCode, FieldError>>;

/** What a page knows of the form that was just refused. Before any submission it is empty. */
export class Form {
  readonly #errors: FieldError[];
  readonly #placed = new Set<FieldError>();

  constructor(
    readonly values: Record<string, string | undefined> = {},
    readonly refusal?: Refusal,
    blame: Blame = {},
  ) {
    this.#errors = refusal
      ? (refusal.particulars.errors ?? [blame[refusal.code] ?? { field: "", message: sentence(refusal) }])
      : [];
  }

  get faultsAField(): boolean {
    return this.#errors.some(({ field }) => field !== "");
  }

  /** The field's error, which the caller must show. */
  place(name: string): string | undefined {
    const error = this.#errors.find(({ field }) => field === name);
    if (error) this.#placed.add(error);
    return error?.message;
  }

  /** The errors that no field has taken. */
  unplaced(): string[] {
    return this.#errors.filter((error) => !this.#placed.has(error)).map(({ message }) => message);
  }
}

export const outOfDate = (): Refusal =>
  invalidField("intent", "This form was out of date, so nothing was done. Check it and try again.");

/** The steps hand on an address that was typed. Other text is left out, so that no link can put words on a page. */
export const addressIn = (text = ""): string | undefined => (parseEmail(text, "allow").ok ? text : undefined);

export function sentence({ code, message, particulars: { retryAfterSeconds: wait } }: Refusal): string {
  if (wait && code === "rate_limited") return `Too many attempts. Try again in ${inWords(wait)}.`;
  if (wait && code === "captcha_required")
    return `We need to check your browser first. Try again with JavaScript on, or wait ${inWords(wait)}.`;
  return message.replace(/\.?$/, ".");
}

function inWords(seconds: number): string {
  const [size, unit] = seconds < 60 ? [1, "second"] : seconds <= 5400 ? [60, "minute"] : [3600, "hour"];
  const count = Math.ceil(seconds / size);
  return `${count} ${unit}${count === 1 ? "" : "s"}`;
}
