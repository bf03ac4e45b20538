import { Webhook } from "standardwebhooks";
import { findAccount } from "../../src/core/users/store.ts";
import { queueEvents } from "../../src/features/webhooks/queue.ts";
import { ADMIN_TOKEN, bearer } from "../admin/staff.ts";
import { startPostern } from "../support/app.ts";
import { endOfTest } from "../support/cleanup.ts";
import { eventually } from "../support/net.ts";

export const WEBHOOK_SECRET = `whsec_${Buffer.alloc(32, 7).toBase64()}`;
export const DELIVERIES = "/auth/admin/webhooks";
export const EVERY_EVENT = "user.created,user.updated,user.deleted,session.created,session.ended";

/** An app's endpoint. It keeps every request, and gives what `answer` does. */
export function startReceiver() {
  const receiver = { requests: [], answer: () => new Response(null, { status: 204 }) };
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      const body = await request.text();
      const headers = Object.fromEntries(request.headers);
      receiver.requests.push({ id: headers["webhook-id"], headers, body, event: JSON.parse(body) });
      return receiver.answer(JSON.parse(body));
    },
  });
  endOfTest.add(() => server.stop(true));
  return Object.assign(receiver, { url: `${server.url}hooks` });
}

export const verified = ({ body, headers }, secret = WEBHOOK_SECRET) =>
  new Webhook(secret).verify(body, headers);

export const refusing = (status, headers) => () => new Response("no", { status, headers });

export async function startWithReceiver(dialect, settings) {
  const receiver = startReceiver();
  const app = await startPostern(dialect, {
    ADMIN_TOKEN,
    WEBHOOK_SECRET,
    WEBHOOK_URL: receiver.url,
    ...settings,
  });
  const admin = bearer(app);
  const deliveries = async (query = "") => (await admin.get(`${DELIVERIES}?${query}`)).body.deliveries;
  // Moving the clock wakes nothing.
  const soon = (probe) =>
    eventually(() => {
      app.services.scheduler.wake("webhook");
      return probe();
    }, probe.toString());
  return {
    app,
    receiver,
    admin,
    deliveries,
    /** The events since the last call, in the order of their arrival, once nothing is pending. */
    async events() {
      await soon(async () => (await app.count("webhook_deliveries", "status = 'pending'")) === 0);
      return receiver.requests.splice(0).map(({ event }) => event);
    },
    /** The newest delivery, once its attempt of this number has failed. */
    failure: (attempt) =>
      soon(async () => {
        const failures = app.output.match(/A webhook failed/g) ?? [];
        if (failures.length < attempt) return undefined;
        // Batches take turns, so the failure has been written when this one is through.
        await app.services.db.batches.transaction(async () => {});
        return (await deliveries())[0];
      }),
  };
}

/** Gives a server without webhooks a delivery about the user, and says its id. */
export async function addDelivery(app, user) {
  const config = { ...app.services.config, WEBHOOK_EVENTS: ["user.created"] };
  await app.services.db.transaction(async (tx) =>
    queueEvents({ ...app.services, config }, tx, [
      { type: "user.created", user: await findAccount(tx, user.id) },
    ]),
  );
  return Number((await app.sql("select max(id) as id from webhook_deliveries"))[0].id);
}
