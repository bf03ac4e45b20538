import { expect, test } from "bun:test";
import { INVITATIONS_TO_CACHE } from "../support/caching.ts";
import { describeWith } from "../support/needs.ts";
import { protect, startNginx } from "./support.ts";

const answering = (headers, folder = "") => `${folder}/headers?${new URLSearchParams(headers)}`;
const RULES = { PUBLIC_PATHS: "/public/*", ROLE_PATHS: "/admin/*=admin" };

describeWith(["node"], "the browser's cache", () => {
  test("may keep a plain asset as the app says, and nothing else", async () => {
    const { user, change } = await protect(RULES);
    await change({ roles: ["admin"] });
    const policy = async (said, headers = {}, folder = "") => {
      const answer = await user.get(
        answering({ "cache-control": "public, max-age=60, s-maxage=90", ...said }, folder),
        { headers },
      );
      return [answer.headers.get("cache-control"), answer.headers.get("vary")];
    };
    const never = ["private, no-store", null];
    const kept = (directives) => [`private, ${directives}`, "Cookie, Accept"];
    const image = { "content-type": "image/png" };

    for (const type of ["text/html", "application/pdf", "text/x-json", "text/csv", "video/mp4"])
      expect(await policy({ "content-type": type }, { "sec-fetch-dest": "image" })).toEqual(never);
    for (const type of ["image/png", "text/css", "text/javascript; charset=utf-8", "font/woff2"])
      expect(await policy({ "content-type": type })).toEqual(kept("max-age=60"));
    expect(await policy(image, { accept: "text/html,image/png" })).toEqual(never);
    expect(await policy(image, {}, "/admin")).toEqual(kept("no-cache"));
    expect(await policy({ ...image, "cache-control": "no-store" }, {}, "/admin")).toEqual(
      kept("no-cache, no-store"),
    );
    expect(await policy({ ...image, "cache-control": "public", expires: "0" })).toEqual(kept("max-age=0"));
    expect(await policy({ status: 304 }, { "sec-fetch-dest": "document" })).toEqual(never);
    expect(await policy({ status: 304 }, { "sec-fetch-dest": "script" })).toEqual(kept("max-age=60"));
  });
});

describeWith(["node", "nginx"], "a shared cache in front", () => {
  test("keeps what a stranger was given on a public path, and nothing that a user was", async () => {
    const { app, user } = await protect(RULES);
    const front = await startNginx(
      `location / { proxy_pass ${app.url}; proxy_cache all; proxy_cache_valid 1h; add_header X-Cache $upstream_cache_status; }`,
      { http: "proxy_cache_path cache keys_zone=all:1m;" },
    );
    const [member, stranger] = [user.copy(front), app.client().copy(front)];
    for (const invitation of [
      {},
      ...Object.entries(INVITATIONS_TO_CACHE).map(([name, value]) => ({ [name]: value })),
    ]) {
      for (const type of ["text/html", "image/png"]) {
        const said = { "content-type": type, ...invitation };
        expect((await member.get(answering(said))).text).toBe(`For ${user.id}`);
        expect((await stranger.get(answering(said))).status).toBe(401);

        const open = answering(said, "/public");
        expect((await member.get(open)).text).toBe(`For ${user.id}`);
        expect((await stranger.get(open)).text).toBe("For anyone");
        expect((await stranger.get(open)).headers.get("x-cache")).toBe("HIT");
      }
    }
  });

  test("is told nothing but Cache-Control", async () => {
    const { user } = await protect();
    const { headers } = await user.get(answering(INVITATIONS_TO_CACHE));
    expect(Object.keys(INVITATIONS_TO_CACHE).filter((name) => headers.has(name))).toEqual(["cache-control"]);
  });
});
