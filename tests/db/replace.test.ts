import { Database } from "bun:sqlite";
import { expect, test } from "bun:test";
import { startPostern } from "../support/app.ts";
import { eventually } from "../support/net.ts";

const EXPIRED_COPY =
  "token_hash, id, 2, created_at, authenticated_at, last_seen_at, 0, metadata, idle_limit, generation";
const FIRST_TOKEN = "(select token_hash from sessions where user_id = 1)";

// Postgres has no such statement: its upsert and MERGE fire the ordinary triggers.
test.each([
  "replace into users (id, email, disabled, created_at) values (1, 'other@example.com', true, 0)",
  "replace into users (email, created_at) values ('ada@example.com', 0)",
  "update or replace users set id = 1, disabled = true where id = 2",
  "update or replace users set email = 'ada@example.com' where id = 2",
  "replace into users (email, uid, created_at) select 'other@example.com', uid, 0 from users where id = 1",
  "replace into users (email, username, created_at) values ('other@example.com', 'ADA', 0)",
  "update or replace users set uid = (select uid from users where id = 1) where id = 2",
  "update or replace users set username = 'ADA' where id = 2",
  `replace into sessions select ${EXPIRED_COPY} from sessions where user_id = 1`,
  `update or replace sessions set token_hash = ${FIRST_TOKEN}, expires_at = 0 where user_id = 2`,
])("SQLite's %s takes effect at once", async (statement) => {
  const app = await startPostern("sqlite");
  const displaced = await app.signUp({ email: "ada@example.com" });
  await app.signUp();
  await app.sql("update users set username = 'Ada' where id = 1");
  for (let round = 0; round < 3; round++) expect(await displaced.check()).toBe(200);

  // Foreign keys stay off, as in the sqlite3 shell, so no cascade does the logging.
  using database = new Database(app.settings.DATABASE_URL);
  await eventually(() => {
    try {
      return database.run(statement);
    } catch (error) {
      if (!error.code?.startsWith("SQLITE_BUSY")) throw error;
    }
  });
  expect(await displaced.check()).toBe(401);
});
