import { holdsOwnToken } from "../../http/authorization.ts";
import { isOwnCookie } from "../../http/cookies.ts";
import type { Config } from "../../platform/config/config.ts";

/** A browser sends `=session_id=x`, a cookie without a name, back as `session_id=x`. */
export const nameOfCookie = (text: string): string => /^[\s=]*([^=;]*)/.exec(text)?.[1]?.trim() ?? "";

export function withoutOwnCookies(config: Config, header: string): string {
  return header
    .split(";")
    .filter((cookie) => !isOwnCookie(config, nameOfCookie(cookie)))
    .join(";")
    .trim();
}

/** Scripts cannot send a `Sec-` header. They could otherwise have the app's HttpOnly cookies read back to them. */
export const asksForFilter = ({ headers }: Request): boolean => headers.has("sec-postern-filter");

/** For a proxy that cannot take Postern's tokens out of a request, but can replace its headers with those of a check. */
export function addAppCredentials(config: Config, { headers: sent }: Request, { headers }: Response): void {
  const cookie = withoutOwnCookies(config, sent.get("cookie") ?? "");
  if (cookie) headers.set("Cookie", cookie);
  const authorization = sent.get("authorization");
  if (authorization && !holdsOwnToken(authorization)) headers.set("Authorization", authorization);
}
