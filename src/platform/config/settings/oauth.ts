import { integer, listOf, oneOf, type Parser } from "../parsers.ts";
import type { SettingGroup } from "../setting.ts";

const resource: Parser<string> = (text) => {
  if (!URL.canParse(text) || !/^[!-~]+$/.test(text) || /["#\\]/.test(text))
    throw new Error("takes absolute URIs like https://api.example.com/mcp, without a fragment");
  return text;
};

export const oauthSettings = {
  OAUTH_RESOURCES: {
    parse: listOf(resource),
    default: "",
    about:
      "Comma-separated URIs of the APIs that clients may request tokens for. With `UPSTREAM_URL`, a URI under `PUBLIC_URL` is protected as an MCP server. Starting a server without an entry revokes its tokens.",
  },
  OAUTH_REGISTRATION: {
    parse: oneOf("off", "metadata", "open"),
    default: "off",
    about:
      "Whether clients can register themselves. `metadata` accepts client ID metadata documents, and `open` also allows dynamic client registration. A stricter value revokes the tokens of the excluded clients.",
  },
  OAUTH_ACCESS_TOKEN_MINUTES: {
    parse: integer(1, 24 * 60),
    default: "60",
    about: "How long an access token is valid. A JWT access token is valid for at most 10 minutes.",
  },
  OAUTH_OFFLINE_DAYS: {
    parse: integer(1, 3650),
    default: "90",
    about: "How long refresh tokens with `offline_access` work before the user must approve the app again.",
  },
} satisfies SettingGroup;
