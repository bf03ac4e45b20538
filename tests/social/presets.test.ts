import { expect, test } from "bun:test";
import { generateKeyPairSync, verify } from "node:crypto";
import { Elysia } from "elysia";
import { providersOf } from "../../src/features/social/providers.ts";
import { postern } from "../../src/index.ts";
import { loadConfig } from "../../src/platform/config/load.ts";
import { PRODUCTION, SECRET_KEY } from "../support/app.ts";
import { endOfTest, tempFolder } from "../support/cleanup.ts";
import { Client } from "../support/client.ts";
import { emptyDatabase } from "../support/database.ts";
import { runPostern } from "../support/executable.ts";
import { startMailbox } from "../support/mailbox.ts";
import { freePort } from "../support/net.ts";
import { startProvider } from "./provider.ts";
import { ADA, endOf, identitiesOf, me, start, stepsWith, TRUSTED } from "./support.ts";

const startPreset = (name, own) => start("sqlite", own, {}, name);
const [OURS, THEIRS] = ["1", "2"].map((digit) =>
  "00000000-0000-0000-0000-000000000000".replaceAll("0", digit),
);

test("Google is limited by the signed hd, and vouches only for mailboxes that it hosts", async () => {
  const { app, visit, link } = await startPreset("google", { ...TRUSTED, DOMAINS: "Example.com" });
  for (const hd of [undefined, "example.org"]) {
    expect(endOf((await visit({ ...ADA, hd })).answer)).toBe("forbidden");
    expect(endOf(await link(await app.signUp(), { ...ADA, hd }))).toBe("forbidden");
  }
  expect((await me(await visit({ ...ADA, hd: "example.com" }))).email_verified).toBe(true);
  await app.restart({ PROVIDER_GOOGLE_DOMAINS: "" });
  for (const [email, isVerified] of [
    ["x@gmail.com", true],
    ["x@example.org", false],
  ])
    expect((await me(await visit({ ...ADA, sub: email, email }))).email_verified).toBe(isVerified);
});

test("Microsoft's identity is the tenant and oid, its issuer is the token's tenant's, and a limit holds", async () => {
  const { app, provider, visit } = await startPreset("microsoft");
  provider.metadata.issuer = `${provider.url}/{tenantid}/v2.0`;
  const member = (tid, more) => ({
    iss: `${provider.url}/${tid}/v2.0`,
    tid,
    oid: "same",
    sub: crypto.randomUUID(),
    ...more,
  });
  const ada = await visit(member(OURS, { email: ADA.email }));
  expect((await me(ada)).email_verified).toBe(false);
  expect(await identitiesOf(ada)).toMatchObject([
    { provider: "microsoft", issuer: `${provider.url}/${OURS}/v2.0`, subject: "same" },
  ]);
  expect((await me(await visit(member(OURS)))).email).toBe(ADA.email);
  expect(endOf((await visit(member(THEIRS, { upn: ADA.email, preferred_username: ADA.email }))).answer)).toBe(
    "social",
  );
  expect(endOf((await visit(member(THEIRS, { tid: OURS }))).answer)).toBe("provider_failed");

  await app.restart({ PROVIDER_MICROSOFT_TENANT: OURS, PROVIDER_MICROSOFT_TRUST_EMAIL: "true" });
  expect(endOf((await visit(member(THEIRS, { email: "x@example.com" }))).answer)).toBe("forbidden");
  expect(provider.count(`/${OURS}/v2.0/.well-known/openid-configuration`)).toBe(1);
  for (const [oid, more, isVerified] of [
    ["member", {}, true],
    ["guest", { idp: "live.com" }, false],
    ["edov", { xms_edov: false }, false],
  ]) {
    const client = await visit(member(OURS, { oid, email: `${oid}@example.com`, ...more }));
    expect((await me(client)).email_verified).toBe(isVerified);
  }
});

