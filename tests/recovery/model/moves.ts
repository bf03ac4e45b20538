// What people can do. A move does nothing if its actor lacks what it takes. `pick` is a random number to choose with.

import { ABROAD, FIREFOX, HOME } from "../../risk/support.ts";
import { totpCode } from "../../support/app.ts";
import { Client } from "../../support/client.ts";
import { eventually } from "../../support/net.ts";
import { addApp, authorizeApp, narrowApp, powersOfSecret, ROLE, restoreApp } from "./apps.ts";
import { addPasskey, present, presentAlone, voucher } from "./passkeys.ts";
import { arriveByProvider, link, subjectOf, unlink } from "./providers.ts";
import { powersOfCaller } from "./reach.ts";
import { checkLink, checkReset, checkUndo, isNewDevice, rule } from "./rules.ts";
import { newApp, newClient, unique } from "./world.ts";

const choose = (items, pick) => [...items].at(-1 - (pick % Math.max(1, [...items].length)));
const newPassword = () => unique("a passphrase numbered ");

/** The actor's best answer to a challenge, and whether the model says that it is good. */
function secondFactor(world, actor) {
  const { totp, codes } = world.factors;
  if (actor.totps.has(totp)) {
    world.site.clock.advance({ seconds: 30 });
    return { method: "totp", code: totpCode(totp, world.now.time), isGood: true };
  }
  const code = [...actor.codes].find((each) => codes.has(each)) ?? [...actor.codes].at(-1);
  return code && { method: "recovery_code", code, isGood: codes.has(code) };
}

function judge(world, { code, isGood }, { status }) {
  if (status !== 429)
    rule(1, (status === 200) === isGood, `a ${isGood ? "good" : "dead"} code gave ${status}`);
  if (status === 200) world.factors.codes.delete(code);
}

/** Ends a sign-in whose first step gave `answer`. Every way in comes through here. */
export async function finishSignIn(world, actor, device, first) {
  let answer = first;
  rule(
    1,
    answer.status !== 200 || !world.factors.required || first.isTwoFactors,
    "a sign-in skipped the second factor",
  );
  if (answer.code === "mfa_required") {
    const factor = secondFactor(world, actor);
    const passkey = actor.passkeys.findLast(({ isRemoved }) => !isRemoved);
    if (!(factor || passkey) || answer.body.methods.includes("email")) return void (await world.look());
    if (passkey && !factor?.isGood) {
      answer = await present(world, device.client, passkey);
      rule(7, answer.status === 200 || answer.status === 429, "a passkey was refused as a second factor");
    } else {
      answer = await device.client.post("/auth/mfa/verify", factor);
      judge(world, factor, answer);
    }
  }
  if (answer.status === 200) {
    first.onSuccess?.();
    watchSession(world, actor, device.client);
    device.firstSeen ??= world.now;
    Object.assign(actor, { device, since: world.now });
  }
  await world.look();
  return answer.status === 200;
}

/** As it is now: a later sign-in on that device replaces it. */
function watchSession(world, { name }, client) {
  const copy = client.copy();
  world.reach.watch(`${name}'s session`, () => powersOfCaller(copy), { followsGrants: true });
}

async function signInByPasskey(world, actor, pick) {
  const passkey = choose(actor.passkeys, pick);
  if (!passkey) return false;
  const device =
    actor.device?.client.constructor === Client ? actor.device : { client: newClient(world.site.url) };
  const answer = await presentAlone(world, device.client, passkey);
  return finishSignIn(world, actor, device, { ...answer, isTwoFactors: true });
}

async function signIn(world, actor, device = actor.device ?? { client: newClient(world.site.url) }) {
  if (!actor.password) return false;
  const answer = await device.client.post("/auth/login", {
    email: world.account.email,
    password: actor.password,
  });
  return finishSignIn(world, actor, device, answer);
}

/** Anyone may ask for the code, but only a reader of the mailbox gets it. */
async function signInByMail(world, actor) {
  const device = actor.device ?? { client: newClient(world.site.url) };
  const { email } = world.account;
  const isFirstProof = !world.account.email_verified && (await device.client.check()) !== 200;
  await device.client.post("/auth/email/login", { email });
  const mail = (await world.look()).find(
    ({ to, subject }) => actor.mailboxes.has(to) && /sign-in code/.test(subject),
  );
  if (!mail) return false;
  const answer = await device.client.post("/auth/email/login/verify", { token: mail.token });
  world.proved.add(email);
  function onSuccess() {
    if (!isFirstProof) return;
    world.endKeys();
    world.links.endAll();
    world.passkeys.suspendAll();
  }
  return finishSignIn(world, actor, device, { ...answer, onSuccess });
}

