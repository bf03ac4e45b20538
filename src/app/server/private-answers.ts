import { ElysiaCustomStatusResponse } from "elysia";
import { isAboutCaching, keepPrivate } from "../../http/caching.ts";

/** What Elysia gives the hooks of a guarded route in an app that embeds Postern. */
export interface HostContext {
  request: Request;
  set: { headers: Record<string, unknown> | Headers };
  responseValue?: unknown;
}

/** Elysia takes an answer's headers from the Response that a handler returns, if it returns one, and then from `set`. */
export function keepAnswerPrivate({ request, set, responseValue }: HostContext, needsRole: boolean): void {
  const headers = set.headers instanceof Headers ? set.headers : takeCachingHeaders(set.headers);
  const response =
    responseValue instanceof ElysiaCustomStatusResponse ? responseValue.response : responseValue;
  const final = response instanceof Response ? response.headers : headers;
  for (const [name, value] of [...headers]) {
    if (final === headers || !isAboutCaching(name)) continue;
    if (!final.has(name)) final.set(name, value);
    headers.delete(name);
  }
  keepPrivate(request, final, needsRole);
  if (headers !== set.headers) Object.assign(set.headers, headers.toJSON());
}

/** A name may be there in several spellings. */
function takeCachingHeaders(from: Record<string, unknown>): Headers {
  const headers = new Headers();
  for (const name of Object.keys(from).filter(isAboutCaching)) {
    if (from[name] !== undefined) headers.append(name, String(from[name]));
    delete from[name];
  }
  return headers;
}
