import { expect, test } from "bun:test";
import { eventsOf, withRole } from "../admin/staff.ts";
import { submit, ui } from "../pages/support.ts";
import { onEachDatabase } from "../support/needs.ts";
import { eventually } from "../support/net.ts";
import { DELIVERIES, refusing, startWithReceiver } from "./support.ts";

onEachDatabase("webhook delivery", (dialect) => {
  test("it is tried for three days under one id, can be resent, and is forgotten a week later", async () => {
    const { app, receiver, admin, deliveries, failure, events } = await startWithReceiver(dialect);
    receiver.answer = refusing(500);
    const start = app.clock.now;
    await app.signUp();
    const waitOf = ({ next_attempt_at }) => (Date.parse(next_attempt_at) - app.clock.now) / 1000;
    expect(waitOf(await failure(1))).toBe(1);
    app.clock.advance({ seconds: 1 });
    expect(waitOf(await failure(2))).toBe(2);
    receiver.answer = refusing(429, { "Retry-After": "999999" });
    app.clock.advance({ seconds: 2 });
    expect(waitOf(await failure(3))).toBe(3600);
    app.clock.now = start;
    app.clock.advance({ hours: 71, minutes: 59 });
    expect(waitOf(await failure(4))).toBe(60);
    app.clock.advance({ minutes: 1 });
    const failed = await failure(5);
    expect(failed).toMatchObject({
      status: "failed",
      attempts: 5,
      last_error: expect.stringContaining("429"),
    });

    receiver.answer = () => new Response();
    expect((await admin.post(`${DELIVERIES}/${failed.id}/resend`)).status).toBe(202);
    await eventually(async () => (await deliveries("status=delivered")).length === 1);
    const [first] = receiver.requests;
    expect(receiver.requests.map(({ id, body }) => [id, body])).toEqual(
      Array(6).fill([failed.webhook_id, first.body]),
    );
    expect(await eventsOf(admin, { type: "admin_webhook_resent" })).toHaveLength(1);
    for (const id of ["999", "x", "1e3"])
      expect((await admin.post(`${DELIVERIES}/${id}/resend`)).status).toBe(404);

    await events();
    app.clock.advance({ days: 7 });
    await app.removeExpired();
    expect(await deliveries()).toHaveLength(1);
    app.clock.advance({ seconds: 1 });
    await app.removeExpired();
    expect(await deliveries()).toEqual([]);
  });

  test("two servers share the work, and send each event once", async () => {
    const { app, events } = await startWithReceiver(dialect);
    const other = await app.another();
    const emails = Array.from({ length: 12 }, (_, index) => `shared${index}@example.com`);
    await Promise.all(emails.map((email, index) => [app, other][index % 2].signUp({ email })));
    expect((await events()).map(({ data }) => data.user.email).sort()).toEqual(emails.sort());
  });

  test("no more than a million deliveries are kept, and dropping an unsent one is logged", async () => {
    const { app, receiver, deliveries, failure } = await startWithReceiver(dialect);
    receiver.answer = refusing(503);
    await app.signUp();
    await app.signUp();
    await failure(2);
    await app.sql("update webhook_deliveries set id = 1000001 where id = 2");
    await app.removeExpired();
    expect((await deliveries()).map(({ id }) => id)).toEqual([1_000_001]);
    expect(app.output).toContain("the oldest were dropped");
  });
});

test("a receiver that hangs holds up neither sign-in nor mail", async () => {
  const { app, receiver, events } = await startWithReceiver("sqlite");
  const { promise: released, resolve: release } = Promise.withResolvers();
  receiver.answer = () => released.then(() => new Response());
  await app.signUp();
  await eventually(() => receiver.requests.length === 1);
  const user = await app.signUpVerified();
  expect(await (await app.logIn(user)).check()).toBe(200);
  release();
  expect(await events()).toHaveLength(3);
});

test("a clock that is put back does not strand a delivery", async () => {
  const { app, receiver, failure, events } = await startWithReceiver("sqlite");
  receiver.answer = refusing(500);
  await app.signUp();
  await failure(1);
  receiver.answer = () => new Response();
  app.clock.advance({ days: -365 });
  await app.removeExpired();
  expect(await events()).toHaveLength(2);
});

test("a redirect is not followed, and 410 ends the attempts", async () => {
  const { app, receiver, failure } = await startWithReceiver("sqlite");
  receiver.answer = refusing(307, { Location: `${receiver.url}/elsewhere` });
  await app.signUp();
  expect([(await failure(1)).status, receiver.requests.length]).toEqual(["pending", 1]);
  receiver.answer = refusing(410);
  app.clock.advance({ seconds: 1 });
  expect((await failure(2)).status).toBe("failed");
});

test("the console shows deliveries as text, and only an administrator resends one", async () => {
  const { app, events, deliveries } = await startWithReceiver("sqlite");
  const [admin, auditor] = [await withRole(app, "admin"), await withRole(app, "auditor")];
  await admin.patch("/auth/me", { name: "<b>Ada</b>" });
  const sent = (await events()).find(({ type }) => type === "user.updated");
  const place = `admin/webhooks/${(await deliveries())[0].id}`;
  expect((await admin.get(ui("admin/webhooks"))).text).toContain(`${place}/resend`);
  expect((await auditor.get(ui("admin/webhooks"))).text).not.toContain("/resend");
  expect((await auditor.get(ui(place))).text).toContain("&lt;b&gt;Ada");
  expect((await submit(auditor, ui(`${place}/resend`))).status).toBe(403);
  expect((await submit(admin, ui(`${place}/resend`))).status).toBe(303);
  expect(await events()).toEqual([sent]);
});
