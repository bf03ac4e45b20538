import { type Static, type TObject, type TProperties, Type } from "@sinclair/typebox";
import { readForm } from "../../http/body.ts";
import { asRefusal, noContent } from "../../http/responses.ts";
import { type Call, type Guard, PAGES, type Refuse, type Route, route } from "../../http/route.ts";
import { validated } from "../../http/validate.ts";
import { showedSomethingElse, wasShownToAnother } from "./binding.ts";
import { render, type View } from "./components/layout.ts";
import { cookieTrouble } from "./cookie-trouble.ts";
import { addressIn, type Blame, Form, outOfDate } from "./form.ts";
import { findDestination, param, type Recall } from "./navigation.ts";
import { holdForGet, takeHeld } from "./post-redirect-get.ts";
import { accountChanged, hasRemedy, refusePage, refuseStep } from "./refusals.ts";

export type Outcome = View | Response | Promise<View | Response>;

export interface Action<Who> {
  fields: TObject;
  run(call: Call<Who>, input: never): Outcome;
  blame?: Blame;
}

export interface Page<Who> {
  /** It leads to `return_to`, and is not a place to come back to after a sign-in. */
  isStep?: true;
  recall?: Recall;
  /**
   * What its forms act on, where the URL and the signed-in account leave that open. For a step, that is whose sign-in
   * is under way. A form is refused if this has changed since it was shown.
   */
  subject?(call: Call<Who>): string | undefined | Promise<string | undefined>;
  /** Answers GET, and shows a refused form again. It must change nothing. */
  show(call: Call<Who>, form: Form): Outcome;
  /** What its forms do, by the value of their `intent` field. Without one, the first. */
  actions?: Record<string, Action<Who>>;
}

/** Gives `run` its input's type from the fields. */
export function action<Who, Fields extends TProperties>(
  fields: Fields,
  run: (call: Call<Who>, input: Static<TObject<Fields>>) => Outcome,
  blame?: Blame,
): Action<Who> {
  return { fields: Type.Object<TProperties>(fields), run, blame };
}

// Each action checks its own fields, so that a fault can be shown in the form.
const AnyForm = Type.Object({}, { additionalProperties: Type.String() });

/** The routes of a page under /auth/ui/. Its forms post to its own address, which a sign-in can return to. */
export function page<Who>(path: string, guard: Guard<Who>, definition: Page<NoInfer<Who>>): Route[] {
  const { isStep, actions } = definition;
  const refuse = isStep ? refuseStep : refusePage;
  const shared = {
    path: path ? `${PAGES}/${path}` : PAGES,
    guard,
    summary: `The ${path} page`,
    sameOriginOnly: true,
    answers: { 200: "text/html" },
  } as const;
  const get = route({ ...shared, method: "GET", page: { refuse }, handle: (call) => open(definition, call) });
  if (!actions) return [get];
  const post = route({
    ...shared,
    method: "POST",
    body: AnyForm,
    page: { refuse: unlessAccountChanged(refuse) },
    handle: (call) => submit(definition, call),
  });
  return [get, post];
}

/** A guard runs before the form is read, and would send the other account off to confirm what it never asked for. */
const unlessAccountChanged =
  (refuse: Refuse): Refuse =>
  async (refusal, context) => {
    const isUnread = context.session && !context.request.bodyUsed && refusal.code !== "cross_origin";
    const fields = isUnread ? await readForm(context.request).catch(() => ({})) : {};
    return wasShownToAnother(context, fields) ? accountChanged(context) : refuse(refusal, context);
  };

async function open<Who>(definition: Page<Who>, call: Call<Who>): Promise<Response> {
  const { isStep, recall, show } = definition;
  await findDestination(call, recall);
  const form = new Form(isStep ? { email: addressIn(param(call, "email")) } : {});
  const held = takeHeld(call);
  if (held) return held;
  // Read first, so that a change in between refuses the form rather than slipping past it.
  const subject = await definition.subject?.(call);
  return answer(call, show(call, form), subject);
}

async function submit<Who>(definition: Page<Who>, call: Call<Who, object>): Promise<Response> {
  const { isStep, recall, show, actions = {} } = definition;
  await findDestination(call, recall);
  const futile = isStep && cookieTrouble(call);
  if (futile) return render(call, futile);
  // A field left blank counts as missing.
  const values: Record<string, string> = Object.fromEntries(
    Object.entries(call.body).filter(([, text]) => text !== ""),
  );
  if (wasShownToAnother(call, values)) return accountChanged(call);
  const subject = await definition.subject?.(call);
  const isStale = showedSomethingElse(call, values, subject);
  if (isStale && isStep) return accountChanged(call, "pending");
  // The `passkeys` script asks this before it has the browser make or use a key.
  if (values.intent === "check" && !isStale) return noContent();
  const chosen = Object.entries(actions).find(([name]) => name === (values.intent ?? name))?.[1];
  try {
    if (!chosen || isStale) throw outOfDate();
    return await answer(call, chosen.run(call, validated(chosen.fields, { ...values }) as never), subject);
  } catch (error) {
    const refusal = asRefusal(error, call.services.log, () => call.id);
    if (hasRemedy(refusal)) throw refusal;
    const form = new Form(values, refusal, chosen?.blame);
    return answer(call, show(call, form), subject, form);
  }
}

async function answer(call: Call, outcome: Outcome, subject?: string, form?: Form): Promise<Response> {
  const shown = await outcome;
  if (shown instanceof Response) return shown;
  const page = render(call, shown, { subject, refusal: form?.refusal, errors: form?.unplaced() });
  // Any other answer, such as new recovery codes, is shown only once and must not be lost on the way.
  const isRemark = form !== undefined || !shown.body;
  return isRemark && Object.hasOwn(call.body ?? {}, "noscript") ? holdForGet(call, page) : page;
}
