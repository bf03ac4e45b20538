import { expect, test } from "bun:test";
import { eventsOf, startWithAdmin } from "../admin/staff.ts";
import { at, linksOf } from "../console/support.ts";
import { onEachDatabase } from "../support/needs.ts";

const ANN = "ann@example.com";

onEachDatabase("searching the audit log for an email address", (dialect) => {
  async function start() {
    const { app, admin } = await startWithAdmin(dialect);
    const ids = async (query) => (await eventsOf(admin, query)).map(({ id }) => id);
    const move = async ({ id }, email) =>
      expect((await admin.patch(`/auth/admin/users/${id}`, { email })).status).toBe(200);
    const guess = (email) => app.logIn({ email, password: "not the password" });
    return { app, admin, ids, move, guess, ann: await app.signUp({ email: ANN, userAgent: "Lynx/2.9" }) };
  }

  test("finds no one whose address only resembles it, in the API, the console or an export", async () => {
    const { app, admin, ids, guess, ann } = await start();
    for (const email of ["mary.ann@example.com", "ann@example.com.au", "ann.example@com.org"])
      await app.signUp({ email, userAgent: ANN });
    await guess("x+ann@example.com");
    const own = await ids({ user_id: ann.id });
    expect(own).toHaveLength(2);
    for (const q of [
      ANN,
      " ANN@Example.com ",
      `<${ANN}>`,
      `"${ANN}"`,
      `mailto:${ANN}`,
      `${ANN}.`,
      `${ANN} ${ANN}`,
    ])
      expect(await ids({ q }), q).toEqual(own);
    expect(await ids({ q: "nn@example.com" })).toEqual([]);

    const paths = [at("audit"), at("audit/export"), "/auth/admin/audit/export"];
    for (const path of paths) {
      const { text } = await admin.get(`${path}?q=${ANN}`);
      expect(text.match(/[\w.+]*ann[\w.]*@[\w.]+/g).filter((found) => found !== ANN)).toEqual([]);
      expect(text).toMatch(/signup|Account created/);
    }
  });

  test("finds the account under every address that it has had, by any of them", async () => {
    const { app, ids, move, ann } = await start();
    await move(ann, "ann@bücher.de");
    await app.logIn({ ...ann, email: "ann@bücher.de" });
    await move(ann, "lee@example.org");
    const own = await ids({ user_id: ann.id });
    expect(own).toHaveLength(5);
    for (const q of [ANN, "ann@xn--bcher-kva.de", "lee@example.org", `${ANN} lee@example.org`])
      expect(await ids({ q }), q).toEqual(own);
    expect(await ids({ q: "lynx lee@example.org" })).toEqual(own.slice(-2));
    expect(await ids({ q: "lee@example.org", type: "signup" })).toEqual(own.slice(-1));
    expect(await ids({ q: ANN, user_id: ann.id + 1 })).toEqual([]);
    expect(await ids({ email: ANN })).toEqual(own.slice(-2));
  });

  test("finds only the latest of two accounts that have had it, and the console offers the other", async () => {
    const { app, admin, ids, move, ann } = await start();
    await move(ann, "lee@example.org");
    const second = await app.signUp({ email: ANN });
    expect(await ids({ q: ANN })).toEqual(await ids({ user_id: second.id }));
    await move(second, "second@example.org");
    expect(await ids({ q: ANN })).toEqual(await ids({ user_id: second.id }));
    expect(await ids({ q: `${ANN} lee@example.org` })).toEqual([]);

    expect(linksOf(await admin.get(at("audit", { q: ANN })))).toContain(at("audit", { email: ANN }));
    expect(new Set((await eventsOf(admin, { email: ANN })).map(({ user_id }) => user_id))).toEqual(
      new Set([ann.id, second.id]),
    );
  });

  test("includes attempts on the address while it had no account, in order on every page", async () => {
    const { app, admin, move, guess, ann } = await start();
    await guess("lee@example.org");
    await app.logIn(ann);
    await guess("lee@example.org");
    await move(ann, "lee@example.org");
    await guess(ANN);
    await guess("lee@example.org");
    for (const limit of [1, 2, 3, 50]) {
      const found = [];
      for (let cursor = ""; cursor !== null; ) {
        const { body } = await admin.get(
          `/auth/admin/audit?q=lee@example.org&limit=${limit}&cursor=${cursor}`,
        );
        found.push(...body.events.map(({ user_id }) => user_id));
        cursor = body.next_cursor;
      }
      expect(found).toEqual([ann.id, ann.id, null, ann.id, null, ann.id, ann.id]);
    }
  });

  test("finds nothing of a deleted account, and part of an address still matches as words", async () => {
    const { app, admin, ids, ann } = await start();
    const mary = await app.signUp({ email: "mary.ann@example.com" });
    await admin.delete(`/auth/admin/users/${ann.id}`);
    expect(await ids({ q: ANN })).toEqual([]);
    expect(await ids({ q: "ann@example" })).toEqual(await ids({ user_id: mary.id }));
  });
});
