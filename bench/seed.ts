import { Database } from "bun:sqlite";
import { copyFileSync } from "node:fs";
import { CATCH_UP_LIMIT } from "../src/core/sessions/check/store.ts";
import { KEY_PREFIX, SESSION_PREFIX } from "../src/core/sessions/prefixes.ts";
import { hashToken } from "../src/platform/crypto/tokens.ts";
import { endOfRun, tempFolder } from "../tests/support/cleanup.ts";
import { executable } from "../tests/support/executable.ts";
import { query, startPostgres } from "../tests/support/postgres.ts";
import { releasedExecutable } from "../tests/support/release.ts";
import { progress } from "./report.ts";
import { PRODUCTION, servePostern } from "./servers.ts";

// User n has one session, whose cookie is n in 64 hex digits, so that wrk can make any of them up.

export const PASSWORD = "a benchmark's own passphrase";
export const PASSWORD_HASH = await Bun.password.hash(PASSWORD, {
  algorithm: "argon2id",
  memoryCost: 19_456,
  timeCost: 2,
});
export const HOT_COOKIES = 10_000;

const METADATA = JSON.stringify({
  ip: "198.51.100.7",
  country: "SE",
  method: "password",
  userAgent: "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0",
});

// Housekeeping would have done this as the sessions came, and would otherwise catch up during the measurement.
const PRUNE_LOG = `delete from revocations where position < (select max(position) from revocations) - ${CATCH_UP_LIMIT}`;

export const tokenOf = (user: number): string => user.toString(16).padStart(64, "0");
export const emailOf = (user: number): string => `user${user}@example.com`;

/** The users whose cookies the load cycles through, spread over the whole table. */
export const hotUsers = (sessions: number): number[] =>
  Array.from({ length: HOT_COOKIES }, (_, index) => Math.floor((index * sessions) / HOT_COOKIES) + 1);

export async function cookieFile(cookies: string[]): Promise<string> {
  const path = `${tempFolder()}/cookies`;
  await Bun.write(path, cookies.join("\n"));
  return path;
}

export const hotCookieFile = (sessions: number): Promise<string> =>
  cookieFile(hotUsers(sessions).map((user) => `session_id=${tokenOf(user)}`));

/** Gives each hot user of a SQLite database a bearer session and an API key, and files of the headers that carry them. */
export async function addHotTokens(
  path: string,
  sessions: number,
): Promise<Record<"bearer" | "key", string>> {
  const users = hotUsers(sessions);
  const bearerOf = (user: number): string => SESSION_PREFIX + tokenOf(user);
  const keyOf = (user: number): string => `${KEY_PREFIX}${tokenOf(user)}00000000`;
  using database = new Database(path);
  const addBearer = database.query(`insert into sessions
    select ?1, substr(?1, 1, 24), user_id, created_at, authenticated_at, last_seen_at, expires_at, metadata, null, generation
    from sessions where token_hash = ?2`);
  const addKey = database.query(`insert into api_keys
    select ?1, substr(?1, 1, 24), user_id, 'Benchmark', '0000', '', created_at, expires_at, last_seen_at, false
    from sessions where token_hash = ?2`);
  database.transaction(() => {
    for (const user of new Set(users)) {
      addBearer.run(hashToken(bearerOf(user)), hashToken(tokenOf(user)));
      addKey.run(hashToken(keyOf(user)), hashToken(tokenOf(user)));
    }
  })();
  database.run(PRUNE_LOG);
  const fileOf = (token: typeof keyOf): Promise<string> =>
    cookieFile(users.map((user) => `Bearer ${token(user)}`));
  return { bearer: await fileOf(bearerOf), key: await fileOf(keyOf) };
}

export const accessTokenOf = (user: number): string => `postern_access_${tokenOf(user)}`;

