import { expect, test } from "bun:test";
import { fileWith } from "../importing/support.ts";
import { PASSWORD } from "../support/app.ts";
import { tempFolder } from "../support/cleanup.ts";
import { runSql } from "../support/database.ts";
import { runPostern } from "../support/executable.ts";
import { describeWith, GIT_HISTORY, onEachDatabase } from "../support/needs.ts";
import { eventually } from "../support/net.ts";
import { installFirstRelease, stop } from "./first-release.ts";

/** A running 0.1.0 server with one signed-in user, and a way to run today's commands on its database. */
async function besideFirstRelease(dialect) {
  const first = await installFirstRelease(dialect);
  const old = await first.serve();
  const user = old.client();
  await user.post("/auth/signup", { email: "ada@example.com", password: PASSWORD });
  // On Postgres it is recognised by this, which it writes in its first second.
  await eventually(async () => (await runSql(first.env.DATABASE_URL, "select 1 from job_leases")).length > 0);
  return { first, old, user, run: (...args) => runPostern(args, { env: first.env }) };
}

const saying = (code, text) => ({ code, stderr: expect.stringContaining(text) });

onEachDatabase(
  "commands on a database of 0.1.0",
  (dialect) => {
    test("upgrade it only once its server has stopped, only to write, and say so", async () => {
      const { old, user, run } = await besideFirstRelease(dialect);
      for (const command of [
        ["audit", "verify"],
        ["export", `${tempFolder()}/users.csv`],
        ["import", fileWith("email,password_hash\nbob@example.com,\n"), "--dry-run"],
        ["restore", "--finish"],
      ]) {
        expect(await run(...command), command[0]).toMatchObject(saying(1, "in use"));
        expect(await user.check(), command[0]).toBe(200);
      }
      await stop(old);
      expect(await run("audit", "verify")).toMatchObject(saying(0, "left as it is"));
      expect(await run("user", "unlock", "1")).toMatchObject(saying(0, "Upgraded the database"));
      expect(await run("audit", "verify")).toMatchObject({ code: 0, stderr: "" });
    });
  },
  [GIT_HISTORY],
);

describeWith([GIT_HISTORY], "a backup of a database of 0.1.0", () => {
  test("is restored without the access that ended in that release", async () => {
    const { first, old, run } = await besideFirstRelease("sqlite");
    const file = `${tempFolder()}/backup.db`;
    await run("backup", file);
    await first.run(["user", "disable", "ada@example.com"]);
    await stop(old);
    const { carried_over, replaced } = JSON.parse((await run("restore", file, "--json")).stdout);
    expect(carried_over).toEqual({ disabled: [{ id: 1, name: "ada@example.com" }] });
    const kept = await first.run(["user", "list"], { env: { ...first.env, DATABASE_URL: replaced } });
    expect(kept.code).toBe(0);
  });

  test("leaves its server running, and either release restores it", async () => {
    const { first, old, user, run } = await besideFirstRelease("sqlite");
    const file = `${tempFolder()}/backup.db`;
    expect(await run("backup", file)).toMatchObject(saying(0, "no audit event"));
    expect(await user.check()).toBe(200);
    await stop(old);
    for (const restored of [await first.run(["restore", file]), await run("restore", file)])
      expect(restored).toMatchObject({ code: 0, stdout: expect.stringContaining("Restored 1 user") });
  });
});
