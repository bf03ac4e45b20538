import { expect, test } from "bun:test";
import { bearer } from "../admin/staff.ts";
import { startPostern } from "../support/app.ts";
import { runPostern } from "../support/executable.ts";
import { onEachDatabase } from "../support/needs.ts";

onEachDatabase("relaxing a setting", (dialect) => {
  test("revives no session that had been idle for too long", async () => {
    const app = await startPostern(dialect, { SESSION_IDLE_MINUTES: "10" });
    const idle = await app.signUp();
    app.clock.advance({ minutes: 6 });
    const active = await app.signUp();
    app.clock.advance({ minutes: 6 });
    await app.restart({ SESSION_IDLE_MINUTES: "" });
    expect([await idle.check(), await active.check()]).toEqual([401, 200]);
  });

  test("revives no bearer session", async () => {
    const app = await startPostern(dialect, { BEARER_SESSIONS: "on" });
    const user = await app.signUp();
    const login = { email: user.email, password: user.password, bearer: true };
    const phone = bearer(app, (await app.client().post("/auth/login", login)).body.token);
    await app.restart();
    expect(await phone.check()).toBe(200);
    await app.restart({ BEARER_SESSIONS: "off" });
    await app.restart({ BEARER_SESSIONS: "on" });
    expect([await phone.check(), await user.check()]).toEqual([401, 200]);
  });

  test("revives no API key until its owner keeps it, and spares one that a command made meanwhile", async () => {
    const app = await startPostern(dialect, { API_KEYS: "on" });
    app.clock.advance({ minutes: -1 });
    const user = await app.signUp();
    const old = (await user.post("/auth/keys", { name: "Old" })).body;
    await app.restart({ API_KEYS: "off" });
    const { stdout } = await runPostern(["key", "create", user.email, "New", "--json"], {
      env: app.settings,
    });
    await app.restart({ API_KEYS: "on" });
    const checks = () => Promise.all([old, JSON.parse(stdout)].map(({ key }) => bearer(app, key).check()));
    expect([await checks(), app.output]).toEqual([[401, 200], expect.stringContaining("are suspended")]);
    await user.post(`/auth/keys/${old.id}/keep`);
    await app.restart();
    expect(await checks()).toEqual([200, 200]);
  });
});
