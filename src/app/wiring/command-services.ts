import { existsSync } from "node:fs";
import type { Services } from "../../core/services.ts";
import type { Config } from "../../platform/config/config.ts";
import { type DatabaseTarget, describeTarget } from "../../platform/config/database-url.ts";
import { OutdatedError } from "../../platform/db/migrate.ts";
import { InUseError } from "../../platform/db/storage-error.ts";
import { OperatorError } from "../../platform/lib/errors.ts";
import { openServices, type ServiceOptions } from "./services.ts";

/**
 * An upgrade stops an earlier release's servers, so a command that has another purpose does it only if there are none.
 * One that only reads rehearses it.
 */
export async function openForCommand(config: Config, given: ServiceOptions): Promise<Services> {
  const options = { patient: true, ...given };
  const { access = "write" } = options;
  try {
    if (access !== "rehearse") return await openServices(config, { ...options, mayUpgrade: false });
  } catch (error) {
    if (!(error instanceof OutdatedError) || given.mayUpgrade === false) throw error;
  }
  const wasSetUp = await refuseIfServed(config.DATABASE_URL, access === "rehearse");
  const services = await openServices(config, {
    ...options,
    access: access === "write" ? access : "rehearse",
  });
  if (access === "write")
    services.log.warn("Upgraded the database, so earlier releases can no longer use it");
  else if (wasSetUp && access !== "rehearse")
    services.log.warn("The database is from an earlier release and is left as it is, with no audit event");
  return services;
}

/** Says whether a server has ever set the database up. */
async function refuseIfServed(target: DatabaseTarget, wantsItAlone: boolean): Promise<boolean> {
  if (target.dialect === "sqlite" && !existsSync(target.path)) return false;
  const { openSnapshot } = await import("../../features/importing/databases/snapshot.ts");
  {
    await using found = await openSnapshot(target);
    const hasKey = "select 1 from properties where name = 'data_key'";
    if (!(await found.has("postern_migrations")) || (await found.run(hasKey)).length === 0) return false;
  }
  try {
    await using _ = await openSnapshot(target, { alone: true });
    return true;
  } catch (error) {
    if (!(error instanceof InUseError) || wantsItAlone) throw error;
    throw new OperatorError(
      `${describeTarget(target)} is from an earlier release and is in use. This command needs it upgraded, and that release's servers would stop working. Nothing was changed; use that release's executable, or run \`postern migrate\` first.`,
    );
  }
}
