import { existsSync } from "node:fs";
import type { Services } from "../../core/services.ts";
import { queueAnnouncedEvents } from "../../features/webhooks/for-commands.ts";
import type { Config } from "../../platform/config/config.ts";
import { loadEnvironment } from "../../platform/config/env-file.ts";
import { loadConfig } from "../../platform/config/load.ts";
import type { OpeningOptions } from "../../platform/db/open.ts";
import { OperatorError } from "../../platform/lib/errors.ts";
import { openForCommand } from "../wiring/command-services.ts";
import { closeServices } from "../wiring/services.ts";
import { currentAccess } from "./access.ts";

export interface Option {
  /** What its value is called in the help. Without one, it is a switch. */
  value?: string;
  about: string;
}

export interface Invocation {
  /** One for each of the command's `operands`, apart from optional ones that were left out. */
  operands: string[];
  /** The value of an option that takes one. */
  option(name: string): string | undefined;
  /** Every value of one that may be repeated. */
  options(name: string): string[];
  flag(name: string): boolean;
  /** Prints the result: `data` under `--json`, and `text` otherwise. */
  print(text: string, data: unknown): void;
}

export interface Command {
  /** One or two words. `COMMAND_ACCESS` says by this name whether it may write. */
  name: string;
  /** As the help shows them. Brackets make one optional. */
  operands?: string[];
  about: string;
  options?: Record<string, Option>;
  /** Resolves to the exit code, or to nothing for 0. */
  run(invocation: Invocation): Promise<number | undefined> | Promise<void>;
}

export const currentConfig = (): Config => loadConfig(loadEnvironment(process.cwd()));

/** Opens the database for the length of a command. Logs go to standard error, leaving the output to the result. */
export async function withServices<T>(
  work: (services: Services) => Promise<T>,
  config = currentConfig(),
  options: OpeningOptions = {},
): Promise<T> {
  const services = await openForCommand(config, {
    access: currentAccess(),
    ...options,
    output: process.stderr,
  });
  try {
    await queueAnnouncedEvents(services);
    return await work(services);
  } finally {
    await closeServices(services);
  }
}

/** For commands that make no sense on a database that they would have to create, as in the wrong folder. */
export function withExistingDatabase<T>(work: (services: Services) => Promise<T>): Promise<T> {
  const config = currentConfig();
  const target = config.DATABASE_URL;
  if (target.dialect === "sqlite" && !existsSync(target.path)) {
    throw new OperatorError(
      `There is no database at ${target.path}; run this in the server's directory, or set DATABASE_URL.`,
    );
  }
  return withServices(work, config);
}
