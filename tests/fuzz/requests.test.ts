import { describe, expect } from "bun:test";
import * as fc from "fast-check";
import { BY_ID, pageOf } from "../../src/features/admin/paging.ts";
import { filterFrom, instantFrom } from "../../src/features/admin/trail/filter.ts";
import { asTyped } from "../../src/features/factors/pasted.ts";
import { allowedReturn, withQuery } from "../../src/features/forward-auth/return-to.ts";
import { isRegistered, redirectFault } from "../../src/features/oidc-provider/clients/redirect-uris.ts";
import { OAuthError } from "../../src/features/oidc-provider/errors.ts";
import {
  bearerTokenOf,
  readParameters,
  withParameters,
} from "../../src/features/oidc-provider/parameters.ts";
import { narrowed } from "../../src/features/oidc-provider/scopes.ts";
import { holdsOwnToken, ownToken } from "../../src/http/authorization.ts";
import { readJson } from "../../src/http/body.ts";
import { acceptedCoding } from "../../src/http/compression.ts";
import { cookieValues } from "../../src/http/cookies.ts";
import { loadConfig } from "../../src/platform/config/load.ts";
import { deviceName } from "../../src/platform/lib/device-name.ts";
import { Refusal } from "../../src/platform/lib/errors.ts";
import { attempt, damaged, madeOf, oneOf, property, soup, words } from "./support.ts";

describe("a header", () => {
  const cookies = madeOf([...words("id id= id2= xid= = ; ; a b"), " ", "\t"]);
  property("of cookies gives the values that splitting it does", [cookies], (header) => {
    const pairs = header.split(";").map((pair) => /^\s*id\s*=(.*)$/.exec(pair)?.[1].trim());
    expect(cookieValues(header, "id")).toEqual(pairs.filter((value) => value !== undefined));
  });

  const both = loadConfig({ API_KEYS: "on", BEARER_SESSIONS: "on" });
  const authorization = fc
    .tuple(
      oneOf("Bearer ", "bEARER  ", "Bearer\t", "Basic ", ""),
      madeOf(words("postern_key_ postern_session_ a ,").concat(" ", "\t", "\xa0"), 4),
    )
    .map((parts) => parts.join(""));
  property(
    "with a token of Postern's is read as one only if it is kept from the app",
    [authorization],
    (header) => {
      const request = new Request("http://localhost", { headers: { authorization: header } });
      const token = ownToken(both, request);
      expect(ownToken(loadConfig({}), request)).toBeUndefined();
      if (token === undefined) return;
      expect([holdsOwnToken(header), /^bearer /i.test(header)]).toEqual([true, true]);
      expect(bearerTokenOf(request) ?? token).toBe(token);
    },
  );

  const weights = fc.dictionary(oneOf("br", "gzip", "identity", "*", "zstd"), oneOf(0, 0.001, 0.5, 1));
  property(
    "Accept-Encoding gets no coding that it rules out",
    [weights, oneOf(";q=", " ; Q=")],
    (given, mark) => {
      const coding = acceptedCoding(
        Object.entries(given)
          .map((pair) => pair.join(mark))
          .join(", "),
      );
      const [br, gzip] = ["br", "gzip"].map((name) => given[name] ?? given["*"] ?? 0);
      if (coding) expect({ br, gzip }[coding]).toBe(Math.max(br, gzip, Number.MIN_VALUE));
      else if (!given.identity && !given["*"]) expect([br, gzip]).toEqual([0, 0]);
    },
  );

  const agent = soup([...words("Chrome/ Version/ Safari/ Windows iPhone curl/ <b> zzz 9"), " "]);
  property("User-Agent gives a name with none of its own text", [agent], (text) => {
    expect(deviceName(text)).toMatch(/^(Unknown device|curl|(Chrome|Safari)?( on )?(Windows|iPhone)?)$/);
  });
});

describe("return_to", () => {
  const config = loadConfig({ RETURN_ORIGINS: "https://app.example.com,https://*.example.org" });
  const pieces = words(
    "/ // \\ . .. @ : :443 :8 ? # %2f %5c %09 evil.com app.example.com .example.org example.org 。",
  );
  const text = fc
    .tuple(
      oneOf("", "/", "https://", "HTTPS://a", "https:", "https://app.example.com", "javascript:"),
      soup(pieces, 5),
    )
    .map((parts) => parts.join(""));

  property(
    "never takes a browser beyond the allowed origins",
    [text],
    (text) => {
      if (allowedReturn(config, text) === undefined) return;
      expect(new URL(text, `${config.PUBLIC_URL}/auth/ui/login`).origin).toMatch(
        /^(http:\/\/localhost:8000|https:\/\/(app\.example\.com|[\w.-]+\.example\.org))$/,
      );
    },
    5_000,
  );

  const long = fc
    .tuple(madeOf(words("/ ? = & % %2C + # : , é")), oneOf(1, 200))
    .map(([part, n]) => `/${part.repeat(n)}`);
  property("comes back whole from a page's address", [long], (return_to) => {
    const services = { config, log: { warn() {} }, clock: Date.now };
    const { searchParams } = new URL(withQuery(services, "http://localhost/login", { return_to }));
    if (return_to.length < 800 || searchParams.size > 0)
      expect([...searchParams]).toEqual([["return_to", return_to]]);
  });
});

