import { expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { NEW_PASSWORD } from "../accounts/steps.ts";
import { bearer, eventsOf, USERS } from "../admin/staff.ts";
import { signInByCode } from "../email-code/support.ts";
import { postern } from "../importing/support.ts";
import { ABROAD, HOME } from "../risk/support.ts";
import { PASSWORD } from "../support/app.ts";
import { tempFolder } from "../support/cleanup.ts";
import { onEachDatabase } from "../support/needs.ts";
import {
  ADA,
  disown,
  EVE,
  endOf,
  giveAddress,
  identitiesOf,
  me,
  start,
  TRUSTED,
  typeMailedCode,
} from "./support.ts";

const ONLY_PROVIDERS = { PASSWORD_SIGN_IN: "off" };

async function unlink(client, { sub }) {
  const { id } = (await identitiesOf(client)).find(({ subject }) => subject === sub);
  expect((await client.delete(`/auth/identities/${id}`)).status).toBe(204);
}

/** The provider alone does not let them in, and does not tell them the address. With the mailed code it does. */
async function expectSuspended({ app, visit }, person, email) {
  const client = await visit(person);
  expect([endOf(client.answer), await client.check()]).toEqual(["social", 401]);
  expect((await client.get("/auth/ui/social")).text).not.toContain(email);
  expect(endOf(await giveAddress(client, "mine@example.com"))).toBe("login");
  await typeMailedCode(app, client, email);
  expect((await me(client)).email).toBe(email);
  expect(await (await visit(person)).check()).toBe(200);
  return client;
}

onEachDatabase("recovery with providers", (dialect) => {
  test("“this wasn't me” undoes an intruder's link, and leaves the owner's earlier one", async () => {
    const { app, visit, link } = await start(dialect);
    const owner = await app.signUpVerified();
    await link(owner, ADA);
    await app.mailbox.take(owner.email, /was linked/);
    await link(await app.logIn(owner), EVE);
    await disown(app, owner.email, /was linked/);
    expect((await me(await visit(EVE))).id).not.toBe(owner.id);
    expect((await me(await visit(ADA))).id).toBe(owner.id);
  });

  test("with passwords off, the owner gets back in after a thief swapped the identities", async () => {
    const site = await start(dialect, TRUSTED, ONLY_PROVIDERS);
    const thief = (await site.visit(ADA)).copy();
    await site.link(thief, EVE);
    await unlink(thief, ADA);
    await disown(site.app, ADA.email, /was linked/);
    const owner = await expectSuspended(site, ADA, ADA.email);
    expect((await identitiesOf(owner)).map(({ subject }) => subject)).toEqual([ADA.sub]);
  });

  test("the first proof of the mailbox ends a stranger's identity and its roles", async () => {
    const { app, visit } = await start(dialect, { ...TRUSTED, ROLES: "dev=staff" });
    const squatter = { ...EVE, email: ADA.email, email_verified: false, groups: ["dev"] };
    const stranger = await visit(squatter);
    const token = await app.resetToken(ADA.email);
    await app.client().post("/auth/password/reset", { token, new_password: PASSWORD });
    expect(await stranger.check()).toBe(401);
    expect(endOf((await visit(squatter)).answer)).toBe("email_taken");
    expect((await me(await visit(ADA))).roles).toEqual([]);
  });
});

test("the identity that made the account outlives an undo back to the sign-up", async () => {
  const { app, visit, link } = await start("sqlite", TRUSTED, ONLY_PROVIDERS);
  await link(await visit(ADA), EVE);
  await disown(app, ADA.email, /was linked/);
  expect((await identitiesOf(await visit(ADA))).map(({ subject }) => subject)).toEqual([ADA.sub]);
});

test("a risky sign-in is challenged, and once disowned, the stolen identity alone opens nothing", async () => {
  const site = await start("sqlite", TRUSTED);
  await site.visit(ADA, {}, site.app.client(HOME));
  site.app.clock.advance({ minutes: 30 });
  expect(endOf((await site.visit(ADA, {}, site.app.client(ABROAD))).answer)).toBe("mfa");
  await disown(site.app, ADA.email, /sign-in code/);
  const thief = await site.visit(ADA);
  expect([endOf(thief.answer), await thief.check()]).toEqual(["social", 401]);
});

test("an intruder's identity that the owner unlinked does not come back to life with an undo", async () => {
  const site = await start("sqlite");
  const owner = await site.app.signUpVerified();
  await site.link(await site.app.logIn(owner), EVE);
  await unlink(await site.app.logIn(owner), EVE);
  await disown(site.app, owner.email, /was unlinked/);
  expect(await (await site.visit(EVE)).check()).toBe(401);
});

test("a trusted identity that was unlinked, or whose joining was undone, does not join again by itself", async () => {
  const site = await start("sqlite", TRUSTED);
  const owner = await site.app.signUpVerified({ email: ADA.email });
  await site.visit(ADA);
  await disown(site.app, ADA.email, /was linked/);
  expect(await site.app.count("identities", "unlinked_at is null")).toBe(0);
  const client = await expectSuspended(site, ADA, owner.email);
  await site.app.restart({ EMAIL_SIGN_IN: "on" });
  await unlink(client, ADA);
  await expectSuspended(site, ADA, owner.email);
});

test("with passwords off, undoing an invited user's only link leaves them a way in", async () => {
  const site = await start("sqlite", TRUSTED, ONLY_PROVIDERS);
  await bearer(site.app).post(USERS, { email: ADA.email });
  await site.visit(ADA);
  await disown(site.app, ADA.email, /was linked/);
  await expectSuspended(site, ADA, ADA.email);
});

test("with passwords off, the owner of an address takes it from a stranger by a mailed code", async () => {
  const { app, visit } = await start("sqlite", {}, ONLY_PROVIDERS);
  const squatter = { ...EVE, email: ADA.email };
  const stranger = await visit(squatter);
  const owner = await visit(ADA);
  await typeMailedCode(app, owner, ADA.email);
  expect([await owner.check(), await stranger.check()]).toEqual([200, 401]);
  expect(endOf((await visit(squatter)).answer)).toBe("email_taken");
});

test("an administrator who sets the address shuts out a linked intruder", async () => {
  const { app, visit, link, reauth } = await start("sqlite");
  const user = await app.signUpVerified();
  await link(user, EVE);
  await bearer(app).patch(`${USERS}/${user.id}`, { email: user.email });
  expect(await (await visit(EVE)).check()).toBe(401);
  expect(endOf(await reauth(user, EVE))).toBe("invalid_credentials");
});

test("so does their reset, even if the intruder links while its mail is on the way", async () => {
  const { app, visit, link } = await start("sqlite");
  const user = await app.signUpVerified();
  await bearer(app).post(`${USERS}/${user.id}/reset`);
  await link(user, EVE);
  const { token } = await app.mailbox.take(user.email, /Reset your/);
  expect(
    (await app.client().post("/auth/password/reset", { token, new_password: NEW_PASSWORD })).status,
  ).toBe(200);
  expect(await (await visit(EVE)).check()).toBe(401);
});

test("a restore does not revive an identity that was unlinked after the backup", async () => {
  const site = await start("sqlite");
  const { app } = site;
  const user = await app.signUpVerified();
  await site.link(user, ADA);
  const file = `${tempFolder()}/backup.db`;
  expect((await postern(app, ["backup", file])).code).toBe(0);
  await unlink(user, ADA);
  await app.stop();
  expect(await postern(app, ["restore", file])).toMatchObject({ code: 0 });
  await app.start();
  expect(await identitiesOf(await app.logIn(user))).toEqual([]);
  expect((await me(await site.visit(ADA))).id).not.toBe(user.id);

  // With nothing to compare the backup with, it is suspended.
  await app.stop();
  rmSync(app.settings.DATABASE_URL);
  expect(await postern(app, ["restore", file])).toMatchObject({ code: 0 });
  await app.start();
  await expectSuspended(site, ADA, user.email);
}, 60_000);

async function comeByReset(app) {
  const browser = app.client();
  await browser.post("/auth/password/forgot", { email: ADA.email });
  const { token } = await app.mailbox.take(ADA.email, /reset/i);
  await browser.post("/auth/password/reset", { token, new_password: PASSWORD });
  expect((await browser.post("/auth/login", { email: ADA.email, password: PASSWORD })).status).toBe(200);
  return browser;
}

test.each(["provider", "mailed code", "reset"])(
  "the mailbox does not get past the factor of an invited user who first came by a %s",
  async (way) => {
    const { app, visit } = await start("sqlite", TRUSTED, { EMAIL_SIGN_IN: "on" });
    await bearer(app).post(USERS, { email: ADA.email });
    const ways = {
      provider: () => visit(ADA),
      "mailed code": () => signInByCode(app, ADA.email),
      reset: () => comeByReset(app),
    };
    const owner = await ways[way]();
    await app.enrolTotp(Object.assign(owner, { email: ADA.email }));
    await owner.get("/auth/me/export");
    await disown(app, ADA.email, /exported/);
    const thief = await signInByCode(app, ADA.email);
    expect([thief.answer.code, await thief.check()]).toEqual(["mfa_required", 401]);
  },
);

test("the first proof of the mailbox tells of the identities that it ends, and records them", async () => {
  const { app, visit } = await start("sqlite", {}, { EMAIL_SIGN_IN: "on" });
  await visit(ADA);
  const owner = await signInByCode(app, ADA.email);
  expect(await identitiesOf(owner)).toEqual([]);
  expect((await app.mailbox.take(ADA.email, /was unlinked/)).text).toContain("Acme");
  expect(await eventsOf(bearer(app), { type: "identity_unlinked" })).toMatchObject([
    { actor: "system", details: { provider: "acme" } },
  ]);
});
