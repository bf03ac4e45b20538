import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { getTableName } from "drizzle-orm";
import { decodeProtectedHeader } from "jose";
import { KEY_DEPENDENCIES, SESSION_DEPENDENCIES } from "../../src/core/sessions/check/dependencies.ts";
import { readCopies, readKeyCopies } from "../../src/core/sessions/check/store.ts";
import { SHELL } from "../../src/features/admin/operator.ts";
import { findClient } from "../../src/features/oidc-provider/clients/find.ts";
import { findClientRow } from "../../src/features/oidc-provider/clients/store.ts";
import {
  ACCESS_TOKEN_DEPENDENCIES,
  CLIENT_DEPENDENCIES,
} from "../../src/features/oidc-provider/dependencies.ts";
import { checkAccessToken } from "../../src/features/oidc-provider/grants/check.ts";
import { findAccessToken } from "../../src/features/oidc-provider/grants/store.ts";
import { rotateSigningKeys } from "../../src/features/oidc-provider/keys/signing.ts";
import * as schema from "../../src/platform/db/schema/postgres.ts";
import { bearer } from "../admin/staff.ts";
import { addApp, startProvider } from "../oidc-provider/support.ts";
import { runSql } from "../support/database.ts";
import { ROOT } from "../support/executable.ts";
import { onEachDatabase } from "../support/needs.ts";
import { eventually } from "../support/net.ts";
import { startRedis } from "../support/servers.ts";
import { FORGETFUL } from "./steps.ts";

const OF_ONE_PROCESS = [
  "mark",
  "lastAgent",
  "userJson",
  "identityHeaders",
  "userinfoJson",
  "introspectionJson",
  "allowedFor",
];
const copyOf = (held) =>
  held &&
  JSON.parse(JSON.stringify(held, (name, value) => (OF_ONE_PROCESS.includes(name) ? undefined : value)));

async function answersTo(client) {
  const [me, check] = [await client.get("/auth/me"), await client.get("/auth/check")];
  return [me.status === 200 && me.body, [...check.headers].filter(([name]) => name.startsWith("remote-"))];
}

/** Each cache's declaration and query, and all that an instance says from it: the copy, and the answers made of that. */
const CACHES = {
  session: {
    dependencies: SESSION_DEPENDENCIES,
    query: (db) => readCopies(db, ["hash"]),
    ask: async (at, { user }) => [
      await answersTo(user.copy(at.url)),
      copyOf(await at.services.checker.check([user.cookies.session_id])),
    ],
  },
  key: {
    dependencies: KEY_DEPENDENCIES,
    query: (db) => readKeyCopies(db, ["hash"]),
    ask: async (at, { key }) => [
      await answersTo(bearer(at, key)),
      copyOf(await at.services.checker.checkBearer(key)),
    ],
  },
  token: {
    dependencies: ACCESS_TOKEN_DEPENDENCIES,
    query: (db) => findAccessToken(db, "hash"),
    ask: async (at, { app, tokens }) => [
      (await app.at(at).userinfo(tokens)).body,
      await app.at(at).introspect(tokens.access_token),
      copyOf((await checkAccessToken(at.services, tokens.access_token))?.token),
    ],
  },
  client: {
    dependencies: CLIENT_DEPENDENCIES,
    query: (db) => findClientRow(db, "id"),
    ask: async (at, { app }) => copyOf(await findClient(at.services, app.client_id)),
  },
};

const tables = { ...schema };

/** As `table.column`, by their names in SQL. */
const columnsOf = ({ dependencies }) =>
  Object.entries(dependencies).flatMap(([table, { copied, tested }]) =>
    [...copied, ...tested].map((column) => `${getTableName(tables[table])}.${tables[table][column].name}`),
  );

/** Each declared column, and the deletion of a row from each declared table. */
const changesOf = (cache) => [
  ...new Set(columnsOf(cache).flatMap((column) => [column, column.replace(/\..*/, " row")])),
];

/** It decides only when a key's use is next written down, and is in no answer. */
const EXEMPT = "api_keys.last_used_at";
const CHANGES = [...new Set(Object.values(CACHES).flatMap(changesOf))].filter((change) => change !== EXEMPT);
/** Postgres refuses to change these while a credential refers to them. SQLite does so only if it is asked to. */
const REFERENCED = ["users.id", "oauth_grants.id", "oauth_clients.id"];

