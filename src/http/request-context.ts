import type { Static } from "@sinclair/typebox";
import type { Services } from "../core/services.ts";
import { SESSION_PREFIX } from "../core/sessions/prefixes.ts";
import type { Session } from "../core/sessions/session.ts";
import { isToken, newPublicId } from "../platform/crypto/tokens.ts";
import type { FieldWarning } from "../platform/lib/ignored-fields.ts";
import type { Requester } from "../platform/lib/requester.ts";
import { ownToken } from "./authorization.ts";
import { clientAddress } from "./client-address.ts";
import { cookieName, cookieTokens, cookieValues, Jar } from "./cookies.ts";
import type { BearerFields } from "./schemas.ts";

interface Sockets {
  readonly port?: number;
  requestIP(request: Request): { address: string; port: number } | null;
  timeout(request: Request, seconds: number): void;
}

/** The way by which requests come in. */
export interface ListenerState {
  /** Known once the server is listening. */
  sockets?: Sockets | null;
  /** From then on, each answer asks its client not to use the connection again. */
  isClosing: boolean;
}

/** A connection that is silent for this long is closed. */
export const IDLE_SECONDS = 30;

type Tokens = Omit<Requester, "ip">;

const LONGEST_USER_AGENT = 300;
const NO_PARAMS = {};

/** One request. Its parts are worked out when first asked for, as a session check needs none of them. */
export class RequestContext {
  /** Set where the route's guard uses sessions, and one is live. */
  session: Session | undefined;
  /** The same for an API key. It is kept apart, so that it opens only the routes that ask for it. */
  key: Session | undefined;
  /** Of fields that were left out. */
  declare warnings?: FieldWarning[];
  /** What the body holds in place of cookies. */
  declare bearerFields?: Static<typeof BearerFields>;
  /** Kept rather than thrown, as the error hook of an app that embeds Postern would answer before the route. */
  failedCheck: unknown;
  params: Readonly<Record<string, string>> = NO_PARAMS;
  readonly startedAt = performance.now();
  #requester: Requester | undefined;
  #cookies: Jar | undefined;
  #id: string | undefined;

  constructor(
    readonly services: Services,
    readonly request: Request,
    readonly listenerState: ListenerState,
  ) {}

  /** Otherwise a connection that is silent for long is closed. */
  takeAsLongAsNeeded(): void {
    this.closeIfIdleFor(0);
  }

  /** Undoes that, or the connection could idle for ever once the request is over. */
  takeTheUsualTime(): void {
    this.closeIfIdleFor(IDLE_SECONDS);
  }

  closeIfIdleFor(seconds: number): void {
    this.listenerState.sockets?.timeout(this.request, seconds);
  }

  get id(): string {
    this.#id ??= newPublicId();
    return this.#id;
  }

  get cookies(): Jar {
    this.#cookies ??= new Jar(this.services);
    return this.#cookies;
  }

  writeCookiesTo(response: Response): void {
    if (this.#cookies && !this.isBearer) this.#cookies.writeTo(response, this.request);
  }

  /** Whether the client holds tokens itself. No cookie is then read or set, so neither can be had for the other. */
  get isBearer(): boolean {
    const { bearer, challenge_token, attempt_token } = this.bearerFields ?? {};
    return (bearer ?? challenge_token ?? attempt_token ?? this.#sessionToken) !== undefined;
  }

  get #sessionToken(): string | undefined {
    const token = ownToken(this.services.config, this.request);
    return token?.startsWith(SESSION_PREFIX) ? token : undefined;
  }

  useBearerFields(fields: Static<typeof BearerFields>): void {
    this.bearerFields = fields;
    this.#requester = undefined;
    if (this.isBearer && !this.#sessionToken) this.session = undefined;
  }

  warn(warning: FieldWarning): void {
    this.warnings = [...(this.warnings ?? []), warning];
  }

  /** The path and query. `request.url` may not parse, as it is made from a Host header that may be missing or wrong. */
  get target(): URL {
    return new URL(`http://host.invalid/${this.request.url.replace(/^(https?:\/\/[^/]*)?\/?/, "")}`);
  }

  /** Never the query: mailed links carry their token there, or in the path once a mail program has mangled them. */
  get pathForLog(): string {
    return this.target.pathname.replace(/[\da-f]{64,}/gi, "(hidden)").slice(0, 200);
  }

  /** The other end of the connection, which may be a proxy. */
  get peer(): string {
    return this.listenerState.sockets?.requestIP(this.request)?.address ?? "unknown";
  }

  get requester(): Requester {
    this.#requester ??= this.#describeRequester();
    return this.#requester;
  }

  #describeRequester(): Requester {
    const { config } = this.services;
    const { headers } = this.request;
    return {
      ip: clientAddress(this.peer, headers.get("x-forwarded-for"), config.TRUSTED_PROXIES),
      userAgent:
        headers
          .get("user-agent")
          ?.slice(0, LONGEST_USER_AGENT)
          .replace(/\p{Cc}/gu, " ") || undefined,
      language: /^[a-z]{2,3}\b/i.exec(headers.get("accept-language") ?? "")?.[0].toLowerCase(),
      ...(this.isBearer ? this.#bearerTokens() : this.#cookieTokens()),
    };
  }

  #bearerTokens(): Tokens {
    const token = this.#sessionToken;
    return {
      isBearer: true,
      sessionTokens: token ? [token] : [],
      hasMalformedSession: false,
      deviceToken: this.bearerFields?.device_token,
      challengeToken: this.bearerFields?.challenge_token,
    };
  }

  #cookieTokens(): Tokens {
    const { config } = this.services;
    const cookies = this.request.headers.get("cookie");
    const sessionValues = cookieValues(cookies, config.COOKIE_NAME);
    return {
      sessionTokens: sessionValues.filter(isToken),
      hasMalformedSession: sessionValues.some((value) => value !== "" && !isToken(value)),
      deviceToken: cookieTokens(cookies, cookieName(config, "device_id"))[0],
      challengeToken: cookieTokens(cookies, cookieName(config, "mfa_challenge"))[0],
    };
  }
}
