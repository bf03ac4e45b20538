import { expect, test } from "bun:test";
import { posix } from "node:path";
import * as fc from "fast-check";
import { mightReach, pathRules } from "../../src/features/reverse-proxy/paths.ts";
import { configWarnings, loadConfig } from "../../src/platform/config/load.ts";
import { describeWith } from "../support/needs.ts";
import { protect, raw, startNginx } from "./support.ts";

const RULES = { PUBLIC_PATHS: "/public/*,/about", ROLE_PATHS: "/admin/*=admin,/public/keys/*=admin" };

function judge(settings, path) {
  const { isPublic, roles } = pathRules(loadConfig(settings))(path);
  return isPublic ? "public" : roles.sort().join("+") || "user";
}

test.each([
  [
    "public",
    "/ /static/ /static/a/b.css /static/a%20b.css /static/100%25.png /static/Inc. /caf%C3%A9/x /@vite/client /admin/logo.png",
  ],
  ["staff", "/x /static /staticx /Static/a /administrator /admin.d/x /files/stra%C3%9Fe /%40vite/client"],
  [
    "admin",
    "/admin /admin/ /ADMIN/x /admin/logo.png/ /admin/LOGO.png /adm%C4%B1n/x /adm%C4%B0n/x /static/keys/a /static/KEYS /static/keys.json",
  ],
  ["reader", "/admin/help /admin/Help/"],
  ["admin+staff", "/admin.json /ADMIN.csv.gz /admin. /admin%20/x /admin%3F /%EF%BD%81dmin/x"],
  [
    "admin+reader+staff",
    "//static/a /static//a /static/..;/x /static/a%2Fb /static/%2e%2e/x /static/%252e /static/%5C /%73tatic/a /static/%00 /static/%c0%ae /static/%",
  ],
])("these paths are for %s", (expected, paths) => {
  const settings = {
    PUBLIC_PATHS: "/, /static/*, /café/*, /@vite/*, /admin/*, /admin/logo.png",
    ROLE_PATHS: "/*=staff, /Admin/*=admin, /admin/help=reader, /static/keys/*=admin",
  };
  for (const path of paths.split(" ")) expect([path, judge(settings, path)]).toEqual([path, expected]);
});

test("settings that could not work as meant are refused, or warned of", () => {
  const wrong = {
    PUBLIC_PATHS: ["static/*", "/a*", "/*/b", "/a/../b", "/a//b", "/a?b", "/a%20b", "/a;b", "/auth/*", "*"],
    ROLE_PATHS: ["/admin/*", "/a=", "/a=Admin", "/a=b=c", "/a=one,two", "/a/*=one,/A/*=two", "=admin"],
    UPSTREAM_URL: [
      "127.0.0.1:3000",
      "http://127.0.0.1:3000/app",
      "http://127.0.0.1:8000",
      "http://me:pw@app",
    ],
    APP_URL: ["home", "//evil.test", "/\\evil.test", "javascript:alert(1)"],
  };
  for (const [name, values] of Object.entries(wrong))
    for (const value of values) expect(() => loadConfig({ [name]: value })).toThrow(name);
  expect([...configWarnings(loadConfig(RULES))].join()).toContain("do nothing without UPSTREAM_URL");
  expect(loadConfig({ UPSTREAM_URL: "http://app:3000/" })).toMatchObject({
    SIGNUP_OPEN: false,
    APP_URL: "/",
  });
  expect(loadConfig({})).toMatchObject({ SIGNUP_OPEN: true, APP_URL: undefined });
});

const words =
  `public public public admin admin ADMIN %61dmin %2561dmin adm%C4%B1n %EF%BD%81dmin keys KEYS %6Beys about x . .. ..
  %2e%2e .%2E %252e%252e %EF%BC%8E%EF%BC%8E %E2%80%A5 %c0%ae%c0%ae %u002e%u002e`.split(/\s+/);
const endings = [...Array(12).fill(""), ..."; ;a=b %3B . %20 %00 %09 %3F %23".split(" ")];
const separators = [...Array(12).fill("/"), ..."// \\ %2F %5c %252f %EF%BC%8F".split(" ")];
const oddPaths = fc
  .tuple(
    fc.constantFrom("/", "/", "/public/", "//"),
    fc.array(
      fc.tuple(fc.constantFrom(...words), fc.constantFrom(...endings), fc.constantFrom(...separators)),
      { minLength: 1, maxLength: 4 },
    ),
  )
  .map(([start, parts]) => start + parts.flat().slice(0, -1).join(""));

/** What one server or another does to a path before it routes. */
const HABITS = [
  (path) => new URLSearchParams(`a=${path.replace(/[&+]/g, encodeURIComponent)}`).get("a"),
  (path) => unescape(path),
  (path) => path.replaceAll("\\", "/"),
  (path) => path.replace(/;[^/]*/g, ""),
  (path) => path.replace(/\/+/g, "/"),
  (path) => posix.normalize(path),
  (path) => path.normalize("NFKC"),
  (path) => path.split(/[?#\0]/)[0],
  (path) => path.replace(/([^./])[. ]+(?=\/|$)/g, "$1"),
  (path) => URL.parse(path, "http://app.test")?.pathname ?? path,
];

test("however an app reads a path, it finds nothing that the visitor may not see", () => {
  const requirementOf = pathRules(loadConfig(RULES));
  const seen = { public: 0, user: 0 };
  fc.assert(
    fc.property(oddPaths, fc.array(fc.constantFrom(...HABITS), { maxLength: 6 }), (written, habits) => {
      const sent = new URL(`http://app.test${written}`).pathname;
      const { isPublic, roles } = requirementOf(sent);
      if (roles.includes("admin")) return;
      seen[isPublic ? "public" : "user"]++;
      const read = habits.reduce((path, habit) => habit(path), sent);
      expect(read.toUpperCase()).not.toMatch(/^\/(ADMIN|PUBLIC\/KEYS)(\/|$)/);
      if (isPublic) expect(read).toMatch(/^\/(public\/|about$)/);
    }),
    { numRuns: 20_000 },
  );
  expect(Math.min(seen.public, seen.user)).toBeGreaterThan(300);
});

describeWith(["nginx"], "in front of nginx", () => {
  test("no request line gets a stranger or a user to a location that is not for them", async () => {
    const locations = `location / { return 200 user; } location /public/ { return 200 public; }
      location = /about { return 200 public; } location ~* ^/(admin|public/keys)(/|$) { return 200 admin; }`;
    const { app, cookie } = await protect({
      ...RULES,
      UPSTREAM_URL: await startNginx(locations),
    });
    const [stranger, user] = [new Set(), new Set()];
    for (const path of [
      "/public/x",
      "/x",
      "/public/../admin",
      "http://app.test/public/..%2fadmin",
      ...(await fc.sample(oddPaths, 200)),
    ]) {
      // Without a Host header, Bun hands over the path as it was written.
      const line = `GET ${path} HTTP/1.${path.length % 2}`;
      for (const [reached, headers] of [
        [stranger, []],
        [user, [`Cookie: ${cookie}`]],
      ]) {
        const { status, body } = await raw(app, line, headers);
        if (status === 200) reached.add(body);
      }
    }
    expect([[...stranger], [...user]]).toEqual([["public"], ["public", "user"]]);
  });
});

test("a stray percent sign does not hide another spelling of a protected resource", () => {
  expect(mightReach("/api", "/ap%C4%B1/a%00%25")).toBe(true);
  expect(mightReach("/api", "/other/a%00%25")).toBe(false);
});
