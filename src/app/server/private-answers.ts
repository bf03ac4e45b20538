import { ElysiaCustomStatusResponse } from "elysia";
import { isAboutCaching, keepPrivate } from "../../http/caching.ts";

/** What Elysia gives the hooks of a guarded route in an app that embeds Postern. */
export interface HostContext {
  request: Request;
  set: { headers: Record<string, unknown> };
  responseValue?: unknown;
}

/** Elysia takes an answer's headers from the Response that a handler returns, if it returns one, and then from `set`. */
export function keepAnswerPrivate({ request, set, responseValue }: HostContext, needsRole: boolean): void {
  const headers = new Headers();
  // A name may be there in several spellings.
  const names = Object.keys(set.headers).filter(isAboutCaching);
  for (const name of names) {
    if (set.headers[name] !== undefined) headers.append(name, String(set.headers[name]));
    delete set.headers[name];
  }
  const response =
    responseValue instanceof ElysiaCustomStatusResponse ? responseValue.response : responseValue;
  const final = response instanceof Response ? response.headers : headers;
  for (const [name, value] of headers) if (!final.has(name)) final.set(name, value);
  keepPrivate(request, final, needsRole);
  if (final === headers) Object.assign(set.headers, headers.toJSON());
}
