import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { filterFrom } from "../../src/features/admin/trail/filter.ts";
import { allowedReturn } from "../../src/features/forward-auth/return-to.ts";
import { readUserFile } from "../../src/features/importing/files/index.ts";
import { isRegistered, redirectFault } from "../../src/features/oidc-provider/clients/redirect-uris.ts";
import { bearerTokenOf } from "../../src/features/oidc-provider/parameters.ts";
import { mightReach } from "../../src/features/reverse-proxy/paths.ts";
import { wantsPage } from "../../src/http/accept.ts";
import { ownToken } from "../../src/http/authorization.ts";
import { clientAddress } from "../../src/http/client-address.ts";
import { acceptedCoding } from "../../src/http/compression.ts";
import { cookieValues } from "../../src/http/cookies.ts";
import { parseDatabaseUrl } from "../../src/platform/config/database-url.ts";
import { parseEnvText } from "../../src/platform/config/env-syntax.ts";
import { loadConfig } from "../../src/platform/config/load.ts";
import { SETTINGS } from "../../src/platform/config/settings/index.ts";
import { inspectHash } from "../../src/platform/crypto/hash-formats/index.ts";
import { deviceName } from "../../src/platform/lib/device-name.ts";
import { parseEmail } from "../../src/platform/lib/email-address.ts";
import { OperatorError, Refusal } from "../../src/platform/lib/errors.ts";
import { startPostern } from "../support/app.ts";
import { databasesPlace, endOfRun, tempFolder } from "../support/cleanup.ts";
import { attempt } from "./support.ts";

// A pattern that backtracks needs seconds or hours for these, and one that does not needs milliseconds. The processor's
// time is counted, not the clock's, so a busy machine makes no difference.
const MOST_CPU_MS = 1_500;
const UNITS = [" ", "a", "1", ".", ",", ";", ":", "/", "\\", '"', "[", "%25", "a.", ". ", "a@", ", ", "$a"];

const config = loadConfig({ API_KEYS: "on", TRUSTED_PROXIES: "10.0.0.1" });
const requestWith = (name, value) => ({ headers: new Map([[name, value]]) });
const FILE = `${tempFolder(endOfRun, databasesPlace())}/users`;

function importing(text) {
  writeFileSync(FILE, text);
  return Array.fromAsync(readUserFile(FILE));
}

/** A parser, its own error, and texts in which `…` is replaced by a long run. */
const CASES = {
  cookies: [(text) => cookieValues(text, "id"), Refusal, ["…", "id…"]],
  Authorization: [
    (text) => [
      ownToken(config, requestWith("authorization", text)),
      bearerTokenOf(requestWith("authorization", text)),
    ],
    Refusal,
    ["Bearer … !"],
  ],
  Accept: [(text) => wantsPage(requestWith("accept", text)), Refusal, ["text/html…", "text/html;q=0…"]],
  "Accept-Encoding": [acceptedCoding, Refusal, ["…", "br;…"]],
  "X-Forwarded-For": [(text) => clientAddress("10.0.0.1", text, config.TRUSTED_PROXIES), Refusal, ["…!"]],
  "User-Agent": [deviceName, Refusal, ["Version/…"]],
  "a path": [(text) => mightReach("/admin", text), Refusal, ["/…!", "/a…%"]],
  return_to: [(text) => allowedReturn(config, text.slice(-8_000).replace(/^/, "https://")), Refusal, ["…!"]],
  "a redirect URI": [
    (text) => [redirectFault(text, false), isRegistered(["a"], text)],
    Refusal,
    ["http://localhost…!"],
  ],
  "an email address": [(text) => [parseEmail(text), parseEmail(`a@${text.slice(-1_000)}`)], Refusal, ["…é"]],
  "a hash": [
    (text) => inspectHash(text.slice(0, 1_020)),
    Refusal,
    ["$argon2id$v=19$…", "pbkdf2:…", "{SSHA}…"],
  ],
  ".env": [parseEnvText, OperatorError, ["…!", "A=…!", "A='\n…!", 'A="${A-…"']],
  DATABASE_URL: [parseDatabaseUrl, Error, ["…!", "postgres://…#@", "postgres://db?options=…"]],
  "any setting": [
    async (text) => {
      for (const { parse } of Object.values(SETTINGS)) await attempt(() => parse(text.slice(-2_000)), Error);
    },
    Error,
    ["…!"],
  ],
  CSV: [
    importing,
    OperatorError,
    [
      "…!",
      "email,hash,…x\n",
      "email,hash,roles,disabled,name,x\n" + 'a@b.c,h,"…!",,,\n',
      'email,hash,name,id\na@b.c,h,"a…!","1…!"',
    ],
  ],
  JSON: [importing, OperatorError, ['{"email":"a@b.c","hash":"h","…x":1,"groups":["a…!"]}', "[…"]],
  SQL: [importing, OperatorError, ["INSERT INTO users (email) VALUES (…);\n", "INSERT INTO `…\n"]],
  YAML: [importing, OperatorError, ["users:\n  ann:\n    email: a@b.c\n …#\n"]],
};

async function expectQuick(parse, OwnError, templates) {
  for (const template of templates)
    for (const unit of UNITS) {
      const text = template.replaceAll("…", () => unit.repeat(100_000 / unit.length));
      const before = process.cpuUsage();
      await attempt(() => parse(text), OwnError);
      expect(process.cpuUsage(before).user / 1000, `${template} with ${unit}`).toBeLessThan(MOST_CPU_MS);
    }
}

test.each(Object.entries(CASES))("%s is quick on long runs of one thing", (_name, parser) =>
  expectQuick(...parser),
);

test("a search is quick on long runs of one thing", async () => {
  const { services } = await startPostern();
  await expectQuick((q) => filterFrom(services.db, { q }), Refusal, ["…!", "a@…!"]);
});

test.each(["metadata", "groups", "roles", "status", "identities", "name"])(
  "a deeply nested %s is read or refused",
  async (field) => {
    for (const [open, close] of [
      ["[", "]"],
      ['{"a":', "}"],
    ]) {
      const nested = `${open.repeat(40_000)}1${close.repeat(40_000)}`;
      await attempt(() => importing(`{"email":"a@b.c","hash":"h","${field}":${nested}}`), OperatorError);
    }
  },
);
