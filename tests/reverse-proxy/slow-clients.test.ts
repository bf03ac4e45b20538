import { expect, test } from "bun:test";
import { openDownload } from "../support/download.ts";
import { describeWith } from "../support/needs.ts";
import { eventually } from "../support/net.ts";
import { newId, noteOf, openRaw, protect } from "./support.ts";

const MB = 1024 * 1024;
const cuts = (app) => app.output.split("\n").filter((line) => line.includes("A transfer was cut short"));

describeWith(["node"], "a download", () => {
  // Bun's idle timeout runs on its own clock, so this has to wait it out.
  test("arrives whole after a pause that is longer than a connection may idle", async () => {
    const { app, cookie } = await protect();
    // Some end while the last of them is with Bun, some while it is with the kernel, and some long before.
    const sizes = [MB, ...Array.from({ length: 12 }, (_, step) => (28 + step) * 128 * 1024), 20 * MB];
    const downloads = await Promise.all(
      sizes.map((size) => openDownload(app, `/download?bytes=${size}`, { cookie })),
    );
    await Bun.sleep(37_000);
    for (const download of downloads) await download.read();
    expect(downloads.map(({ isWhole, bytes }) => isWhole && bytes)).toEqual(sizes);
    expect(cuts(app)).toEqual([]);
  }, 120_000);

  test("goes on for as long as the client reads, even if Postern has no room to write", async () => {
    const { app, cookie } = await protect({ UPSTREAM_TIMEOUT_SECONDS: "5" });
    const download = await openDownload(app, `/download?bytes=${50 * MB}`, { cookie });
    await download.read({ bytesPerSecond: 180_000, seconds: 14 });
    await download.read();
    expect([download.isWhole, download.bytes, cuts(app)]).toEqual([true, 50 * MB, []]);
  });

  test("that is not read is given up and logged, and cannot pass for whole", async () => {
    const { app, cookie } = await protect({ UPSTREAM_TIMEOUT_SECONDS: "1" });
    const id = newId();
    const download = await openDownload(app, `/download?bytes=${50 * MB}&id=${id}`, { cookie });
    await eventually(async () => (await noteOf(id)).closed);
    // It resolves only once Postern has let go of every connection, or has waited 15 seconds for them.
    const startedAt = performance.now();
    await app.stop();
    expect(performance.now() - startedAt).toBeLessThan(14_000);
    await download.read();
    expect(download.isWhole).toBe(false);
    expect(cuts(app)).toEqual([expect.stringMatching(/stopped reading.*\/download\b(?!\?)/)]);
  });

  test("or an upload is logged when its client leaves, or its session ends", async () => {
    const { app, user, cookie } = await protect();
    const id = newId();
    const path = `/download?bytes=${50 * MB}`;
    const [left, revoked] = [
      await openDownload(app, path, { cookie }),
      await openDownload(app, path, { cookie }),
    ];
    const upload = await openRaw(
      app,
      `PUT /upload?id=${id} HTTP/1.1\r\nHost: a\r\nCookie: ${cookie}\r\nContent-Length: 9\r\n\r\npart`,
    );
    await eventually(() => noteOf(id));
    left.leave();
    upload.resetAndDestroy();
    await eventually(() => cuts(app).length === 2);
    await user.post("/auth/logout");
    await eventually(() => cuts(app).length === 3);
    await revoked.read();
    expect(revoked.isWhole).toBe(false);
  });
});
