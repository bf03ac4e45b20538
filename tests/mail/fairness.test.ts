import { expect, test } from "bun:test";
import { deliveryTask } from "../../src/core/delivery/dispatch.ts";
import { enqueue } from "../../src/core/delivery/outbox.ts";
import { startPostern } from "../support/app.ts";
import { endOfTest } from "../support/cleanup.ts";
import { onEachDatabase } from "../support/needs.ts";
import { eventually } from "../support/net.ts";

const MESSAGES = {
  mail: (to) => ({ to, letter: { subject: "Hello", paragraphs: [] } }),
  sms: (to) => ({ to, text: "Hello" }),
  backchannel_logout: (to) => ({ to, clientId: to, sub: "someone", sid: crypto.randomUUID() }),
  alert: (to) => ({ to, alert: { id: to } }),
};

onEachDatabase("the outbox", (dialect) => {
  test.each(Object.keys(MESSAGES))("sends others' %s while one recipient's backlog hangs", async (kind) => {
    const { services } = await startPostern(dialect);
    await services.scheduler.stop();
    const queue = (recipients) =>
      services.db.transaction(async (tx) => {
        for (const to of recipients) await enqueue(services, tx, kind, MESSAGES[kind](to), { userId: null });
      });
    const { promise: released, resolve: release } = Promise.withResolvers();
    endOfTest.add(release);
    const sent = [];
    const task = deliveryTask(services, kind, async (_services, { to }) => {
      if (to === "slow") await released;
      sent.push(to);
    });
    const { signal } = new AbortController();

    await queue(Array(300).fill("slow"));
    await task.run(signal);
    // More than take turns at a time.
    await queue(Array.from({ length: 300 }, (_, n) => `other${n}`));
    await task.run(signal);
    await eventually(() => sent.length === 300);
    expect(sent).not.toContain("slow");
    release();
    await task.settled();
    expect(sent).toHaveLength(600);
  });
});
