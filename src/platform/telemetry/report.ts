import { droppedLines } from "./bounded-output.ts";
import type { Series } from "./instruments.ts";

export interface Family {
  type: "counter" | "gauge" | "histogram";
  help: string;
  series: Series;
}

/** Metrics by name, as plain data that can be sent to another process. */
export type Report = Record<string, Family>;

const family =
  (type: Family["type"]) =>
  (help: string, values: Series | number): Family => ({
    type,
    help,
    series: typeof values === "number" ? { "": values } : values,
  });

export const counter = family("counter");
export const gauge = family("gauge");
export const histogram = family("histogram");

export function sumOf(reports: Report[]): Report {
  const sum: Report = {};
  for (const [name, { series, ...about }] of reports.flatMap((report) => Object.entries(report))) {
    sum[name] ??= { ...about, series: {} };
    const totals = sum[name].series;
    for (const [key, value] of Object.entries(series)) totals[key] = (totals[key] ?? 0) + value;
  }
  return sum;
}

/** What stays true of a process after it has ended. */
export const withoutGauges = (report: Report): Report =>
  Object.fromEntries(Object.entries(report).filter(([, { type }]) => type !== "gauge"));

/** Prometheus's text format. */
export function exposition(report: Report): string {
  const lines = Object.entries(report).flatMap(([name, { type, help, series }]) => [
    `# HELP ${name} ${help}`,
    `# TYPE ${name} ${type}`,
    ...Object.entries(series).map(([key, value]) => `${name}${key} ${value}`),
  ]);
  return `${lines.join("\n")}\n`;
}

export function resourceReport(): Report {
  const { user, system } = process.cpuUsage();
  return {
    process_resident_memory_bytes: gauge("Resident memory, over all processes.", process.memoryUsage.rss()),
    process_cpu_seconds_total: counter("Processor time, over all processes.", (user + system) / 1e6),
    postern_log_lines_dropped_total: counter("Log lines that could not be written.", droppedLines()),
  };
}

export const workforceReport = (configured: number, running: number, restarts: number): Report => ({
  postern_workers_configured: gauge("The WORKERS setting.", configured),
  postern_workers_running: gauge("Workers that are serving.", running),
  postern_worker_restarts_total: counter("Workers started in place of one that died.", restarts),
  process_start_time_seconds: gauge("When the server started.", Math.round(performance.timeOrigin / 1000)),
});
