import { symlinkSync } from "node:fs";
import { ADMIN_TOKEN } from "../../admin/staff.ts";
import { startProvider } from "../../social/provider.ts";
import { CHEAP_HASHES, SECRET_KEY, TestClock } from "../../support/app.ts";
import { endOfTest, tempFolder } from "../../support/cleanup.ts";
import { ROOT } from "../../support/executable.ts";
import { RELEASE_COMMITS } from "../../support/needs.ts";
import { freePort } from "../../support/net.ts";
import { RESOURCES } from "./apps.ts";

const load = async (folder, ...paths) =>
  Object.assign({}, ...(await Promise.all(paths.map((path) => import(`${folder}/src/${path}.ts`)))));

const PARTS = [
  "app/server/server",
  "platform/config/load",
  "core/delivery/dispatch",
  "core/notices/link-requests",
];

export const today = () => load(ROOT, ...PARTS);

const PARTS_OF_FIRST = ["http/server", "config/load", "delivery/dispatch", "accounts/link-requests"];

export const hasRelease = (version) =>
  Bun.which("git") &&
  Bun.spawnSync(["git", "cat-file", "-e", RELEASE_COMMITS[version]], { cwd: ROOT }).success;

/** The source of a release, out of git's history. */
export async function released(version) {
  const folder = tempFolder();
  await Bun.$`git archive ${RELEASE_COMMITS[version]} src package.json | tar -x -C ${folder}`.cwd(ROOT);
  symlinkSync(`${ROOT}/node_modules`, `${folder}/node_modules`);
  return load(folder, ...(version === "0.1.0" ? PARTS_OF_FIRST : PARTS));
}

/**
 * Two servers on one database, one of them without a mail server. The test empties the outbox itself, as waiting
 * for SMTP after every step would take most of its time.
 */
export async function startSite(release, DATABASE_URL) {
  const clock = new TestClock();
  const provider = startProvider();
  async function start(settings) {
    const config = release.loadConfig({
      ...CHEAP_HASHES,
      DATABASE_URL,
      ADMIN_TOKEN,
      PORT: String(freePort()),
      SESSION_SECRET_KEY: SECRET_KEY,
      SESSION_EXPIRE_HOURS: "720",
      TRUSTED_PROXIES: "127.0.0.1",
      EMAIL_SIGN_IN: "on",
      BEARER_SESSIONS: "on",
      API_KEYS: "on",
      OAUTH_RESOURCES: RESOURCES.join(),
      BREACHED_PASSWORDS: "off",
      ...provider.settings(),
      ...settings,
    });
    const server = await release.startServer(config, { clock: () => clock.now, output() {} });
    endOfTest.add(() => server.stop());
    await server.services.scheduler.stop();
    return server;
  }
  const { url, services } = await start({ SMTP_URL: `smtp://127.0.0.1:${freePort()}` });
  const withoutMail = await start();

  async function collectMail() {
    const mails = [];
    async function run(kind, send) {
      const task = release.deliveryTask(services, kind, send);
      await task.run(new AbortController().signal);
      await task.settled?.();
    }
    await run("link_request", release.answerLinkRequest);
    await run("mail", async (_services, { to, letter }) => void mails.push({ to, ...letter }));
    return mails;
  }
  return {
    url,
    origin: services.config.PUBLIC_URL,
    urlWithoutMail: withoutMail.url,
    clock,
    provider,
    collectMail,
  };
}
