import { expect, test } from "bun:test";
import { changePassword } from "../accounts/steps.ts";
import { bearer, USERS } from "../admin/staff.ts";
import { multiplySessions } from "../jobs/support.ts";
import { startProvider } from "../oidc-provider/support.ts";
import { onEachDatabase } from "../support/needs.ts";
import { eventually } from "../support/net.ts";

const MANY = 1_500;

/** A user with more sessions than a request deletes, and a session and offline tokens that are deleted last. */
async function withCrowd(dialect) {
  const { server, app, user } = await startProvider(dialect);
  await multiplySessions(server, user.id, MANY);
  const other = await server.logIn(user);
  const tokens = await app.signIn(other, { scope: "openid offline_access" });
  const isAlive = async () => [
    await other.check(),
    await app.isActive(tokens),
    (await app.refresh(tokens)).status,
  ];
  return { server, user, isAlive, admin: bearer(server), path: `${USERS}/${user.id}` };
}

const DEAD = [401, false, 400];

onEachDatabase("a user with very many sessions", (dialect) => {
  test("is disabled at once, stays signed out when enabled, and is cleared up by any instance", async () => {
    const { server, user, isAlive, admin, path } = await withCrowd(dialect);
    await server.services.scheduler.stop();
    await admin.patch(path, { disabled: true });
    await admin.patch(path, { disabled: false });
    expect([await isAlive(), await user.check()]).toEqual([DEAD, 401]);
    expect([(await server.count("sessions")) > MANY / 2, await server.count("oauth_grants")]).toEqual([
      true,
      1,
    ]);
    expect([
      (await admin.get(path)).body.sessions,
      (await admin.get("/auth/admin/sessions")).body.sessions,
    ]).toEqual([[], []]);

    const fresh = await server.logIn(user);
    await server.another();
    await eventually(
      async () => (await server.count("properties", "name like 'job %'")) === 0,
      "the clean-up",
    );
    expect([await server.count("sessions"), await server.count("oauth_grants"), await fresh.check()]).toEqual(
      [1, 0, 200],
    );
  });

  test("keeps the session that changes the password, and is told how many others ended", async () => {
    const { server, user, isAlive, admin, path } = await withCrowd(dialect);
    await server.services.scheduler.stop();
    await changePassword(user);
    expect([await isAlive(), await user.check()]).toEqual([DEAD, 200]);
    expect((await admin.delete(`${path}/sessions`)).body).toEqual({ sessions_ended: 1 });
  });

  test("is deleted whole", async () => {
    const { server, user, isAlive, admin, path } = await withCrowd(dialect);
    expect((await admin.delete(path)).status).toBe(204);
    expect([await isAlive(), await server.count("sessions"), await server.count("users")]).toEqual([
      DEAD,
      0,
      0,
    ]);
    await server.outboxEmptied();
    expect(await server.dump()).not.toContain(user.email);
  });
});
