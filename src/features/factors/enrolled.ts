import type { RequestContext } from "../../http/request-context.ts";
import type { Enrolled } from "./changes.ts";

/** Sets the new cookie of a session that has enrolled a factor, and gives what may be shown of the outcome. */
export function withNewCookie<Outcome extends Enrolled>(
  { cookies }: RequestContext,
  { issued, ...shown }: Outcome,
): Omit<Outcome, "issued"> {
  if (issued) cookies.session(issued);
  return shown;
}
