import { expect, test } from "bun:test";
import { changePassword, times, tryPassword, WRONG_PASSWORD } from "../accounts/steps.ts";
import { SECRET_KEY, startPostern } from "../support/app.ts";
import { onEachDatabase } from "../support/needs.ts";
import { auditVerify } from "./verify.ts";

const BLANK = "email = null, ip = null, user_agent = null, salt = null";

onEachDatabase("the audit trail", (dialect) => {
  async function withSixEvents() {
    const app = await startPostern(dialect);
    for (let n = 0; n < 3; n++) await app.signUp();
    return app;
  }

  /** As someone who owns the database could. */
  async function tamper(app, ...statements) {
    const unguard =
      dialect === "postgres"
        ? ["alter table audit_events disable trigger user"]
        : ["erasure", "retention"].map((name) => `drop trigger audit_events_only_${name}`);
    for (const statement of [...unguard, ...statements]) await app.sql(statement);
  }

  test("a user pages through their own events, with time, address, agent, actor and outcome", async () => {
    const app = await startPostern(dialect);
    const user = await app.signUp();
    await app.signUp();
    await tryPassword(app, user.email, WRONG_PASSWORD, { ip: "203.0.113.9", userAgent: "curl/8" });
    await (await app.logIn(user)).post("/auth/logout");
    await changePassword(user);

    const first = (await user.get("/auth/me/activity?limit=4")).body;
    const second = (await user.get(`/auth/me/activity?limit=4&cursor=${first.next_cursor}`)).body;
    const types = [...first.events, ...second.events].map(({ type }) => type);
    expect(types).toEqual(["password_changed", "logout", "login", "login", "login", "signup"]);
    expect(second.next_cursor).toBeNull();
    expect(first.events[3]).toMatchObject({
      at: new Date(app.clock.now).toISOString(),
      ip: "203.0.113.9",
      user_agent: "curl/8",
      actor: "anonymous",
      outcome: "failure",
    });
    expect((await user.get("/auth/me/activity?cursor=x")).status).toBe(422);
  });

  test("the database refuses to change or remove an event", async () => {
    const app = await withSixEvents();
    for (const statement of [
      "update audit_events set outcome = 'failure'",
      "update audit_events set ip = '203.0.113.1'",
      `update audit_events set ${BLANK}`,
      "delete from audit_events where id = 6",
      dialect === "postgres"
        ? "truncate audit_events"
        : "replace into audit_events select * from audit_events",
    ])
      expect(await app.sql(statement).catch(({ message }) => message)).toContain("append-only");
    expect(await auditVerify(app)).toMatchObject({ code: 0, events: 6 });
  });

  const renumber = (from, to) => `update audit_events set id = ${to} where id = ${from}`;
  test.each([
    ["event 3 was edited", ["update audit_events set outcome = 'failure' where id = 3"]],
    ["fields of event 3 were edited", ["update audit_events set ip = '203.0.113.1' where id = 3"]],
    ["fields of event 4 were edited", [`update audit_events set ${BLANK}, erasure_mac = mac where id = 4`]],
    ["event 3 was removed", ["delete from audit_events where id = 3"]],
    ["event 2 was edited or moved", [renumber(2, 99), renumber(4, 2), renumber(99, 4)]],
    ["ends at event 5, but once reached event 6", ["delete from audit_events where id = 6"]],
    [
      "up to 2 were removed, and not by retention",
      [
        "update audit_chain set base_id = 2, base_mac = (select mac from audit_events where id = 2)",
        "delete from audit_events where id <= 2",
      ],
    ],
  ])("verify exits 1 and says: %s", async (fault, statements) => {
    const app = await withSixEvents();
    await tamper(app, ...statements);
    expect(await auditVerify(app)).toMatchObject({ code: 1, fault: expect.stringContaining(fault) });
  });

  test("a head kept elsewhere shows a neatly cut tail, even once it has grown back", async () => {
    const app = await withSixEvents();
    const { head } = await auditVerify(app);
    await tamper(
      app,
      "delete from audit_events where id > 4",
      "update audit_chain set head_id = 4, head_signature = (select mac from audit_events where id = 4)",
    );
    expect((await auditVerify(app)).code).toBe(0);
    expect((await auditVerify(app, "--head", head)).fault).toContain("once reached event 6");
    await app.signUp();
    expect((await auditVerify(app, "--head", head)).fault).toContain("event 6 is not the one");
    expect((await auditVerify(app, "--head", "nonsense")).code).toBe(2);
  });

  test("it verifies after concurrent writers, erasure, retention and two key rotations", async () => {
    const app = await withSixEvents();
    app.clock.advance({ days: 366 });
    const other = await app.another();
    const users = await Promise.all(
      times(12, (n) => [app, other][n % 2].signUp({ email: `zoë${n}@example.com`, userAgent: `é"\\${n}` })),
    );
    await other.stop();
    const { head } = await auditVerify(app);
    expect((await users[0].delete("/auth/me")).status).toBe(204);
    await app.removeExpired();
    for (const SESSION_SECRET_KEY of [`${SECRET_KEY}-second`, `${SECRET_KEY}-third`]) {
      await app.restart({ SESSION_SECRET_KEY, SESSION_SECRET_KEY_PREVIOUS: app.settings.SESSION_SECRET_KEY });
      await app.signUp();
    }
    expect(await app.count("audit_events", "id <= 6")).toBe(0);
    expect(await auditVerify(app, "--head", head)).toMatchObject({ code: 0, events: 24 + 1 + 4 });
  });

  test("back-dating events does not get retention to remove them", async () => {
    const app = await withSixEvents();
    await tamper(app, `update audit_events set at = ${dialect === "postgres" ? "'2001-01-01'" : 0}`);
    expect(await app.removeExpired().catch(({ message }) => message)).toContain("event 1 was edited");
    expect(await app.count("audit_events")).toBe(6);
  });
});
