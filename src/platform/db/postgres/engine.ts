import { type PostgresAddress, parsePostgresUrl } from "../../config/postgres-url.ts";
import type { Engine, EngineOptions, Run } from "../engine.ts";
import { REQUEST_DEADLINE_MS, withinDeadline } from "../request-deadline.ts";
import { StorageError } from "../storage-error.ts";
import { allOrNothing } from "../transaction.ts";
import { postgresBinding, refuseFallThrough } from "./binding.ts";
import type { Connection } from "./connection.ts";
import { connectSeconds } from "./dial.ts";
import { postgresHandle } from "./handle.ts";
import { lockKey } from "./lock-key.ts";
import { Pool } from "./pool.ts";
import { type Exclusion, excludeServers, Pulse } from "./presence.ts";

const LOOKUP_DEADLINE_MS = 2_000;
/** A change of the schema can deadlock with the writes of instances that are still serving. */
const SCHEMA_RETRIES_MS = 60_000;
const PATIENT_DEADLINE_MS = 6 * 3_600_000;

// The code relies on each statement seeing what was committed before it, whatever the server's default.
const begin = (limits: Record<string, number>): string =>
  [
    "begin isolation level read committed",
    ...Object.entries(limits).map(([name, milliseconds]) => `set local ${name} = ${milliseconds}`),
  ].join("; ");

// Postgres ends the transaction of a frozen process, which would otherwise hold its locks for ever. That process's
// other transactions give up their places in the queue sooner still, or each would take the lock and freeze in turn.
const BEGIN = begin({
  statement_timeout: REQUEST_DEADLINE_MS,
  idle_in_transaction_session_timeout: 1_500,
  lock_timeout: 1_000,
});
const BEGIN_PATIENTLY = begin({
  statement_timeout: PATIENT_DEADLINE_MS,
  idle_in_transaction_session_timeout: PATIENT_DEADLINE_MS,
});

// A deadlock, and the two timeouts above. Each has rolled the transaction back.
const WORTH_ANOTHER_TRY = new Set(["40P01", "55P03", "25P03"]);
const OVER_TEMP_FILE_LIMIT = "53400";

export async function openPostgres(url: string, options: EngineOptions): Promise<Engine> {
  const { poolSize, patient, alone, prepare = true } = options;
  const address = parsePostgresUrl(url);
  const target = { address, prepare, wanted: serverWanted(address, patient) };
  const pool = new Pool(target, poolSize);
  // Apart from the pool, so that transactions waiting for a lock cannot starve the session check.
  const lookups = new Pool(target, 2);
  const lookUp: Run = (sql, params) => lookups.use(LOOKUP_DEADLINE_MS, ({ run }) => run(sql, params));
  const pulse = new Pulse(lookUp, (reason) => void close(reason));
  let exclusion: Exclusion | undefined;
  const close = async (reason?: StorageError): Promise<void> => {
    pulse.stop();
    await Promise.all([pool.close(reason), lookups.close(reason), exclusion?.close()]);
  };
  // A host that has to wake up gets the whole of connect_timeout, which no request could wait for.
  await lookups
    .use(connectSeconds(address) * 1_000 + address.hosts.length * 500, ({ run }) =>
      refuseFallThrough(run, address.schema),
    )
    .catch((error) => close().then(() => Promise.reject(error)));

  const inTime = <T>(wait: (milliseconds: number) => Promise<T>): Promise<T> =>
    patient ? wait(PATIENT_DEADLINE_MS) : withinDeadline(pool.lastTimeoutAt, wait);
  const read: Run = (sql, params) =>
    inTime((milliseconds) => pool.use(milliseconds, ({ run }) => run(sql, params)));

  return {
    dialect: "postgres",
    handleOn: postgresHandle,
    read,
    readFew: read,
    lookUp,
    transact: (work) =>
      inTime((milliseconds) => {
        const giveUpAt = performance.now() + milliseconds;
        return pool.use(milliseconds, (connection) =>
          persist(connection, patient ? BEGIN_PATIENTLY : BEGIN, giveUpAt, async (run) => {
            if (!alone && (patient || pulse.isOverdue)) await pulse.beat(run);
            const result = await work(run);
            await exclusion?.confirm();
            return result;
          }),
        );
      }),
    changeSchema: (work) =>
      pool.use(PATIENT_DEADLINE_MS, (connection) =>
        persist(connection, BEGIN_PATIENTLY, performance.now() + SCHEMA_RETRIES_MS, async (run) => {
          await run(`select pg_advisory_xact_lock(${lockKey("schema")})`);
          await work(run);
        }),
      ),
    requireFreeSpace: () =>
      inTime((milliseconds) =>
        pool.use(milliseconds, (connection) => persist(connection, BEGIN, 0, requireFreeSpace)),
      ).catch((error: StorageError) => {
        if (error.code !== OVER_TEMP_FILE_LIMIT) throw error;
      }),
    binding: postgresBinding,
    async start() {
      if (alone) exclusion = await excludeServers(address);
      else await pulse.start();
      if (!patient) pulse.keepBeating();
    },
    close: () => close(),
  };
}

/** No function tells of the free space, so this makes a query spill into a temporary file, which needs no privilege. */
async function requireFreeSpace(run: Run): Promise<void> {
  const [[isReadOnly] = []] = await run(
    "select current_setting('transaction_read_only')::boolean, set_config('work_mem', '64kB', true)",
  );
  // Hosted services answer a full disk in this way.
  if (isReadOnly) throw new StorageError("Postgres is read-only");
  await run("select count(*) from generate_series(1, 20000)");
}

/** A standby lags, so a server that checked sessions on one would accept revoked cookies. A command may read one. */
function serverWanted({ keywords, hosts }: PostgresAddress, patient: boolean): string {
  const asked = keywords.target_session_attrs ?? "any";
  if (asked === "any") return patient && hosts.length === 1 ? asked : "primary";
  if (patient || asked === "primary" || asked === "read-write") return asked;
  throw new StorageError(`target_session_attrs=${asked} asks for a server that cannot be written to`);
}

async function persist<T>(
  connection: Connection,
  begin: string,
  giveUpAt: number,
  work: (run: Run) => Promise<T>,
): Promise<T> {
  for (;;) {
    try {
      using pinned = await connection.pin();
      return await allOrNothing(pinned.run, begin, work);
    } catch (error) {
      const mayPass = error instanceof StorageError && WORTH_ANOTHER_TRY.has(error.code ?? "");
      if (!mayPass || performance.now() >= giveUpAt) throw error;
    }
  }
}
