import { expect, test } from "bun:test";
import { readCopies, revocationsFrom } from "../../src/core/sessions/check/store.ts";
import { deleteEndedSessions, deleteExpiredSessions } from "../../src/core/sessions/store.ts";
import { findAccountByEmail } from "../../src/core/users/store.ts";
import { accountsByEmail } from "../../src/features/admin/users/store.ts";
import { openPostgres } from "../../src/platform/db/postgres/engine.ts";
import { openSqlite } from "../../src/platform/db/sqlite/engine.ts";
import { startPostern } from "../support/app.ts";
import { endOfTest } from "../support/cleanup.ts";
import { onEachDatabase } from "../support/needs.ts";

const NUMBERS = "with recursive n(i) as (select 1 union all select i + 1 from n where i < 10000)";

async function crowdedDatabase(dialect) {
  const app = await startPostern(dialect);
  await app.stop();
  const time = dialect === "sqlite" ? "2000000000000 + i" : "to_timestamp(2000000000 + i)";
  await app.sql(
    `insert into users (email, created_at) ${NUMBERS} select i || '@example.com', ${time} from n`,
  );
  await app.sql(`insert into sessions (token_hash, id, user_id, created_at, authenticated_at, last_seen_at, expires_at, metadata)
    ${NUMBERS} select 'hash' || i, 'id' || i, i, ${Array(4).fill(time)}, '{}' from n`);
  await app.sql(`insert into revocations (user_id) ${NUMBERS} select i from n`);
  // Postgres gathers statistics by itself; SQLite has to do without.
  if (dialect === "postgres") await app.sql("analyze");
  const engine = await (dialect === "sqlite" ? openSqlite : openPostgres)(app.settings.DATABASE_URL, {
    poolSize: 2,
    patient: true,
  });
  endOfTest.add(() => engine.close());
  return engine;
}

async function explainer(dialect) {
  const engine = await crowdedDatabase(dialect);
  const plans = [];
  const explaining = engine.handleOn(async (sql, params) => {
    const rows = await engine.read(`explain ${dialect === "sqlite" ? "query plan" : ""} ${sql}`, params);
    plans.push(rows.map((row) => row.at(-1)).join("\n"));
    return [];
  });
  return { explaining, plans };
}

onEachDatabase("query plans", (dialect) => {
  test("the stores' own lookup and expiry queries use indexes", async () => {
    const { explaining, plans } = await explainer(dialect);
    await readCopies(explaining, ["hash1", "hash2"]);
    await revocationsFrom(explaining, 9_999);
    await findAccountByEmail(explaining, "1@example.com");
    await deleteEndedSessions(explaining, 1, 200);
    await deleteExpiredSessions(explaining, 1_900_000_000_000, 500);

    const keys = ["token_hash", "rowid|position", "email", "user_id", "expires_at"];
    expect(plans).toEqual(
      keys.map((key) => expect.stringMatching(new RegExp(`(SEARCH|Index Cond).*(${key})`))),
    );
    // The dated partitions are empty here.
    expect(plans.join("\n")).not.toMatch(/Seq Scan on (?!sessions_\d)|SCAN (sessions|users|revocations)/);
  });

  test("a search by domain uses its index", async () => {
    const { explaining, plans } = await explainer(dialect);
    for (const domain of ["rare", "rare.org"])
      for (const after of [undefined, "5@rare.org"])
        await accountsByEmail(
          explaining,
          { text: `@${domain}`, prefix: `@${domain}`, domain },
          {},
          after,
          50,
        );
    expect(plans.filter((plan) => plan.includes("users_domain"))).toHaveLength(4);
  });
});
