import { expect, test } from "bun:test";
import { DEVICE_GRANT, GRANT_TYPES } from "../../src/platform/db/schema/oauth-shapes.ts";
import { bearer, startWithAdmin } from "../admin/staff.ts";
import { openForm } from "../pages/support.ts";
import { PRODUCTION } from "../support/app.ts";
import { API, addApp, CLIENTS, OTHER_API, startProvider } from "./support.ts";

const BOTH = [API, OTHER_API];

const start = () =>
  startProvider("sqlite", {
    settings: { ...PRODUCTION, PUBLIC_URL: "https://auth.example.com", OAUTH_RESOURCES: BOTH.join() },
  });

/** The APIs that the client gets a token for: for a user, and alone. */
async function reachOf(app, user) {
  const [forUser, alone] = [[], []];
  for (const resource of BOTH) {
    const started = [await app.authorize(user, { resource }), (await app.call("device", { resource })).body];
    if (started.some(({ code, device_code }) => code ?? device_code)) forUser.push(resource);
    if ((await app.ownToken(resource)).access_token) alone.push(resource);
  }
  return { forUser, alone };
}

/** How a client is made; the `any_audience` that it gets; what it reaches for a user, and alone. */
const CLIENT_KINDS = [
  [{}, "users", BOTH, []],
  [{ redirect_uris: [], resources: [API] }, "users", BOTH, [API]],
  [{ audiences: [`${OTHER_API}/`] }, "none", [OTHER_API], [OTHER_API]],
  [{ redirect_uris: [], audiences: [API] }, "none", [API], [API]],
  [{ redirect_uris: [] }, "all", BOTH, BOTH],
  [{ grant_types: ["authorization_code", "client_credentials"] }, "all", BOTH, BOTH],
  [{ grant_types: ["authorization_code"] }, "users", BOTH, []],
];

test.each(["by this release", "by 0.2.0"])("a client made %s shows what it can reach", async (when) => {
  const { server, user } = await start();
  for (const [settings, any_audience, forUser, alone] of CLIENT_KINDS) {
    const app = await addApp(server, settings);
    if (when === "by 0.2.0")
      await server.sql("update oauth_clients set settings = json_remove(settings, '$.any_audience')");
    const { body } = await bearer(server).get(`${CLIENTS}/${app.client_id}`);
    expect([settings, body.any_audience, await reachOf(app, user)]).toEqual([
      settings,
      any_audience,
      { forUser, alone },
    ]);
  }
});

test("a client from before there were audiences keeps every API", async () => {
  const { server, app, user } = await start();
  await server.sql(
    "update oauth_clients set settings = json_remove(settings, '$.any_audience', '$.audiences')",
  );
  expect((await app.change({ name: "Renamed" })).any_audience).toBe("all");
  expect(await reachOf(app, user)).toEqual({ forUser: BOTH, alone: BOTH });
});

test.each(["this release", "0.2.0"])("no narrowing lets a client of %s reach more", async (release) => {
  const { server, user } = await start();
  const narrowings = [
    { audiences: [] },
    { redirect_uris: [] },
    { resources: [] },
    { grant_types: GRANT_TYPES.filter((type) => type !== DEVICE_GRANT) },
  ];
  for (const settings of [{}, { audiences: [API] }, { redirect_uris: [], resources: [API] }]) {
    for (const narrowing of narrowings) {
      const app = await addApp(server, settings);
      if (release === "0.2.0")
        await server.sql("update oauth_clients set settings = json_remove(settings, '$.any_audience')");
      const before = await reachOf(app, user);
      await app.change(narrowing);
      const after = await reachOf(app, user);
      const gained = ["forUser", "alone"].flatMap((how) =>
        after[how].filter((api) => !before[how].includes(api)),
      );
      expect([settings, narrowing, gained]).toEqual([settings, narrowing, []]);
    }
  }
});

test("any API is a choice that naming an audience takes back", async () => {
  const { server, user } = await start();
  const app = await addApp(server, { audiences: [API] });
  const opened = await app.change({ any_audience: "all" });
  expect([opened.audiences, await reachOf(app, user)]).toEqual([[], { forUser: BOTH, alone: BOTH }]);
  // As a program does that reads a client, changes one field and sends it all back.
  expect((await app.change({ ...opened, audiences: [API] })).any_audience).toBe("none");
  expect(await reachOf(app, user)).toEqual({ forUser: [API], alone: [API] });
  expect((await app.authorize(user, { resource: OTHER_API })).error).toBe("invalid_target");
});

test("a token that 0.2.0 issued outside the client's audiences is refused", async () => {
  const { server, app, user } = await start();
  const tokens = await app.signIn(user, { resource: OTHER_API });
  await server.sql(
    `update oauth_clients set settings = json_set(json_remove(settings, '$.any_audience'), '$.audiences', json('["${API}"]'))`,
  );
  expect([await app.isActive(tokens), (await app.refresh(tokens)).status]).toEqual([false, 400]);
});

test("the console shows and sets a client's reach, and a form that was open meanwhile does not widen it", async () => {
  const { app: server, admin } = await startWithAdmin("sqlite");
  const app = await addApp(server, { any_audience: "all" });
  const [list, page] = ["/auth/ui/admin/clients", `/auth/ui/admin/clients/${app.client_id}`];
  const stored = async () => (await bearer(server).get(`${CLIENTS}/${app.client_id}`)).body;
  expect((await admin.get(list)).text).toContain("Any API");

  const save = await openForm(admin, page);
  await app.change({ audiences: [API], trusted: false });
  await save({ name: "Renamed", any_audience: "all" });
  expect(await stored()).toMatchObject({
    name: "Renamed",
    audiences: [API],
    any_audience: "none",
    trusted: false,
  });
  expect((await admin.get(list)).text).not.toContain("Any API");

  await (await openForm(admin, page))({ audiences: "", any_audience: "none" });
  expect(await stored()).toMatchObject({ audiences: [], any_audience: "none" });
  await (await openForm(admin, page))({ any_audience: "users" });
  expect((await stored()).any_audience).toBe("users");
});

test("the console's form as 0.2.0 sent it leaves a client's audiences alone", async () => {
  const { app: server, admin } = await startWithAdmin("sqlite");
  const app = await addApp(server, { audiences: [API] });
  await admin.request("POST", `/auth/ui/admin/clients/${app.client_id}`, { form: { name: "Renamed" } });
  expect((await bearer(server).get(`${CLIENTS}/${app.client_id}`)).body).toMatchObject({
    name: "Renamed",
    audiences: [API],
  });
});
