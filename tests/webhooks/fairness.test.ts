import { expect, test } from "bun:test";
import { findAccount } from "../../src/core/users/store.ts";
import { queueEvents } from "../../src/features/webhooks/queue.ts";
import { endOfTest } from "../support/cleanup.ts";
import { runPostern } from "../support/executable.ts";
import { onEachDatabase } from "../support/needs.ts";
import { eventually } from "../support/net.ts";
import { startWithReceiver } from "./support.ts";

/** Queues so many events about one user. */
function queueFor({ services }, userId, count) {
  return services.db.transaction(async (tx) => {
    await queueEvents(services, tx, [{ type: "user.created", user: await findAccount(tx, userId) }]);
    const table = tx.tables.webhookDeliveries;
    const { id: _, ...row } = (await tx.orm.select().from(table)).at(-1);
    const copies = Array.from({ length: count - 1 }, (_, n) => ({ ...row, sequence: row.sequence + n + 1 }));
    while (copies.length > 0) await tx.orm.insert(table).values(copies.splice(0, 500));
  });
}

const isAbout = (user) => (event) => event.data.user.id === user.id;

onEachDatabase("webhooks for different users", (dialect) => {
  async function start() {
    const started = await startWithReceiver(dialect);
    const busy = await started.app.signUp();
    await started.events();
    const arrival = async (user) =>
      eventually(
        () => started.receiver.requests.findIndex(({ event }) => isAbout(user)(event)) + 1,
        "its event",
        10_000,
      );
    return { ...started, busy, arrival };
  }

  test.each([204, 500])("do not wait for one user's backlog that is answered with %d", async (status) => {
    const { app, receiver, busy, arrival } = await start();
    receiver.answer = (event) => new Response(null, { status: isAbout(busy)(event) ? status : 204 });
    await queueFor(app, busy.id, 5_000);
    await arrival(busy);
    expect(await arrival(await app.signUp())).toBeLessThan(2_500);
  });

  test("do not wait for a request that hangs, though that user's later events do", async () => {
    const { app, receiver, busy, arrival, events } = await start();
    const { promise: released, resolve: release } = Promise.withResolvers();
    endOfTest.add(release);
    receiver.answer = async (event) => new Response(isAbout(busy)(event) ? await released : null);
    await queueFor(app, busy.id, 3);
    await arrival(busy);
    expect(await arrival(await app.signUp())).toBe(2);
    release();
    expect((await events()).filter(isAbout(busy))).toHaveLength(3);
  });

  test("keep each user's order, with two servers too", async () => {
    const { app, receiver, busy, events } = await start();
    await app.another();
    let [underWay, most] = [0, 0];
    receiver.answer = async () => {
      most = Math.max(most, ++underWay);
      await Bun.sleep(30);
      underWay--;
      return new Response();
    };
    await queueFor(app, busy.id, 60);
    const sequences = (await events()).map(({ sequence }) => sequence);
    expect([sequences.length, most, sequences]).toEqual([60, 1, sequences.toSorted()]);
  });
});

test("a command without WEBHOOK_URL queues the events that the server sends, and only while it does", async () => {
  const { app, events } = await startWithReceiver("sqlite");
  const [first, second] = [await app.signUp(), await app.signUp()];
  await events();
  const erase = ({ email }) =>
    runPostern(["user", "erase", email, "--yes"], { env: { ...app.settings, WEBHOOK_URL: "" } });
  await erase(first);
  // The command reads the real clock.
  app.clock.now = Date.now();
  expect(await events()).toMatchObject([{ type: "user.deleted", data: { user: { id: first.id } } }]);

  await app.restart({ WEBHOOK_URL: "" });
  expect(await erase(second)).toMatchObject({ code: 0 });
  expect(await app.count("webhook_deliveries", "status = 'pending'")).toBe(0);
});
