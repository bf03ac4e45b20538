import { type Html, html, trusted } from "../../http/html.ts";
import type { RequestContext } from "../../http/request-context.ts";

// A page can stay open while another tab signs in as someone else, or while the thing that it shows is replaced. Each
// form therefore says whom it was shown to, and what it showed. This is no defence against forgery, which the origin
// check is, so a program or an app's own form may leave both out.

type Fields = Record<string, string | undefined>;

/** As `postForm` begins one. Text cannot match, because it is escaped. */
const FORM_START = /<form method="post"( action)?[^>]*>/g;

/** Keyed, as a page may be about an account that it must not name. */
const mark = ({ services }: RequestContext, text: string): string =>
  services.keys.sign("form binding", text).slice(0, 16);

/** Binds every form of a page to the account that is signed in, and those that post to the page itself to its subject. */
export function bindForms(context: RequestContext, page: Html, subject?: string): Html {
  const field = (name: string, text: string | undefined): Html | false =>
    text !== undefined && html`<input type="hidden" name="${name}" value="${mark(context, text)}">`;
  return trusted(
    page.text.replace(FORM_START, (start, postsElsewhere) => {
      const fields = [
        field("shown_to", context.session?.user.uid),
        !postsElsewhere && field("shown_about", subject),
      ];
      return start + html`${fields}`.text;
    }),
  );
}

/** With nothing left to compare, as after a sign-out, the page's own guard or action says what is wrong. */
const differs = (context: RequestContext, shown: string | undefined, now: string | undefined): boolean =>
  shown !== undefined && now !== undefined && shown !== mark(context, now);

export const wasShownToAnother = (context: RequestContext, { shown_to }: Fields): boolean =>
  differs(context, shown_to, context.session?.user.uid);

export const showedSomethingElse = (
  context: RequestContext,
  { shown_about }: Fields,
  subject: string | undefined,
): boolean => differs(context, shown_about, subject);
