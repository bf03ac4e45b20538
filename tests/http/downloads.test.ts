import { expect, test } from "bun:test";
import { auditNow } from "../../src/core/audit/record.ts";
import { startPostern } from "../support/app.ts";
import { openDownload } from "../support/download.ts";

const EXPORTS = ["/auth/admin/audit/export?format=jsonl", "/auth/ui/admin/audit/export?format=csv"];
const [EVENTS, EVENT_BYTES] = [5_000, 2_500];

/** An administrator, and an audit log of over twelve megabytes. */
async function withLongLog() {
  const app = await startPostern();
  const admin = await app.signUp();
  await app.sql("update users set roles = 'admin'");
  const filler = { type: "admin_filler", actor: "system", details: { text: "x".repeat(EVENT_BYTES) } };
  await auditNow(app.services, ...Array(EVENTS).fill(filler));
  const start = (path) => openDownload(app, path, { cookie: `session_id=${admin.cookies.session_id}` });
  return { app, admin, start };
}

// Bun's idle timeout runs on its own clock, so this has to wait it out.
test("an export arrives whole after a pause that is longer than a connection may idle", async () => {
  const { app, start } = await withLongLog();
  const downloads = await Promise.all(EXPORTS.map(start));
  await Bun.sleep(37_000);
  for (const download of downloads) {
    await download.read();
    expect([download.isWhole, download.bytes > EVENTS * EVENT_BYTES]).toEqual([true, true]);
  }
  expect(app.output).not.toContain("cut short");
}, 120_000);

test.each([
  ["signs out", ({ admin }) => admin.post("/auth/logout")],
  ["loses the role", ({ app }) => app.sql("update users set roles = ''")],
])("an export is broken off and logged when its reader %s", async (_, endAccess) => {
  const setUp = await withLongLog();
  const downloads = await Promise.all(EXPORTS.map(setUp.start));
  await endAccess(setUp);
  for (const download of downloads) {
    await download.read();
    expect([download.isWhole, download.bytes < EVENTS * EVENT_BYTES]).toEqual([false, true]);
  }
  expect(setUp.app.output.match(/cut short.*Access ended/g)).toHaveLength(2);
});
