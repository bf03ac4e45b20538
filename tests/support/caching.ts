/** The ways in which an app can ask a shared cache to keep its answer. */
export const INVITATIONS_TO_CACHE = {
  "cache-control": "public, max-age=600, s-maxage=600",
  expires: "Wed, 01 Jan 2070 00:00:00 GMT",
  "x-accel-expires": "600",
  "surrogate-control": "max-age=600",
  "edge-control": "max-age=600",
  "cdn-cache-control": "max-age=600",
  "cloudflare-cdn-cache-control": "max-age=600",
};
