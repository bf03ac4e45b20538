import { clientOrigin, integer, listOf, origin, type Parser } from "../parsers.ts";
import { pathPatterns, roleRules } from "../path-rules.ts";
import type { SettingGroup } from "../setting.ts";

const WILDCARD = /^(https?:\/\/)\*\.(.+)$/i;

/** An origin, whose host may start with `*.` where a name of two labels or more follows. */
const originPattern: Parser<string> = (value) => {
  const [, scheme, parent] = WILDCARD.exec(value) ?? [];
  try {
    if (parent === undefined) return clientOrigin(value);
    const pattern = origin(`${scheme}any.${parent}`).replace("//any.", "//*.");
    if (/^https?:\/\/\*(\.[\w-]+){2,}(:\d+)?$|^https?:\/\/\*\.localhost(:\d+)?$/.test(pattern))
      return pattern;
  } catch {}
  throw new Error("takes origins like https://app.example.com or https://*.example.com, without a path");
};

const appUrl: Parser<string> = (value) => {
  // Browsers read `//host` and `/\host` as another site.
  if (/^\/(?![/\\])[!-~]*$/.test(value)) return value;
  const url = URL.parse(value);
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return url.href;
  throw new Error("must be a path like /home, or a URL like https://app.example.com/");
};

/** In front of an app, these replace the usual defaults. */
export const DEFAULTS_WITH_UPSTREAM: Record<string, string> = { SIGNUP_OPEN: "false", APP_URL: "/" };

export const proxySettings = {
  UPSTREAM_URL: {
    parse: origin,
    about:
      "The URL of the app to protect with the built-in reverse proxy, such as `http://127.0.0.1:3000`. Postern forwards signed-in users' requests outside `/auth/` to it. `SIGNUP_OPEN` then defaults to `false`.",
  },
  PUBLIC_PATHS: {
    parse: pathPatterns,
    default: "",
    about:
      "Comma-separated paths of the upstream app that need no sign-in, such as `/,/static/*`. Each is exact or ends in `/*`.",
  },
  ROLE_PATHS: {
    parse: roleRules,
    default: "",
    about:
      "Paths of the upstream app that need a role, such as `/admin/*=admin,/*=staff`. The longest match wins, and matching is case-insensitive.",
  },
  UPSTREAM_TIMEOUT_SECONDS: {
    parse: integer(1, 86_400),
    default: "60",
    about:
      "How long the upstream app may take to start its response, and how long an upload or a download may make no progress at all.",
  },
  APP_URL: {
    parse: appUrl,
    about:
      "The path or URL to redirect to after sign-in when there is no `return_to`. The default is `/` with `UPSTREAM_URL`, and otherwise the account page.",
  },
  RETURN_ORIGINS: {
    parse: listOf(originPattern),
    default: "",
    about:
      "Comma-separated origins that `return_to` may redirect to after signing in. `https://*.example.com` covers every subdomain.",
  },
} satisfies SettingGroup;
