import { expect, test } from "bun:test";
import { NEW_PASSWORD, reset } from "../accounts/steps.ts";
import { bearer, USERS } from "../admin/staff.ts";
import { addSoftKey, softAssertion } from "../assurance/soft-key.ts";
import { outcome } from "../factors/support.ts";
import { addApp } from "../oidc-provider/support.ts";
import { startProvider } from "../social/provider.ts";
import { ADA, EVE, endOf, me, stepsWith } from "../social/support.ts";
import { PASSWORD, TestApp, TestClock } from "../support/app.ts";
import { GIT_HISTORY, onEachDatabase } from "../support/needs.ts";
import { installRelease } from "./first-release.ts";

/** A 0.2.0 server whose user has an intruder. `upgrade` starts today's server beside it. */
async function withIntruder(dialect) {
  const provider = startProvider();
  const settings = {
    API_KEYS: "on",
    RISK_MODE: "observe",
    ...provider.settings("acme", { ROLES: "ops=editor" }),
  };
  const { env, mailbox, serve } = await installRelease("0.2.0", dialect, settings);
  const old = await serve();
  const login = { email: "owner@example.com", password: PASSWORD };
  const [owner, intruder] = [old.client(), old.client()];
  const { id } = (await owner.post("/auth/signup", login)).body;
  await owner.post("/auth/email/verify", { token: (await mailbox.take(login.email, /Verify/)).token });
  await intruder.post("/auth/login", login);
  const steps = stepsWith(old, provider);
  await steps.link(intruder, EVE);
  const { key } = await addSoftKey(intruder, env.PUBLIC_URL);
  const present = async (client) =>
    outcome(await client.post("/auth/passkeys/login", await softAssertion(client, key, env.PUBLIC_URL)));
  const upgrade = () => new TestApp(env, new TestClock(), mailbox).start();
  return { old, id, login, intruder, provider, visit: steps.visit, present, upgrade };
}

onEachDatabase(
  "after an upgrade from 0.2.0",
  (dialect) => {
    test("a reset suspends what an intruder added before it, and a provider takes back the roles that it gave", async () => {
      const { login, provider, visit, present, upgrade } = await withIntruder(dialect);
      expect((await me(await visit({ ...ADA, groups: ["ops"] }))).roles).toEqual(["editor"]);
      const app = await upgrade();
      const today = stepsWith(app, provider);
      expect((await me(await today.visit({ ...ADA, groups: [] }))).roles).toEqual([]);

      expect(await present(app.client())).toBe("200");
      await reset(app, await app.resetToken(login.email));
      expect([await present(app.client()), endOf((await today.visit(EVE)).answer)]).toEqual([
        "401 invalid_credentials",
        "social",
      ]);
      expect(outcome((await app.logIn({ ...login, password: NEW_PASSWORD })).answer)).toBe("200");
    });

    test("an instance that is left running accepts nothing that has ended, and changes nothing", async () => {
      const { old, id, login, intruder, present, upgrade } = await withIntruder(dialect);
      const script = bearer(old, (await intruder.post("/auth/keys", { name: "Script" })).body.key);
      const wiki = await addApp(old, { grant_types: ["authorization_code", "client_credentials"] });
      const tokens = (await wiki.redeem((await wiki.authorize(intruder)).code)).body;
      // From now on all three are in its memory.
      const checks = async () => [
        await intruder.check(),
        await script.check(),
        (await wiki.userinfo(tokens)).status,
      ];
      expect(await checks()).toEqual([200, 200, 200]);

      const app = await upgrade();
      await bearer(app).post(`${USERS}/${id}/reset`);
      await bearer(app).delete(`${USERS}/${id}/sessions`);
      expect(await checks()).toEqual([503, 503, 503]);
      const attempts = [
        await present(old.client()),
        outcome(await old.client().post("/auth/login", login)),
        outcome(await old.client().post("/auth/signup", { ...login, email: "late@example.com" })),
        outcome(await bearer(old).patch(`${USERS}/${id}`, { roles: ["admin"] })),
      ];
      expect(attempts).toEqual(Array(4).fill("503 unavailable"));
      expect((await wiki.call("token", { grant_type: "client_credentials" })).status).toBe(503);
    });
  },
  [GIT_HISTORY],
);