describe("OAuth", () => {
  const query = soup(words("a= b= resource= __proto__= & & x %00 %ff +"));
  property("parameters have one value each, or are refused", [query], async (text) => {
    const given = new URLSearchParams(text);
    const { value } = await attempt(() => readParameters(given), OAuthError);
    for (const name of value ? given.keys() : [])
      expect(given.getAll(name).filter(Boolean)).toEqual(name in value ? [value[name]] : []);
  });

  const rest = soup(words(":1 :80 :99999 / /cb ? a=b @ . evil.com \\ # %2e"), 4);
  const uri = fc
    .tuple(
      oneOf(
        ...words(
          "http://localhost http://127.0.0.1 http://[::1] https://app.example.com app: JavaScript: http:",
        ),
      ),
      rest,
    )
    .map((parts) => parts.join(""));

  property(
    "redirects go to the registered place, at any port only on loopback",
    [uri],
    (asked) => {
      const registered = ["http://localhost/cb", "http://127.0.0.1:1", "https://app.example.com/cb"];
      const url = isRegistered(registered, asked) && URL.parse(asked);
      if (url)
        expect(url.href).toMatch(
          /^(http:\/\/(localhost(:\d+)?\/cb|127\.0\.0\.1(:\d+)?\/)|https:\/\/app\.example\.com\/cb)$/,
        );
    },
    3_000,
  );

  property(
    "redirect URIs that anyone may register are safe, and take parameters whole",
    [uri, fc.string({ unit: "grapheme" })],
    (text, state) => {
      if (redirectFault(text, false)) return;
      const url = new URL(withParameters(text, { state }));
      expect(url.protocol).not.toBe("javascript:");
      if (url.protocol === "http:") expect(url.hostname).toBeOneOf(["localhost", "127.0.0.1", "[::1]"]);
      expect([url.host, url.searchParams.get("state")]).toEqual([new URL(text).host, state]);
    },
    3_000,
  );

  property(
    "scopes can only be narrowed",
    [soup([...words("read write admin ad"), " ", " "], 4)],
    async (asked) => {
      const { value = "" } = await attempt(() => narrowed("read write", asked), OAuthError);
      expect(value).toMatch(/^((read|write)( |$))*$/);
    },
  );
});

describe("input", () => {
  property("in JSON is what JSON.parse makes of it, or is refused", [damaged(fc.json())], async (text) => {
    const body = text.toWellFormed();
    const request = new Request("http://localhost", {
      method: "POST",
      body,
      headers: { "content-type": "application/json" },
    });
    const { value, error } = await attempt(() => readJson(request, false), Refusal);
    if (!error) expect(value).toEqual(JSON.parse(body.replace(/^\ufeff/, "")));
  });

  property(
    "to a search of the trail reaches the database as words alone",
    [soup([...words('a 1 é " * - : & | ! ( NEAR'), " "])],
    async (q) => {
      const { value } = await attempt(() => filterFrom(undefined, { q }), Refusal);
      for (const phrase of value?.phrases ?? []) expect(phrase).toMatch(/^[\p{L}\p{N}][\p{L}\p{N}\p{M} ]*$/u);
    },
  );

  const time = fc.date({ min: new Date("1000-01-01"), max: new Date("2999-12-31"), noInvalidDate: true });
  property(
    "that is a time is read as Temporal does",
    [
      damaged(
        time.map((date) => date.toISOString()),
        words("0 3 9 +01:00"),
      ),
    ],
    async (text) => {
      const { value } = await attempt(() => instantFrom("since", text), Refusal);
      // ISO 8601 has 24:00 for the end of a day, and Temporal does not.
      if (value !== undefined && !/T24/i.test(text))
        expect(value).toBe(
          Temporal.Instant.from(text.length > 10 ? text : `${text}T00:00Z`).epochMilliseconds,
        );
    },
  );

  const cursor = fc.maxSafeNat().map((id) => Buffer.from(String(id)).toString("base64url"));
  property("that is a cursor gives a place, or is refused", [damaged(cursor)], (cursor) => {
    const read = async (after) => [expect(Number.isSafeInteger(Number(after))).toBe(true)];
    return attempt(() => pageOf({ cursor }, BY_ID, read), Refusal);
  });

  const pasted = madeOf([..."0189 -–\u00a0\u200b\u202a\n"]);
  property("that is a pasted code keeps its digits alone", [pasted], (text) =>
    expect(asTyped(text)).toBe(text.replace(/\D/g, "")),
  );
});