async function signInByProvider(world, actor) {
  // It takes a browser.
  const device =
    actor.device?.client.constructor === Client ? actor.device : { client: newClient(world.site.url) };
  const answer = await arriveByProvider(world, actor, device.client);
  return answer !== undefined && finishSignIn(world, actor, device, answer);
}

/** Makes the actor's session a recent one if they can, by re-authenticating or by signing in. */
async function ready(world, actor) {
  const client = actor.device?.client;
  const probe = await client?.delete("/auth/sessions/none");
  if (probe?.code === "not_found") return true;
  if (probe?.code !== "reauth_required")
    return (
      (await signIn(world, actor)) ||
      (await signInByMail(world, actor)) ||
      (await signInByPasskey(world, actor, 0)) ||
      signInByProvider(world, actor)
    );
  const factor = world.factors.required ? secondFactor(world, actor) : undefined;
  const answer = await client.post("/auth/reauth", { password: actor.password ?? "unknown", ...factor });
  if (factor && answer.code !== "invalid_credentials") judge(world, factor, answer);
  await world.look();
  return answer.status === 200;
}

/** A move that needs a recent session. Its notices tell of that session's sign-in. */
export const signedIn = (move) => async (world, actor, pick) => {
  if (!(await ready(world, actor))) return;
  await move(world, actor, actor.device.client, pick);
  await world.look(actor.since);
};

function keepCodes(actor, codes) {
  for (const code of codes) actor.codes.add(code);
  return new Set(codes);
}

function noteFactor(world, actor, codes, factor) {
  world.changeFactors({
    ...factor,
    required: true,
    by: actor.device,
    wasNew: isNewDevice(world, actor.device),
    ...(codes && { codes: keepCodes(actor, codes) }),
    ...(!world.factors.required && { first: { ...world.now, device: actor.device } }),
  });
}

/** The client is made on first use, as 0.1.0 has none. */
async function withApp(world) {
  if (!world.app) {
    world.app = await addApp(world);
    world.reach.watch("the client's secret", () => powersOfSecret(world.app), { followsGrants: true });
  }
  return world;
}

async function follow(world, actor, mail) {
  const before = world.account;
  const { token, page } = mail;
  const password = newPassword();
  const [path, body] = {
    "not-me": ["/auth/not-me", { token }],
    reset: ["/auth/password/reset", { token, new_password: password }],
    verify: ["/auth/email/verify", { token, password: actor.password }],
  }[page];
  const answer = await newClient(world.site.url).post(path, body);
  const isDone = answer.status === 200;
  if (isDone && page !== "verify") world.endKeys();
  if (isDone && page === "reset") actor.password = password;
  if (isDone && page !== "not-me" && !mail.wasHandedOver) world.proved.add(mail.to);
  const isReset = isDone && page === "reset";
  if (isReset && mail.wasHandedOver) world.suspendAll();
  else if (isReset && !before.email_verified) world.links.endAll();
  if (isReset) for (const kind of [world.links, world.passkeys]) kind.suspendNew(world.now);
  if (isDone && page === "not-me")
    for (const kind of [world.links, world.passkeys]) await kind.undo(world, mail);
  const mails = await world.look(page === "verify" ? mail.since : undefined);
  if (isReset) checkReset(world);
  checkLink(world, mail, before, answer.status);
  if (page === "not-me") checkUndo(world, mail, before, answer, mails);
  else if (world.account.email !== before.email) noteMove(world, before);
  return mails;
}

/** Links to an address that was never verified end with a move, and moving back voids those sent meanwhile. */
function noteMove(world, before) {
  const earliestHere = world.mails.find(({ to, page }) => to === world.account.email && page === "not-me");
  for (const mail of world.mails) {
    if (!before.email_verified || (mail.step > earliestHere?.step && mail.to !== earliestHere.to))
      mail.mayBeVoid = true;
  }
}

const linksOf = (world, actor, page) =>
  world.mails.filter(
    (mail) =>
      mail.token && actor.mailboxes.has(mail.to) && (page ? mail.page === page : mail.page !== "email"),
  );

async function followNewest(world, actor, page) {
  const mail = linksOf(world, actor, page).at(-1);
  if (mail) await follow(world, actor, mail);
}

