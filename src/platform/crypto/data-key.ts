import { existsSync, linkSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Config } from "../config/config.ts";
import type { Database } from "../db/database.ts";
import { getProperty, initialProperty, setProperty } from "../db/properties.ts";
import type { Db } from "../db/types.ts";
import { OperatorError } from "../lib/errors.ts";
import { Keyring } from "./keyring.ts";
import { newToken } from "./tokens.ts";

const PURPOSE = "data key";

/**
 * Everything stored is sealed or signed under one random data key, which never changes. `SESSION_SECRET_KEY`
 * only wraps it, so a rotation rewrites one row, and there can be any number of them.
 */
export async function unlockDataKey(db: Database, config: Config): Promise<Keyring> {
  const root = new Keyring(config.SESSION_SECRET_KEY ?? developmentSecret(config));
  const wrapped = await initialProperty(db, "data_key", () => root.seal(PURPOSE, newToken()));
  const dataKey = root.open(PURPOSE, wrapped);
  if (dataKey) return new Keyring(dataKey);

  const recovered = unwrap(config, wrapped) ?? refuseKey(config);
  await db.transaction((tx) => setProperty(tx, "data_key", root.seal(PURPOSE, recovered)));
  return new Keyring(recovered);
}

/** The same, but it neither makes nor rotates a key. A database without one holds nothing sealed, so any will do. */
export async function readDataKey(db: Db, config: Config): Promise<Keyring> {
  const wrapped = await getProperty(db, "data_key");
  return new Keyring(wrapped === undefined ? newToken() : (unwrap(config, wrapped) ?? refuseKey(config)));
}

/** Whether `unlockDataKey` would succeed. It writes nothing. */
export const opensDataKey = (config: Config, wrapped: string): boolean =>
  unwrap(config, wrapped) !== undefined;

function unwrap(config: Config, wrapped: string): string | undefined {
  const development = readIfPresent(developmentSecretPath(config));
  return [config.SESSION_SECRET_KEY ?? development, config.SESSION_SECRET_KEY_PREVIOUS ?? development]
    .map((secret) => (secret ? new Keyring(secret).open(PURPOSE, wrapped) : undefined))
    .find(Boolean);
}

function refuseKey(config: Config): never {
  const source = config.SESSION_SECRET_KEY
    ? "SESSION_SECRET_KEY"
    : `SESSION_SECRET_KEY is not set, and ${developmentSecretPath(config)}`;
  throw new OperatorError(
    `${source} is not the key this database was set up with; restore that key, or rotate by giving it as SESSION_SECRET_KEY_PREVIOUS.`,
  );
}

function developmentSecretPath({ DATABASE_URL: target }: Config): string {
  return join(target.dialect === "sqlite" ? dirname(target.path) : process.cwd(), ".postern-secret");
}

function developmentSecret(config: Config): string {
  const path = developmentSecretPath(config);
  if (!existsSync(path)) {
    // Linking a finished file cannot overwrite, so two servers starting at once end up with the same key.
    const draft = `${path}.${process.pid}`;
    try {
      writeFileSync(draft, `${newToken()}\n`, { mode: 0o600, flush: true });
      linkSync(draft, path);
      // Losing the race is fine, and any other failure is reported below.
    } catch {}
    if (existsSync(draft)) rmSync(draft);
  }
  const secret = readIfPresent(path);
  if (!secret)
    throw new OperatorError(
      `Cannot save the secret key in ${path}; make it writable, or set SESSION_SECRET_KEY.`,
    );
  return secret;
}

function readIfPresent(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8").trim();
  } catch {
    return undefined;
  }
}