test("GitHub's address is a verified one from its list, and its iss is checked if sent", async () => {
  const { provider, visit } = await startPreset("github", TRUSTED);
  const unverified = { email: "boss@example.com", primary: true, verified: false };
  const person = {
    id: 42,
    login: "ada",
    email: null,
    emails: [unverified, { email: ADA.email, verified: true }],
  };
  const client = await visit(person);
  expect(await me(client)).toMatchObject({ email: ADA.email, email_verified: true, name: "ada" });
  expect(await identitiesOf(client)).toMatchObject([{ issuer: provider.url, subject: "42" }]);
  expect(provider.count("/api/v3/user/emails")).toBe(1);
  for (const [iss, end] of [
    [`${provider.url}/login/oauth`, "account"],
    [provider.url, "provider_failed"],
  ])
    expect(endOf((await visit(person, { callback: { iss } })).answer)).toBe(end);
  expect(endOf((await visit({ id: 43, email: unverified.email, emails: [unverified] })).answer)).toBe(
    "social",
  );
  expect(endOf((await visit({ emails: person.emails })).answer)).toBe("provider_failed");
});

test.each([
  ["discord", (id, verified) => ({ id, username: "ada", verified })],
  ["gitlab", (sub, email_verified) => ({ sub, email_verified })],
])("%s vouches only where it says so", async (name, person) => {
  const { visit } = await startPreset(name, TRUSTED);
  for (const said of [true, false, undefined]) {
    const client = await visit({ ...person(`id-${said}`, said), email: `${said}@example.com` });
    expect((await me(client)).email_verified).toBe(said === true);
  }
});

test("Apple gets a signed secret, posts from its own site, and gives the name once", async () => {
  const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const CLIENT_SECRET = privateKey.export({ type: "pkcs8", format: "pem" });
  const { app, provider, leave } = await startPreset("apple", {
    ...TRUSTED,
    CLIENT_SECRET,
    TEAM_ID: "TEAM",
    KEY_ID: "KEY",
  });
  const client = app.client();
  const location = await leave(client);
  expect(location).toContain("scope=openid%20email%20name");
  expect(location).toContain("response_mode=form_post");
  const [path, query] = provider
    .approve(location, { sub: "001", email: ADA.email, email_verified: "true" })
    .split("?");
  const user = JSON.stringify({ name: { firstName: "Ada", lastName: "King" }, email: "boss@example.com" });
  const posted = await app.client().request("POST", path, {
    form: { ...Object.fromEntries(new URLSearchParams(query)), user },
    headers: { origin: provider.url, "sec-fetch-site": "cross-site" },
  });
  expect(posted.setCookies).toEqual([]);
  await client.get(posted.headers.get("location"));
  expect(await me(client)).toMatchObject({ email: ADA.email, email_verified: true, name: "Ada King" });

  const [header, claims, signature] = provider.requests
    .find(({ form }) => form.code)
    .form.client_secret.split(".");
  const [decodedHeader, decodedClaims] = [header, claims].map((part) =>
    JSON.parse(Buffer.from(part, "base64url")),
  );
  expect(decodedHeader).toEqual({ alg: "ES256", kid: "KEY" });
  expect(decodedClaims).toMatchObject({ iss: "TEAM", sub: "postern-app", aud: provider.url });
  const key = { key: publicKey, dsaEncoding: "ieee-p1363" };
  expect(verify("sha256", Buffer.from(`${header}.${claims}`), key, Buffer.from(signature, "base64url"))).toBe(
    true,
  );
});

const on = (name, more = {}) =>
  Object.fromEntries(
    Object.entries({ CLIENT_ID: "id", CLIENT_SECRET: "hush", ...more }).map(([key, value]) => [
      `PROVIDER_${name}_${key}`,
      value,
    ]),
  );

test("a preset is trusted only as the public service, and a provider is a way to sign in", () => {
  const trustOf = (settings) =>
    providersOf(loadConfig({ PASSWORD_SIGN_IN: "off", ...settings }))[0].trustEmail;
  expect(["GOOGLE", "GITHUB", "GITLAB", "DISCORD", "MICROSOFT"].map((name) => trustOf(on(name)))).toEqual([
    true,
    true,
    true,
    true,
    false,
  ]);
  for (const name of ["GITLAB", "GITHUB", "MY_SSO"])
    expect(trustOf(on(name, { ISSUER: "https://git.example.com" }))).toBe(false);
});

