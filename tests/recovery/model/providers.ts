// A provider that vouches for no address, at which every actor has an identity, and what the model knows of the links.
import { isNewDevice, rule, WEEK } from "./rules.ts";

export class Links {
  /** By subject: `{ usedAt, needsMailbox }`. */
  linked = new Map();
  /** What can still be undone: `{ step, time, sub, wasLinked }`. */
  changes = [];

  set(world, sub, isLinked, device) {
    this.changes.push({ ...world.now, sub, wasLinked: this.linked.has(sub) });
    if (isLinked) this.linked.set(sub, { newAt: isNewDevice(world, device) ? world.now.time : undefined });
    else this.linked.delete(sub);
  }

  /** An administrator has stepped in. */
  suspendAll() {
    for (const link of this.linked.values()) link.needsMailbox = true;
  }

  /** After a reset that the user asked for. */
  suspendNew({ time }) {
    for (const link of this.linked.values()) link.needsMailbox ||= time - link.newAt < WEEK;
  }

  endAll() {
    this.linked.clear();
    this.changes = [];
  }

  /** After a "this wasn't me" link that worked. */
  async undo(world, { since }) {
    const isUndone = ({ step, time }) => step >= since.step && world.now.time - time < WEEK;
    const undone = this.changes.filter(isUndone);
    this.changes = this.changes.filter((change) => !isUndone(change));
    for (const { sub, wasLinked } of undone.toReversed()) {
      if (wasLinked) this.linked.set(sub, { needsMailbox: true });
      else this.linked.delete(sub);
    }
    for (const link of this.linked.values()) if (link.usedAt >= since.step) link.needsMailbox = true;
    if (undone.length + this.linked.size === 0) return;
    const { identities } = (await world.admin.get(`${world.path}/export`)).body;
    const [found, expected] = [identities.map(({ subject }) => subject), [...this.linked.keys()]];
    rule(2, found.sort().join() === expected.sort().join(), `[${found}] are linked, and not [${expected}]`);
  }
}

/** Their own, unless they have stolen the owner's. */
export const subjectOf = (world, actor) => actor.subject ?? `${actor.name} of ${world.account.id}`;

export async function link(world, actor, client) {
  const sub = subjectOf(world, actor);
  const { url } = (await client.post("/auth/social/acme/link")).body;
  if (!url) return;
  const before = (await client.get("/auth/identities")).body.identities.find(
    ({ subject }) => subject === sub,
  );
  const { status } = await client.get(world.site.provider.approve(url, { sub }));
  if (status === 303 && (!before || before.suspended)) world.links.set(world, sub, true, actor.device);
}

export async function unlink(world, _actor, client, pick) {
  const { identities = [] } = (await client.get("/auth/identities")).body;
  const identity = identities[pick % identities.length];
  if (identity && (await client.delete(`/auth/identities/${identity.id}`)).status === 204)
    world.links.set(world, identity.subject, false);
}

/** The first step of a sign-in, with the mailed code if one is due and they can read it. It answers as the API would. */
export async function arriveByProvider(world, actor, client) {
  const sub = subjectOf(world, actor);
  const location = (await client.get("/auth/social/acme")).headers.get("location");
  if (!location) return undefined;
  let answer = await client.get(world.site.provider.approve(location, { sub }));
  const pageOf = ({ headers }) => /\/ui\/(\w+)/.exec(headers.get("location") ?? "")?.[1];
  const known = world.links.linked.get(sub);
  const mails = pageOf(answer) === "social" ? await world.look() : [];
  const mail = mails.find(({ subject }) => /Confirm your email/.test(subject));
  const readsCode = mail && actor.mailboxes.has(mail.to);
  if (readsCode) {
    const code = /code is (\d{6})/.exec(mail.paragraphs[0])[1];
    answer = await client.request("POST", "/auth/ui/social", { form: { intent: "code", code } });
    world.proved.add(mail.to);
  }

  const page = pageOf(answer);
  if (page !== "account" && page !== "mfa") {
    const isExcused = !known || world.account.disabled || answer.status === 429 || (mail && !readsCode);
    return void rule(2, isExcused, `a linked identity was turned away with ${answer.status}`);
  }
  rule(2, known, "an identity that is not linked got in");
  rule(7, readsCode || !known.needsMailbox, "an identity in doubt got in without the mailbox");
  known.usedAt = world.step;
  const methods = world.factors.required ? [] : ["email"];
  const answered = page === "account" ? { status: 200 } : { code: "mfa_required", body: { methods } };
  return { ...answered, onSuccess: () => Object.assign(known, { needsMailbox: false }) };
}
