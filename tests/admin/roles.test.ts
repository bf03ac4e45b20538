import { expect, test } from "bun:test";
import { outcome } from "../factors/support.ts";
import { runPostern } from "../support/executable.ts";
import { onEachDatabase } from "../support/needs.ts";
import { bearer, eventsOf, startWithAdmin, USERS } from "./staff.ts";

const rolesOf = async (client) => (await client.get("/auth/me")).body.roles.toSorted();

onEachDatabase("one role", (dialect) => {
  test("is changed without losing a change made at the same moment on another instance", async () => {
    const { app, admin } = await startWithAdmin(dialect);
    const [user, other] = [await app.signUp(), bearer(await app.another())];
    const path = (role) => `${USERS}/${user.id}/roles/${role}`;
    await admin.put(path("old"));
    const answers = await Promise.all([
      admin.put(path("a")),
      other.put(path("b")),
      admin.put(path("constructor")),
      other.delete(path("old")),
    ]);
    expect(answers.map(outcome)).toEqual(Array(4).fill("200"));
    expect(await rolesOf(user)).toEqual(["a", "b", "constructor"]);

    expect([await admin.put(path("a")), await admin.delete(path("old"))].map(outcome)).toEqual([
      "200",
      "200",
    ]);
    expect(await eventsOf(admin, { type: "admin_roles_set" })).toHaveLength(5);
  });

  test("is refused if it is invalid, one too many, or the last administrator's", async () => {
    const { app, admin } = await startWithAdmin(dialect);
    const { id } = await app.signUp();
    await admin.patch(`${USERS}/${id}`, { roles: Array.from({ length: 32 }, (_, index) => `r${index}`) });
    for (const role of ["user", "Editor", "_a", "one-more"])
      expect(outcome(await admin.put(`${USERS}/${id}/roles/${role}`)), role).toBe("422 invalid_input");
    expect(outcome(await admin.delete(`${USERS}/${admin.id}/roles/admin`))).toBe("409 last_admin");
    expect(outcome(await admin.put(`${USERS}/999/roles/a`))).toBe("404 not_found");
    expect(await rolesOf(admin)).toEqual(["admin"]);
  });

  test("that was lost never returns to an API key", async () => {
    const { app, admin } = await startWithAdmin(dialect, { API_KEYS: "on" });
    const user = await app.signUp();
    const path = (role) => `${USERS}/${user.id}/roles/${role}`;
    await admin.patch(`${USERS}/${user.id}`, { roles: ["a", "b", "c"] });
    const { key } = (await user.post("/auth/keys", { name: "Script", roles: ["a", "b", "c"] })).body;
    await admin.delete(path("a"));
    // As release 0.2.0 took a role away, leaving it on the key.
    await app.sql(`update users set roles = 'c' where id = ${user.id}`);
    for (const role of ["a", "b"]) await admin.put(path(role));
    expect([await rolesOf(user), await rolesOf(bearer(app, key))]).toEqual([["a", "b", "c"], ["c"]]);
  });
});

test("the console's form applies only what was edited in it", async () => {
  const { app, admin } = await startWithAdmin("sqlite");
  const user = await app.signUp();
  await admin.patch(`${USERS}/${user.id}`, { roles: ["admin", "a", "b"] });
  const page = `/auth/ui/admin/users/${user.id}/roles`;
  const original = /name="original" value="([^"]+)"/
    .exec((await admin.get(page)).text)[1]
    .replaceAll("&quot;", '"');
  await admin.delete(`${USERS}/${user.id}/roles/admin`);
  await admin.put(`${USERS}/${user.id}/roles/since`);
  await admin.request("POST", page, { form: { original, admin: "on", roles: "a, new" } });
  expect(await rolesOf(user)).toEqual(["a", "new", "since"]);
});

test("`user roles` adds and removes roles, or replaces them, but not both", async () => {
  const { app } = await startWithAdmin("sqlite");
  const user = await app.signUp();
  const run = (...args) => runPostern(["user", "roles", user.email, ...args], { env: app.settings });
  await run("a,b");
  const { stdout } = await run("--add", "c", "--add", "d", "--remove", "a", "--json");
  expect(JSON.parse(stdout).roles).toEqual(["b", "c", "d"]);
  for (const args of [
    [],
    ["x", "--add", "y"],
    ["--add", "x", "--remove", "x"],
    ["--add", "x", "--add", "No"],
  ])
    expect((await run(...args)).code, args.join()).toBeGreaterThan(0);
  expect(await rolesOf(user)).toEqual(["b", "c", "d"]);
});
