import { expect } from "bun:test";
import { createLocalJWKSet, jwtVerify } from "jose";
import { ADMIN_TOKEN, bearer } from "../admin/staff.ts";
import { unfinishedJobs } from "../jobs/support.ts";
import { startPostern } from "../support/app.ts";
import { endOfTest } from "../support/cleanup.ts";
import { eventually } from "../support/net.ts";

export const CLIENTS = "/auth/admin/clients";
export const REDIRECT = "https://app.example.com/callback";
export const SIGNED_OUT = "https://app.example.com/bye";
export const [API, OTHER_API] = ["https://api.example.com", "https://other.example.com"];
export const VERIFIER = "a-code-verifier-that-has-forty-three-characters-or-more";
export const PKCE = { code_challenge: Bun.SHA256.hash(VERIFIER, "base64url"), code_challenge_method: "S256" };

const defined = (parameters) =>
  Object.fromEntries(Object.entries(parameters).filter(([, value]) => value !== undefined));
export const queryOf = (parameters) => new URLSearchParams(defined(parameters));
export const locationOf = ({ headers }) => new URL(headers.get("location"), "http://postern.invalid");

/** Plays a relying party, one HTTP request at a time. */
export class App {
  constructor(server, registration) {
    Object.assign(this, { server }, registration);
  }

  /** The same client, talking to another instance. */
  at(server) {
    return new App(server, { client_id: this.client_id, client_secret: this.client_secret });
  }

  path(parameters = {}) {
    const defaults = {
      client_id: this.client_id,
      redirect_uri: REDIRECT,
      response_type: "code",
      scope: "openid",
      state: "s 1&2",
      nonce: "n1",
    };
    return `/auth/oauth/authorize?${queryOf({ ...defaults, ...parameters })}`;
  }

  /** What comes back to the redirect URI, or else the `page` that the browser is sent to, and its `return_to`. */
  async authorize(browser, parameters, { allow = true, path = this.path(parameters) } = {}) {
    let answer = await browser.get(path);
    if (!answer.headers.has("location")) return { status: answer.status };
    if (allow && locationOf(answer).pathname === "/auth/ui/consent")
      answer = await browser.request("POST", answer.headers.get("location"), { form: { intent: "allow" } });
    const url = locationOf(answer);
    const isOwn = url.host === "postern.invalid";
    return {
      ...Object.fromEntries(url.searchParams),
      location: answer.headers.get("location"),
      page: isOwn ? url.pathname.replace("/auth/ui/", "") : undefined,
    };
  }

  call(endpoint, form) {
    const { client_id, client_secret } = this;
    const headers = client_secret ? { authorization: `Basic ${btoa(`${client_id}:${client_secret}`)}` } : {};
    return this.server.client().request("POST", `/auth/oauth/${endpoint}`, {
      form: defined({ ...(!client_secret && { client_id }), ...form }),
      headers,
    });
  }

  redeem = (code, more) =>
    this.call("token", { grant_type: "authorization_code", code, redirect_uri: REDIRECT, ...more });
  refresh = ({ refresh_token }, more) =>
    this.call("token", { grant_type: "refresh_token", refresh_token, ...more });
  introspect = async (token) => (await this.call("introspect", { token })).body;
  isActive = async ({ access_token }) => (await this.introspect(access_token)).active;
  ownToken = async (resource) =>
    (await this.call("token", { grant_type: "client_credentials", resource })).body;
  userinfo = ({ access_token }) =>
    this.server.client({ headers: { authorization: `Bearer ${access_token}` } }).get("/auth/oauth/userinfo");

  /** Changes the client as an administrator would. */
  async change(settings) {
    const { status, body } = await bearer(this.server).patch(`${CLIENTS}/${this.client_id}`, settings);
    expect(status, JSON.stringify(body)).toBe(200);
    return body;
  }

  clearedUp = () => eventually(async () => (await unfinishedJobs(this.server)) === 0, "the clean-up");

  /** The whole code flow, with PKCE if the client is public. Gives the tokens, and the ID token's `claims`. */
  async signIn(browser, parameters) {
    const isPublic = !this.client_secret;
    const { code } = await this.authorize(browser, { ...(isPublic && PKCE), ...parameters });
    const { status, body } = await this.redeem(code, isPublic && { code_verifier: VERIFIER });
    expect(status, JSON.stringify(body)).toBe(200);
    return { ...body, claims: body.id_token && (await this.verify(body.id_token)).payload };
  }

  async verify(jwt, options) {
    const keys = createLocalJWKSet((await this.server.client().get("/auth/oauth/jwks")).body);
    const { clock, services } = this.server;
    return jwtVerify(jwt, keys, {
      issuer: `${services.config.PUBLIC_URL}/auth`,
      audience: this.client_id,
      currentDate: new Date(clock.now),
      ...options,
    });
  }
}

export async function addApp(server, settings = {}) {
  const { status, body } = await bearer(server).post(CLIENTS, {
    name: "Wiki",
    redirect_uris: [REDIRECT],
    trusted: true,
    ...settings,
  });
  expect(status, JSON.stringify(body)).toBe(201);
  return new App(server, body);
}

/** A server, a trusted client and a signed-in user. */
export async function startProvider(dialect = "sqlite", { settings, client } = {}) {
  const server = await startPostern(dialect, { ADMIN_TOKEN, ...settings });
  return { server, app: await addApp(server, client), user: await server.signUpVerified() };
}

/** Adds copies of the one grant that there is, each with an access token. */
export async function multiplyGrants(server, count) {
  const numbers = `with recursive n(i) as (select 1 union all select i + 1 from n where i < ${count})`;
  const grant =
    "user_id, client_id, scope, resource, proofs, authenticated_at, code_terms, is_redeemed, created_at, expires_at";
  const token = "user_id, scope, created_at, expires_at";
  await server.sql(
    `${numbers} insert into oauth_grants (id, ${grant}) select id || i, ${grant} from oauth_grants, n`,
  );
  await server.sql(`${numbers} insert into oauth_access_tokens (token_hash, grant_id, ${token})
    select token_hash || i, grant_id || i, ${token} from oauth_access_tokens, n`);
}

/** A back-channel logout endpoint. `next` gives the next logout token. */
export function startLogoutReceiver(status = () => 200) {
  const tokens = [];
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      tokens.push((await request.formData()).get("logout_token"));
      return new Response(null, { status: status() });
    },
  });
  endOfTest.add(() => server.stop(true));
  const next = (postern) =>
    eventually(() => {
      postern.services.scheduler.wake("backchannel_logout");
      return tokens.shift();
    }, "a logout token");
  return { uri: `http://127.0.0.1:${server.port}/logout`, tokens, next };
}
