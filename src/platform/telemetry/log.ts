import type { Writable } from "node:stream";
import type { Config } from "../config/config.ts";
import { type Clock, rfc3339 } from "../lib/time.ts";
import { boundedOutput } from "./bounded-output.ts";

const LEVELS = ["debug", "info", "warn", "error"] as const;
type Level = (typeof LEVELS)[number];

/** Flat on purpose: no request, row or error object can be logged whole, with whatever secret it holds. */
type Fields = Record<string, string | number | boolean | undefined>;

export type Output = (text: string) => void;

export type Log = Record<Level, (message: string, fields?: Fields) => void> & {
  /** Writes text as it is: development's stand-in for delivering a message. */
  print: Output;
};

export function createLog(config: Config, clock: Clock, destination: Output | Writable): Log {
  const output =
    typeof destination === "function"
      ? destination
      : boundedOutput(destination, (lines) =>
          writer("error")("Log lines were dropped, because they could not be written", { lines }),
        );
  const format = config.LOG_FORMAT === "json" ? jsonLine : textLine;
  const writer = (level: Level): Log[Level] =>
    LEVELS.indexOf(level) < LEVELS.indexOf(config.LOG_LEVEL)
      ? () => {}
      : (message, fields = {}) => output(`${format(rfc3339(clock()), level, message, fields)}\n`);
  return {
    debug: writer("debug"),
    info: writer("info"),
    warn: writer("warn"),
    error: writer("error"),
    print: output,
  };
}

function jsonLine(time: string, level: Level, message: string, fields: Fields): string {
  return JSON.stringify({ time, level, message, ...fields });
}

function textLine(time: string, level: Level, message: string, fields: Fields): string {
  const pairs = Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => ` ${name}=${/^[\w./:@-]+$/.test(String(value)) ? value : JSON.stringify(value)}`);
  return `${time.slice(11, 19)}Z ${level.toUpperCase().padEnd(5)} ${message}${pairs.join("")}`;
}