/** A new value for each column, in SQL. */
function newValues(dialect, { now, bystander }) {
  const time = (offset) =>
    dialect === "sqlite" ? `${now + offset}` : `to_timestamp(${(now + offset) / 1000})`;
  const [earlier, later] = [time(-60_000), time(60_000)];
  const times = { created_at: earlier, expires_at: later };
  const owner = { user_id: bystander.userId };
  const generation = "generation + 1";
  return {
    users: {
      id: "id + 100000",
      uid: "uid || 'x'",
      email: "'x' || email",
      name: "'Ada'",
      username: "'ada' || id",
      metadata: `'{"plan":"pro"}'`,
      created_at: earlier,
      email_verified: "true",
      is_password_set: { password_hash: "null" },
      mfa_enabled: "true",
      roles: "''",
      disabled: "true",
      generation,
    },
    sessions: {
      ...times,
      ...owner,
      token_hash: "token_hash || 'x'",
      id: "id || 'x'",
      authenticated_at: earlier,
      last_seen_at: earlier,
      idle_limit: 600_000,
      metadata: `'{"country":"NL"}'`,
      generation,
    },
    api_keys: {
      ...times,
      ...owner,
      token_hash: "token_hash || 'x'",
      id: "id || 'x'",
      roles: "''",
      suspended: "true",
    },
    oauth_access_tokens: {
      ...times,
      token_hash: "token_hash || 'x'",
      grant_id: `(select id from oauth_grants where user_id = ${bystander.userId})`,
      scope: "'openid'",
    },
    oauth_grants: {
      ...owner,
      id: "id || 'x'",
      client_id: `'${bystander.clientId}'`,
      client_revision: 1,
      session_id: "null",
      scope: "'openid'",
      resource: "'https://unlisted.example.com'",
      proofs: `'["email"]'`,
      lost_roles: "'staff'",
      authenticated_at: earlier,
      expires_at: later,
      generation,
    },
    oauth_clients: {
      ...times,
      id: "id || 'x'",
      document_url: "'https://app.example.com/client.json'",
      name: "'Renamed'",
      secret_hash: "'other'",
      previous_secret_hash: "'other'",
      previous_secret_expires_at: later,
      settings: `(select settings from oauth_clients where id = '${bystander.clientId}')`,
      revision: 1,
      history: `'{"lost":{"approvals":0}}'`,
      deleted_at: earlier,
    },
  };
}

function statementFor(change, values, { user, app }) {
  const [table, column] = change.split(/[. ]/);
  const row =
    { users: `id = ${user.id}`, oauth_clients: `id = '${app.client_id}'` }[table] ?? `user_id = ${user.id}`;
  if (column === "row") return `delete from ${table} where ${row}`;
  const value = values[table]?.[column];
  if (value === undefined) throw new Error(`${change} is declared, and has no new value to try`);
  const [assignment] = Object.entries(typeof value === "object" ? value : { [column]: value });
  return `update ${table} set ${assignment.join(" = ")} where ${row}`;
}

/** Credentials are made at one instance, and cached by two: in memory, and in Redis. A fourth has never seen them. */
async function startCluster(dialect) {
  const settings = { API_KEYS: "on", PUBLIC_URL: "http://localhost:8000", ADDRESS_SIGNUP_LIMIT: "1000" };
  const { server, app, user } = await startProvider(dialect, { settings, client: { scopes: ["reports"] } });
  await app.signIn(user);
  const viaRedis = await server.another({ REDIS_URL: (await startRedis()).url, ...FORGETFUL });
  const values = newValues(dialect, {
    now: server.clock.now,
    bystander: { userId: user.id, clientId: app.client_id },
  });
  return {
    dialect,
    server,
    values,
    viaRedis,
    inMemory: await server.another(),
    cold: await server.another(),
  };
}

async function newScene({ server }) {
  const [user, app] = [await server.signUp(), await addApp(server)];
  await server.sql(`update users set roles = 'staff', email_verified = true where id = ${user.id}`);
  const { key } = (await user.post("/auth/keys", { name: "Script", roles: ["staff"] })).body;
  const tokens = await app.signIn(user, { scope: "openid email profile groups" });
  await server.sql(`update users set email_verified = false where id = ${user.id}`);
  // A first use would be written down in the background, at a moment that no one can tell.
  await server.sql(`update api_keys set last_used_at = created_at where user_id = ${user.id}`);
  return { user, app, key, tokens };
}

async function warmRedis({ services: { checker } }, { user, key }) {
  await eventually(async () => {
    const before = checker.stats.redis;
    await checker.check([user.cookies.session_id]);
    await checker.checkBearer(key);
    return checker.stats.redis === before + 2;
  }, "Redis to hold both");
}

