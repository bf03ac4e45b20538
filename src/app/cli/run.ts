import { describeError, StorageError, unwrapped } from "../../platform/db/storage-error.ts";
import { OperatorError, Refusal, UsageError } from "../../platform/lib/errors.ts";
import { VERSION } from "../../platform/lib/version.ts";
import { withAccessOf } from "./access.ts";
import { readArguments, unknownOption } from "./arguments.ts";
import type { Command, Invocation } from "./command.ts";
import { serve } from "./commands/serve.ts";
import { COMMON_OPTIONS, helpFor, overview } from "./help.ts";

/** Resolves to the exit code: 0 for success, 1 for failure, 2 for a wrong call. */
export async function run(args: string[]): Promise<number> {
  try {
    return (await dispatch(args.length > 0 ? args : ["serve"])) ?? 0;
  } catch (thrown) {
    const error = unwrapped(thrown);
    const isExpected = [OperatorError, UsageError, Refusal, StorageError].some(
      (kind) => error instanceof kind,
    );
    process.stderr.write(
      `postern: ${!isExpected && error instanceof Error ? error.stack : describeError(error)}\n`,
    );
    return error instanceof UsageError ? 2 : 1;
  }
}

async function dispatch(args: string[]): Promise<number | undefined> {
  const [first = "", second] = args;
  if (["--version", "-v", "version"].includes(first)) return say(VERSION);
  // The server is spared loading the other commands.
  const commands = first === "serve" ? [serve] : (await import("./commands/index.ts")).COMMANDS;
  if (first === "help" || isHelp(first)) {
    return second && !second.startsWith("-")
      ? dispatch([...args.slice(1), "--help"])
      : say(overview(commands));
  }

  const command =
    commands.find(({ name }) => name === `${first} ${second}`) ?? commands.find(({ name }) => name === first);
  if (!command) {
    const family = commands.filter(({ name }) => name.startsWith(`${first} `));
    if (family.length === 0) throw new UsageError(`${whyNoCommand(commands, first)} See \`postern --help\`.`);
    if (args.some(isHelp)) return say(overview(family));
    throw new UsageError(`Choose one of: ${family.map(({ name }) => name).join(", ")}.`);
  }
  const rest = args.slice(command.name.split(" ").length);
  if (rest.some(isHelp)) return say(helpFor(command));
  const invocation = invocationOf(command, rest);
  return (await withAccessOf(command.name, invocation.flag, () => command.run(invocation))) ?? 0;
}

const isHelp = (arg: string): boolean => arg === "--help" || arg === "-h";

function whyNoCommand(commands: Command[], word: string): string {
  const option = /^(--[^=]*|-.)/.exec(word)?.[0];
  if (option) {
    const isKnown = commands.some(({ options }) =>
      Object.hasOwn({ ...options, ...COMMON_OPTIONS }, option.slice(2)),
    );
    return isKnown ? `${option} must come after a command.` : unknownOption(option);
  }
  const meant = commands.filter(({ name }) => name.endsWith(` ${word}`)).map(({ name }) => `\`${name}\``);
  return `There is no such command${meant.length > 0 ? `; try ${meant.join(" or ")}` : ""}.`;
}

function say(text: string): undefined {
  process.stdout.write(`${text}\n`, (error?: NodeJS.ErrnoException | null) => {
    // A reader such as `head` may leave early.
    if (!error || error.code === "EPIPE") return;
    process.stderr.write(`postern: The result could not be written (${error.code}).\n`);
    process.once("exit", () => {
      process.exitCode = 1;
    });
  });
}

function invocationOf(command: Command, args: string[]): Invocation {
  const { operands, values, all } = readArguments(command, args);
  return {
    operands,
    option: (name) => values[name] as string | undefined,
    options: all,
    flag: (name) => values[name] === true,
    print: (text, data) => say(values.json ? JSON.stringify(data) : text),
  };
}