export const MOVES = {
  signIn: (world, actor) => signIn(world, actor),
  signInElsewhere: (world, actor) => signIn(world, actor, { client: newClient(world.site.url) }),
  signInFromApp: (world, actor) => signIn(world, actor, { client: newApp(world.site.url) }),
  signInByMail,
  signInByProvider,
  signInByPasskey,
  link: signedIn(link),
  unlink: signedIn(unlink),
  authorizeApp: signedIn(async (world, actor, client, pick) => {
    if (client.constructor === Client) await authorizeApp(await withApp(world), actor, client, pick);
  }),

  makeKey: signedIn(async (world, actor, client) => {
    const { roles } = world.account;
    const { key, id, expires_at } = (await client.post("/auth/keys", { name: "Script", roles })).body;
    if (!key) return;
    const script = newClient(world.site.url, { headers: { authorization: `Bearer ${key}` } });
    const watched = world.reach.watch(`${actor.name}'s key`, () => powersOfCaller(script));
    world.keys.push({ client: script, id, watched, expiresAt: Date.parse(expires_at) });
  }),

  enrol: signedIn(async (world, actor, client) => {
    const { secret: totp } = (await client.post("/auth/mfa/totp")).body;
    if (!totp) return;
    const { body } = await client.post("/auth/mfa/totp/confirm", { code: totpCode(totp, world.now.time) });
    actor.totps.add(totp);
    noteFactor(world, actor, body.recovery_codes, { totp });
  }),

  addPasskey: signedIn(async (world, actor, client) => {
    const added = await addPasskey(world, actor, client);
    if (added) noteFactor(world, actor, added.codes, { isPasskey: true });
  }),

  /** Whoever is signed in keeps one of the suspended passkeys, and every suspended key. */
  keep: signedIn(async (world, actor, client, pick) => {
    for (const key of world.keys.filter(({ isSuspended, isEnded }) => isSuspended && !isEnded)) {
      if ((await client.post(`/auth/keys/${key.id}/keep`)).status !== 200) continue;
      key.isSuspended = false;
      // A suspension is a question to the owner, and no end of access.
      Object.assign(key.watched, { lost: new Set(), last: [] });
    }
    const suspended = world.account.factors.passkeys.filter((each) => each.suspended);
    const passkey = world.passkeys.all.find(({ id }) => id === choose(suspended, pick)?.id);
    const answer = passkey && (await client.post(`/auth/passkeys/${passkey.id}/keep`));
    if (answer?.status !== 200) return;
    Object.assign(passkey, { isSuspended: false, mayBeSuspended: false, kept: world.now });
    passkey.vouchers.push(voucher(world, actor));
    if (world.factors.required) return;
    passkey.added = world.now;
    noteFactor(world, actor, answer.body.recovery_codes, { isPasskey: true });
  }),

  removeFactor: signedIn(async (world, _actor, client) => {
    if ((await client.delete("/auth/mfa/totp")).status !== 204) return;
    const wasLast = world.passkeys.present.length === 0;
    world.changeFactors({ totp: undefined, ...(wasLast && { required: false, codes: new Set() }) });
  }),

  replaceCodes: signedIn(async (world, actor, client) => {
    const { recovery_codes } = (await client.post("/auth/mfa/recovery-codes")).body;
    if (recovery_codes) world.changeFactors({ codes: keepCodes(actor, recovery_codes) });
  }),
  changePassword: signedIn(async (_world, actor, client) => {
    const input = { current_password: actor.password ?? "unknown", new_password: newPassword() };
    if ((await client.post("/auth/password/change", input)).status === 200)
      actor.password = input.new_password;
  }),
  move: signedIn(async (world, actor, client, pick) => {
    const new_email = (pick % 3 === 1 && choose(actor.mailboxes, pick)) || world.newAddress(actor);
    if ((await client.post("/auth/email/change", { new_email })).status !== 202) return;
    const { token } = (await world.look(actor.since)).find(({ page }) => page === "verify");
    const before = world.account;
    if ((await client.post("/auth/email/verify", { token })).status !== 200) return;
    world.proved.add(new_email);
    await world.look(actor.since);
    noteMove(world, before);
  }),
  verify: (world, actor) => followNewest(world, actor, "verify"),
  async reset(world, actor) {
    await newClient(world.site.url).post("/auth/password/forgot", { email: world.account.email });
    await world.look();
    await followNewest(world, actor, "reset");
  },
  async followAnyLink(world, actor, pick) {
    const mail = choose(linksOf(world, actor), pick);
    if (mail) await follow(world, actor, mail);
  },
  /** "This wasn't me", the reset that it starts, and a sign-in. */
  async disown(world, actor, pick) {
    const mail = choose(linksOf(world, actor, "not-me"), pick);
    if (!mail) return;
    await follow(world, actor, mail);
    await followNewest(world, actor, "reset");
    await signIn(world, actor);
  },
  async flood(world, actor) {
    if (!actor.password || world.factors.required) return;
    for (const letter of "abcdefghijkl") {
      const headers = { "accept-language": `${letter}${"abcdefghijklmnopqrstuvwxyz"[world.step % 26]}` };
      await signIn(world, actor, { client: newClient(world.site.url, { ...HOME, headers }) });
    }
  },
  /** The actor gets hold of the one thing that they are named after. */
  async steal(world, actor, pick) {
    const { owner } = world.actors;
    const former = [...owner.mailboxes].filter((address) => address !== world.account.email);
    if (actor.name === "password") actor.password = owner.password;
    if (actor.name === "mailbox" && owner.mailboxes.has(world.account.email))
      actor.mailboxes.add(world.account.email);
    if (actor.name === "old mailbox" && former.length > 0) actor.mailboxes.add(choose(former, pick));
    if (actor.name === "recovery code" && owner.codes.size > 0)
      actor.codes = new Set([choose(owner.codes, pick)]);
    if (actor.name === "passkey") actor.passkeys = owner.passkeys.slice(-1);
    if (actor.name === "identity") actor.subject = subjectOf(world, owner);
    if (actor.name === "cookie") await stealCookie(world, actor, pick % 2 === 0);
  },
};