/** Gives every session of a SQLite database a grant to the client, with one access token. */
export function addAccessTokens(path: string, sessions: number, clientId: string): void {
  progress(`storing ${sessions} access tokens`);
  using database = new Database(path);
  database.run("pragma cache_size = -500000");
  const addToken = database.query(`insert into oauth_access_tokens
    select ?1, id, user_id, scope, created_at, expires_at from oauth_grants where id = printf('%032x', ?2)`);
  database.transaction(() => {
    database.run(
      `insert into oauth_grants (id, user_id, client_id, session_id, scope, proofs, code_terms, authenticated_at, is_redeemed, created_at, expires_at)
      select printf('%032x', user_id), user_id, ?, id, 'openid email profile', '["password"]', '{}', created_at, 1, created_at, expires_at
      from sessions order by user_id`,
      [clientId],
    );
    for (let user = 1; user <= sessions; user++) addToken.run(hashToken(accessTokenOf(user)), user);
  })();
  database.run(PRUNE_LOG);
  database.run("pragma wal_checkpoint(truncate)");
}

async function migrate(databaseUrl: string, release?: string): Promise<void> {
  await Bun.$`${await (release ? releasedExecutable(release) : executable())} migrate`
    .env({ ...PRODUCTION, DATABASE_URL: databaseUrl })
    .cwd(tempFolder())
    .quiet();
}

const templates = new Map<string, string>();

/** The path of a fresh copy, with the tables of this version or of an earlier release. */
export async function seededSqlite(users: number, release?: string): Promise<string> {
  const key = `${users} ${release}`;
  if (!templates.has(key)) templates.set(key, await fillSqlite(users, release));
  const path = `${tempFolder()}/auth.db`;
  copyFileSync(templates.get(key) as string, path);
  return path;
}

async function fillSqlite(users: number, release?: string): Promise<string> {
  progress(`storing ${users} sessions in SQLite`);
  const path = `${tempFolder(endOfRun)}/auth.db`;
  await migrate(path, release);
  using database = new Database(path);
  database.run("pragma cache_size = -500000");
  const now = Date.now();
  const addUser = database.query(
    `insert into users (id, email, password_hash, email_verified, created_at) values (?, ?, ?, 1, ${now})`,
  );
  const addSession =
    database.query(`insert into sessions (token_hash, id, user_id, created_at, authenticated_at, last_seen_at, expires_at, metadata)
    values (?1, substr(?1, 1, 24), ?2, ${now}, ${now}, ${now}, ${now + 86_400_000} - ?2 % 3600000, ?3)`);
  database.transaction(() => {
    for (let user = 1; user <= users; user++) {
      addUser.run(user, emailOf(user), PASSWORD_HASH);
      addSession.run(Bun.SHA256.hash(tokenOf(user), "hex"), user, METADATA);
    }
  })();
  database.run(PRUNE_LOG);
  database.run("pragma wal_checkpoint(truncate)");
  return path;
}

/** A server of its own with Postgres's default durability. */
export async function seededPostgres(users: number): Promise<string> {
  progress(`storing ${users} sessions in Postgres`);
  const url = (
    await startPostgres({ settings: { fsync: "on", shared_buffers: "1GB", max_wal_size: "8GB" } })
  ).url();
  // A server makes the partitions that the sessions belong in.
  await (await servePostern(url)).stop();
  await fillPostgres(url, users);
  await query(url, "vacuum analyze");
  await query(url, "checkpoint");
  return url;
}

/** As a replica would, so without triggers or checks of foreign keys, which take most of the time. */
export async function fillPostgres(url: string, users: number): Promise<void> {
  await query(
    url,
    `set session_replication_role = replica;
    insert into users (email, password_hash, email_verified, created_at)
    select 'user' || n || '@example.com', '${PASSWORD_HASH}', true, now() from generate_series(1, ${users}) n;
    insert into sessions (token_hash, id, user_id, created_at, authenticated_at, last_seen_at, expires_at, metadata)
    select hash, left(hash, 24), n, now(), now(), now(), date_trunc('second', now()) + interval '1 day', '${METADATA}'
    from generate_series(1, ${users}) n, encode(sha256(lpad(to_hex(n), 64, '0')::bytea), 'hex') hash;
    insert into revocations (user_id) select 0 from generate_series(1, least(${users}, ${CATCH_UP_LIMIT}))`,
  );
}
