import { acceptsHtml } from "./accept.ts";

/** Headers that a CDN or a caching proxy obeys ahead of Cache-Control, such as `Cloudflare-CDN-Cache-Control`. */
const FOR_SHARED_CACHES = /-cache-control$|^(surrogate-control|edge-control|x-accel-expires|expires)$/;

const VARY = "Cookie, Accept";
const ASSET_TYPE = /^(image\/|font\/|text\/css|(text|application)\/(x-)?(javascript|font-|wasm))/i;
const ASSET_DESTINATION = /^(script|style|font|image)$/;
const FOR_THE_BROWSER = /^(max-age=\d+|no-cache|no-store|no-transform|must-revalidate|immutable)$/;

/** Whether `keepPrivate` may change the header. */
export const isAboutCaching = (name: string): boolean =>
  /^(cache-control|vary)$/i.test(name) || FOR_SHARED_CACHES.test(name.toLowerCase());

/**
 * Rewrites the caching headers of an app's answer to a signed-in user. No shared cache may keep it, and the browser may
 * keep only a plain asset. It must ask again before each use of one that `needsRole`, as the role may have been lost.
 */
export function keepPrivate(request: Request, headers: Headers, needsRole: boolean): void {
  const said = directivesOf(headers);
  for (const name of [...headers.keys()]) if (FOR_SHARED_CACHES.test(name)) headers.delete(name);
  const isAsset = isPlainAsset(request, headers);
  const mayKeep = isAsset && !needsRole;
  const directives = mayKeep
    ? said
    : [isAsset ? "no-cache" : "no-store", ...said.filter((each) => each.startsWith("no-"))];
  headers.set("Cache-Control", [...new Set(["private", ...directives])].join(", "));
  // The copy is then of no use once the user has signed out, nor when its URL is typed, which asks for HTML.
  if (isAsset && !headers.get("vary")?.includes(VARY)) headers.append("Vary", VARY);
}

/** A script, style sheet, font or image that is loaded as a part of a page. A 304 seldom says what type it is. */
function isPlainAsset(request: Request, headers: Headers): boolean {
  const type = headers.get("content-type");
  if (type === null) return ASSET_DESTINATION.test(request.headers.get("sec-fetch-dest") ?? "");
  return ASSET_TYPE.test(type) && !acceptsHtml(request);
}

/** What the app has told browsers, with its Expires as a `max-age`. */
function directivesOf(headers: Headers): string[] {
  const all = headers.get("cache-control")?.toLowerCase().split(",") ?? [];
  const directives = all.map((each) => each.trim()).filter((each) => FOR_THE_BROWSER.test(each));
  const expires = headers.get("expires");
  if (expires === null || directives.some((each) => each.startsWith("max-age"))) return directives;
  const lifetime = Date.parse(expires) - Date.parse(headers.get("date") ?? "");
  return [...directives, `max-age=${lifetime > 0 ? Math.floor(lifetime / 1000) : 0}`];
}