/** Or the token, if the owner is in an app. */
async function stealCookie(world, thief, isAbroad) {
  const { owner } = world.actors;
  const { session_id } = owner.device.client.cookies;
  const from = isAbroad ? ABROAD : { ...HOME, userAgent: FIREFOX };
  const { authorization } = owner.device.client.headers;
  const client = authorization
    ? newApp(world.site.url, { ...from, headers: { authorization } })
    : newClient(world.site.url, { ...from, cookies: { session_id } });
  const thefts = async () =>
    (await world.admin.get(`/auth/admin/audit?type=theft_suspected&user_id=${world.account.id}`)).body.events
      .length;
  if (owner.since.isTheft || (await owner.device.client.check()) !== 200) return;
  const seen = await thefts();
  await client.check();
  if (isAbroad) {
    await eventually(async () => (await thefts()) > seen, "the theft to be seen");
    owner.since = { ...world.now, isTheft: true };
  }
  // They share one session, and with it the point that its notices go back to.
  Object.assign(thief, { device: { client, firstSeen: world.now }, since: owner.since });
  await world.look();
}

const asAdmin = (move) => async (world, _actor, pick) => {
  await move(world, world.admin, pick);
  for (const mail of await world.look()) mail.isByAdmin = true;
};

export const ADMIN_MOVES = {
  disable: asAdmin(async (world, admin) => {
    await admin.patch(world.path, { disabled: true });
    world.endKeys();
  }),
  enable: asAdmin((world, admin) => admin.patch(world.path, { disabled: false })),
  giveRole: asAdmin((world, admin) => admin.patch(world.path, { roles: [ROLE] })),
  takeRole: asAdmin((world, admin) => admin.patch(world.path, { roles: [] })),
  narrowApp: asAdmin(async (world, _admin, pick) => narrowApp(await withApp(world), pick)),
  restoreApp: asAdmin(async (world) => restoreApp(await withApp(world))),

  giveBack: asAdmin(async (world, admin, pick) => {
    const email = choose(world.actors.owner.mailboxes, pick);
    if (email !== world.account.email) world.endKeys();
    const { body } = await admin.patch(world.path, { email, email_verified: true });
    rule(3, body.email === email, "an administrator could not set the address");
    world.proved.add(email);
    world.suspendAll();
    for (const mail of world.mails) mail.voidedByAdmin = true;
  }),
  resetFactors: asAdmin(async (world, admin) => {
    if (!world.factors.required) return;
    await admin.delete(`${world.path}/factors/all`);
    world.forgetFactors();
    world.passkeys.removeAll();
  }),
  /** Where there is no mail server, the administrator passes a reset link on to whoever has the account. */
  async handOverLink(world) {
    const { link } = (await world.admin.copy(world.site.urlWithoutMail).post(`${world.path}/reset`)).body;
    world.suspendAll();
    // The copy that development would print reaches no mailbox.
    await world.site.collectMail();
    const mail = { token: new URL(link).searchParams.get("token"), page: "reset", wasHandedOver: true };
    await follow(world, world.actors.owner, mail);
  },
};

/** These moves only take something away. */
export const TAKING = ["disable", "takeRole", "narrowApp", "resetFactors", "removeFactor", "unlink"];
/** These undo one of those. */
export const GIVING = ["enable", "giveRole", "restoreApp", "enrol", "addPasskey", "link", "keep"];

export async function wait(world, _actor, pick) {
  world.site.clock.advance([{ minutes: 20 }, { days: 2 }, { days: 4, hours: 1 }, { days: 20 }][pick % 4]);
}
