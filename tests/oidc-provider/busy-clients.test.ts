import { expect, test } from "bun:test";
import { decodeJwt } from "jose";
import { bearer, USERS } from "../admin/staff.ts";
import { interrupt } from "../jobs/support.ts";
import { onEachDatabase } from "../support/needs.ts";
import { addApp, CLIENTS, multiplyGrants, startLogoutReceiver, startProvider } from "./support.ts";

const pathOf = ({ client_id }) => `${CLIENTS}/${client_id}`;

const ENDINGS = [
  ["deleting it", (admin, app) => admin.delete(pathOf(app)), 204],
  ["narrowing it", (admin, app) => admin.patch(pathOf(app), { scopes: [] }), 200],
  ["replacing its secret", (admin, app) => admin.post(`${pathOf(app)}/secret`, {}), 200],
];

onEachDatabase("a client with many tokens", (dialect) => {
  test.each(ENDINGS)("%s is answered, and holds, before any of them is deleted", async (_, end, status) => {
    const resource = "https://api.example.com";
    const { server, app } = await startProvider(dialect, {
      settings: { OAUTH_RESOURCES: resource },
      client: { scopes: ["reports"], audiences: [resource] },
    });
    const api = (await addApp(server, { resources: [resource] })).at(await server.another());
    const tokens = await app.ownToken(resource);
    await multiplyGrants(server, 2_500);
    expect(await api.isActive(tokens)).toBe(true);

    const batches = interrupt(server, () => true);
    expect((await end(bearer(server), app)).status).toBe(status);
    expect([await api.isActive(tokens), await server.count("oauth_access_tokens")]).toEqual([false, 2_501]);

    // The other instance takes over from one that has failed.
    batches.fail();
    await server.stop();
    server.clock.advance({ seconds: 11 });
    await app.clearedUp();
    expect([await server.count("oauth_access_tokens"), await server.count("oauth_grants")]).toEqual([0, 0]);
    expect(await server.count("oauth_clients")).toBe(status === 204 ? 1 : 2);
  });

  test("a user with thousands of sign-ins to it can disconnect it, or lose a role", async () => {
    for (const [end, check] of [
      [({ user, app }) => user.delete(`/auth/apps/${app.client_id}`), 200],
      [({ server, user }) => bearer(server).patch(`${USERS}/${user.id}`, { roles: [] }), 401],
    ]) {
      const scene = await startProvider(dialect);
      const { server, app, user } = scene;
      await bearer(server).patch(`${USERS}/${user.id}`, { roles: ["staff"] });
      const tokens = await app.signIn(user, { scope: "openid offline_access" });
      await multiplyGrants(server, 5_000);
      expect((await end(scene)).status).toBeLessThan(300);
      await app.clearedUp();
      expect([await app.isActive(tokens), await server.count("oauth_grants"), await user.check()]).toEqual([
        false,
        0,
        check,
      ]);
    }
  });

  test("a deleted client is gone at once, and is still told that its sign-ins are over", async () => {
    const receiver = startLogoutReceiver();
    const { server, app, user } = await startProvider(dialect, {
      client: { backchannel_logout_uri: receiver.uri },
    });
    const { claims } = await app.signIn(user);
    const admin = bearer(server);
    await admin.delete(pathOf(app));
    for (const answer of [
      await admin.get(pathOf(app)),
      await admin.patch(pathOf(app), {}),
      await admin.delete(pathOf(app)),
    ])
      expect(answer.status).toBe(404);
    expect([(await admin.get(CLIENTS)).body.clients, (await user.get("/auth/apps")).body.apps]).toEqual([
      [],
      [],
    ]);
    expect([await app.authorize(user), (await app.ownToken()).error]).toEqual([
      { status: 400 },
      "invalid_client",
    ]);
    expect((await app.verify(await receiver.next(server))).payload.sid).toBe(claims.sid);
    server.clock.advance({ days: 2 });
    await server.removeExpired();
    expect(await server.count("oauth_clients")).toBe(0);
  });

  test("a narrowed client is told only of the sign-ins that have no tokens left", async () => {
    const receiver = startLogoutReceiver();
    const client = { scopes: ["reports"], backchannel_logout_uri: receiver.uri };
    const { server, app, user } = await startProvider(dialect, { client });
    const { claims } = await app.signIn(user, { scope: "openid reports" });
    await app.signIn(await server.signUp());
    await app.change({ scopes: [] });
    expect(decodeJwt(await receiver.next(server)).sid).toBe(claims.sid);
    await server.outboxEmptied();
    expect([receiver.tokens, await server.count("oauth_logins")]).toEqual([[], 1]);
  });

  test("a client that is given a logout URI is told of the end of earlier sign-ins", async () => {
    const receiver = startLogoutReceiver();
    const { server, app, user } = await startProvider(dialect);
    const { claims } = await app.signIn(user);
    await app.change({ backchannel_logout_uri: receiver.uri });
    await app.clearedUp();
    await user.post("/auth/logout");
    expect(decodeJwt(await receiver.next(server)).sid).toBe(claims.sid);
  });
});
