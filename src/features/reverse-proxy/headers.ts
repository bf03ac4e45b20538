import type { Services } from "../../core/services.ts";
import type { User } from "../../core/users/user.ts";
import { holdsOwnToken } from "../../http/authorization.ts";
import { clientAddress } from "../../http/client-address.ts";
import { isOwnCookie } from "../../http/cookies.ts";
import type { RequestContext } from "../../http/request-context.ts";
import type { Config } from "../../platform/config/config.ts";
import { nameOfCookie, withoutOwnCookies } from "../forward-auth/app-credentials.ts";
import { identityHeaders } from "../forward-auth/identity.ts";
import type { Target } from "./target.ts";

export type HeaderList = Array<[name: string, value: string]>;

/** They describe one connection, and each side has its own. */
const HOP_BY_HOP = "connection|keep-alive|proxy|proxy-.*|te|trailer|transfer-encoding|upgrade|http2-settings";
/** Apps believe these to come from their proxy. Some route by `X-Original-URL` instead of the path that was judged. */
const PROXY_ONLY = "(x-)?remote-.*|(x-)?forwarded(-.*)?|x-real-ip|x-original-.*|x-rewrite-url";

// CGI and its heirs cannot tell `Remote-User` from `Remote_User` or `Remote.User`.
const NOT_FOR_THE_APP = new RegExp(
  `^(${HOP_BY_HOP}|${PROXY_ONLY}|host|content-length|expect)$`.replaceAll("-", "[^a-z\\d]"),
);
const NOT_FOR_THE_CLIENT = new RegExp(`^(${HOP_BY_HOP})$`);

const namesIn = (connection: string | null): string[] =>
  connection?.split(",").map((name) => name.trim().toLowerCase()) ?? [];

/** All that the app is sent, but for the headers that frame the body. */
export function headersForApp(context: RequestContext, target: Target, user: User | undefined): HeaderList {
  const { config } = context.services;
  const { headers } = context.request;
  const list: HeaderList = [["Host", target.host]];
  const hopByHop = namesIn(headers.get("connection"));
  headers.forEach((value, name) => {
    if (NOT_FOR_THE_APP.test(name) || hopByHop.includes(name)) return;
    if (name === "authorization" && holdsOwnToken(value)) return;
    const passed = name === "cookie" ? withoutOwnCookies(config, value) : value;
    if (passed || name !== "cookie") list.push([name, passed]);
  });
  const client = clientAddress(context.peer, headers.get("x-forwarded-for"), config.TRUSTED_PROXIES);
  list.push(
    ["X-Forwarded-For", client],
    ["X-Real-IP", client],
    ["X-Forwarded-Host", target.host],
    ["X-Forwarded-Proto", target.scheme],
  );
  if (user) list.push(...identityOf(config, user));
  return list;
}

/** A change to a user makes a new `User`, so these never go stale. */
const identities = new WeakMap<User, HeaderList>();

function identityOf(config: Config, user: User): HeaderList {
  let identity = identities.get(user);
  if (!identity) {
    identity = [...identityHeaders(config, user)]
      .filter(([name]) => name.startsWith("remote-"))
      .map(([name, value]) => [name.replace(/\b[a-z]/g, (letter) => letter.toUpperCase()), value]);
    identities.set(user, identity);
  }
  return identity;
}

/** @param raw The app's headers: each name, followed by its value. */
export function headersForClient({ config, log }: Services, raw: string[]): Headers {
  const headers = new Headers();
  const hopByHop: string[] = [];
  for (let index = 0; index < raw.length; index += 2) {
    const [name, value] = [raw[index] as string, raw[index + 1] as string];
    const known = name.toLowerCase();
    if (known === "connection") hopByHop.push(...namesIn(value));
    if (known === "set-cookie" && isOwnCookie(config, nameOfCookie(value)))
      log.warn(
        "The app may not set one of Postern's cookies; rename the cookie in the app, or change COOKIE_NAME",
        {
          cookie: nameOfCookie(value).slice(0, 100),
        },
      );
    else if (!NOT_FOR_THE_CLIENT.test(known)) headers.append(name, value);
  }
  for (const name of hopByHop) if (/^[\w-]+$/.test(name)) headers.delete(name);
  return headers;
}