test.each([
  [on("ACME"), "PROVIDER_ACME_ISSUER is not set"],
  [on("ACME", { ISSUER: "http://id.example.com" }), "PROVIDER_ACME_ISSUER must be an https:// URL"],
  [on("GOOGLE", { CLIENT_SECRET: "" }), "PROVIDER_GOOGLE_CLIENT_SECRET is not set"],
  [on("GITHUB", { TENANT: "common" }), "PROVIDER_GITHUB_TENANT does not apply"],
  [on("GITHUB", { REQUIRED: "on" }), "PROVIDER_GITHUB_DOMAINS is not set"],
  [on("GITLAB", { ROLES: "ops" }), "PROVIDER_GITLAB_ROLES takes a group and"],
  [on("MICROSOFT", { TRUST_EMAIL: "true" }), "PROVIDER_MICROSOFT_TENANT must name your own"],
  [
    on("MICROSOFT", { ROLES: "ops=admin", TENANT: "organizations" }),
    "PROVIDER_MICROSOFT_TENANT must name your own",
  ],
  [on("APPLE", { TEAM_ID: "T", KEY_ID: "K" }), "PROVIDER_APPLE_CLIENT_SECRET must be the private key"],
  [{ ...on("GOOGLE"), ...PRODUCTION, SESSION_SECRET_KEY: SECRET_KEY }, "PUBLIC_URL"],
])("settings that cannot work are refused (%#)", (settings, fault) => {
  expect(() => loadConfig(settings)).toThrow(fault);
});

test("config check prints the redirect URI, and hides a secret that came from a file", async () => {
  const cwd = tempFolder();
  await Bun.write(`${cwd}/secret`, "hush\n");
  await Bun.write(
    `${cwd}/.env`,
    "PROVIDER_GOOGLE_CLIENT_ID=id\nPROVIDER_GOOGLE_CLIENT_SECRET_FILE=secret\nPROVIDER_GOOGLE_HD=x\n",
  );
  const { stdout } = await runPostern(["config", "check"], {
    cwd,
    env: { PUBLIC_URL: "http://localhost:3000" },
  });
  expect(stdout).toContain("register with google: http://localhost:3000/auth/social/google/callback");
  expect(stdout).not.toContain("hush");
  expect(stdout.match(/\w+(?= in .env is not a setting)/g)).toEqual(["PROVIDER_GOOGLE_HD"]);
}, 60_000);

test("the ways to sign in are listed, and a provider that is off has no routes", async () => {
  const { app } = await start("sqlite", { LABEL: "Acme SSO" }, { PASSWORD_SIGN_IN: "off" });
  const providers = [
    { name: "acme", label: "Acme SSO", url: `${app.services.config.PUBLIC_URL}/auth/social/acme` },
  ];
  const methods = { password: false, email: false, passkey: true, providers, signup: true };
  expect((await app.client().get("/auth/methods")).body).toEqual(methods);
  for (const name of ["google", "constructor"])
    expect((await app.client().get(`/auth/social/${name}`)).status).toBe(404);
});

test("an app that embeds Postern signs people in by a provider", async () => {
  const [provider, port] = [startProvider(), freePort()];
  const PUBLIC_URL = `http://127.0.0.1:${port}`;
  const options = {
    PUBLIC_URL,
    LOG_LEVEL: "error",
    DATABASE_URL: await emptyDatabase("sqlite"),
    SMTP_URL: (await startMailbox()).url,
  };
  const host = new Elysia()
    .use(await postern({ ...options, ...provider.settings() }))
    .get("/mine", ({ user }) => user.email, { signedIn: true })
    .listen({ hostname: "127.0.0.1", port });
  endOfTest.add(() => host.stop(true));
  const client = await stepsWith({ client: () => new Client(PUBLIC_URL) }, provider).visit(ADA);
  expect((await client.get("/mine")).text).toBe(ADA.email);
  const form = { code: "1", state: "2" };
  const posted = await client.request("POST", "/auth/social/acme/callback", {
    form,
    headers: { origin: provider.url },
  });
  expect(posted.headers.get("location")).toBe("/auth/social/acme/callback?code=1&state=2");
});