/** Makes each change in SQL, and gives those after which an instance still gave an old answer. */
async function unnoticed(cluster, changes) {
  const { dialect, server, values, inMemory, viaRedis, cold } = cluster;
  const missed = new Set();
  for (const change of changes) {
    const scene = await newScene(cluster);
    const caches = Object.values(CACHES).filter((cache) => changesOf(cache).includes(change));
    const askAll = (at) => Array.fromAsync(caches, ({ ask }) => ask(at, scene));
    const before = await askAll(inMemory);
    await warmRedis(viaRedis, scene);
    await askAll(viaRedis);

    const changing = runSql(server.settings.DATABASE_URL, statementFor(change, values, scene), {
      foreignKeys: false,
    });
    if (dialect === "postgres" && REFERENCED.includes(change)) {
      await expect(changing).rejects.toThrow("foreign key");
      continue;
    }
    await changing;
    const truth = await askAll(cold);
    for (const [index, answer] of truth.entries())
      expect(answer, `${change} had no effect`).not.toEqual(before[index]);
    for (const at of [inMemory, viaRedis]) if (!Bun.deepEquals(await askAll(at), truth)) missed.add(change);
  }
  return [...missed];
}

onEachDatabase(
  "cached answers",
  (dialect) => {
    test("are read from exactly the columns that they declare", async () => {
      const { lookups } = (await startProvider(dialect)).server.services.db;
      for (const cache of Object.values(CACHES)) {
        let statement = "";
        const driver = async (text) => {
          statement = text;
          return { rows: [] };
        };
        await cache.query({ ...lookups, driver });
        const [, from] = / from "(\w+)"/.exec(statement);
        // A query of one table names its columns without it. After `from` or `join` comes a table.
        const read = [...statement.matchAll(/(?<!from |join )(?:"(\w+)"\.)?"(\w+)"/g)]
          .map(([, table = from, column]) => `${table}.${column}`)
          .filter((column) => !column.startsWith("revocations."));
        expect(new Set(read)).toEqual(new Set(columnsOf(cache)));
      }
    });

    test("follow a change to any of those columns, and the deletion of any of those rows", async () => {
      expect(await unnoticed(await startCluster(dialect), CHANGES)).toEqual([]);
    }, 120_000);

    test("are found to be stale when one trigger is dropped", async () => {
      const cluster = await startCluster(dialect);
      await cluster.server.sql(
        `drop trigger api_keys_changed${dialect === "postgres" ? " on api_keys" : ""}`,
      );
      const changes = ["api_keys.roles", "api_keys.suspended", "users.roles"];
      expect(await unnoticed(cluster, changes)).toEqual(["api_keys.roles"]);
    });

    test("are all found to be stale without the log, so that no case passes by chance", async () => {
      const cluster = await startCluster(dialect);
      await cluster.server.sql(
        dialect === "sqlite"
          ? "create trigger no_log before insert on revocations begin select raise(ignore); end"
          : "create rule no_log as on insert to revocations do instead nothing",
      );
      const possible = CHANGES.filter((change) => dialect === "sqlite" || !REFERENCED.includes(change));
      expect(await unnoticed(cluster, possible)).toEqual(possible);
    }, 120_000);

    test("do not include the signing keys, whose rotation shows at once on another instance", async () => {
      const { server, app } = await startProvider(dialect, { client: { jwt_access_tokens: true } });
      const elsewhere = app.at(await server.another());
      await elsewhere.ownToken();
      const { ids } = await rotateSigningKeys(server.services, SHELL, 0);
      const { keys } = (await elsewhere.server.client().get("/auth/oauth/jwks")).body;
      expect(keys.map(({ kid }) => kid)).toEqual(ids);
      expect(decodeProtectedHeader((await elsewhere.ownToken()).access_token).kid).toBe(ids[0]);
    });
  },
  ["redis-server"],
);

test("no cache rests on the revocation log without a declaration above", () => {
  const uses = [...new Bun.Glob("src/**/*.ts").scanSync(ROOT)].flatMap((path) =>
    [...readFileSync(`${ROOT}/${path}`, "utf8").matchAll(/new (VouchedCache|Memory)\b/g)].map(
      ([, kind]) => kind,
    ),
  );
  // Sessions and keys share the one `Memory`.
  expect(uses.toSorted()).toEqual(["Memory", "VouchedCache", "VouchedCache"]);
});
