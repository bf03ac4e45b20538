import { startGateway } from "../factors/support.ts";
import { Client } from "../support/client.ts";
import { emptyDatabase } from "../support/database.ts";
import { runPostern, servePostern } from "../support/executable.ts";
import { startMailbox } from "../support/mailbox.ts";
import { releasedExecutable } from "../support/release.ts";
import { SETTINGS } from "./populate.ts";

export const installFirstRelease = (dialect, settings) => installRelease("0.1.0", dialect, settings);

/** A release's real executable, to `run` or `serve`. Its database is empty unless the settings name one. */
export async function installRelease(version, dialect, settings = {}) {
  const [mailbox, gateway] = [await startMailbox(), startGateway()];
  const env = {
    ...SETTINGS,
    DATABASE_URL: settings.DATABASE_URL ?? (await emptyDatabase(dialect)),
    SMTP_URL: mailbox.url,
    SMS_URL: gateway.url,
    ...settings,
  };
  const options = { env, command: [await releasedExecutable(version)] };
  return {
    env,
    mailbox,
    gateway,
    run: (args, more) => runPostern(args, { ...options, ...more }),
    async serve(overrides) {
      const server = await servePostern({ ...options, env: { ...env, ...overrides } });
      // Its answers are not held to today's API document.
      server.client = (more) => new Client(server.url, { ...more, isUndocumented: true });
      return server;
    },
  };
}

export async function stop({ child, exited }, signal = "SIGTERM") {
  child.kill(signal);
  await exited;
}
