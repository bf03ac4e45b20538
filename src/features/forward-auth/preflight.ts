import { grantPreflight } from "../../http/origins.ts";
import { noContent } from "../../http/responses.ts";
import type { Config } from "../../platform/config/config.ts";

// A browser sends no cookie with a CORS preflight. Anyone can write its headers, and many apps answer every method
// alike, so Postern answers it in the app's place.

export const isListedPreflight = ({ ALLOWED_ORIGINS }: Config, { method, headers }: Request): boolean =>
  method === "OPTIONS" &&
  headers.has("access-control-request-method") &&
  ALLOWED_ORIGINS.includes(headers.get("origin") ?? "");

/** `finish` adds the headers that name the origin. */
export function answerPreflight({ ALLOWED_ORIGINS }: Config, request: Request): Response {
  const response = noContent();
  if (ALLOWED_ORIGINS.includes(request.headers.get("origin") ?? ""))
    grantPreflight(request, response, request.headers.get("access-control-request-method") ?? "GET");
  return response;
}
