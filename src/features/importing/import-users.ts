import { audit } from "../../core/audit/record.ts";
import type { Services } from "../../core/services.ts";
import type { StoredSession } from "../../core/sessions/store.ts";
import { sealHash } from "../../platform/crypto/hash-formats/index.ts";
import type { Keyring } from "../../platform/crypto/keyring.ts";
import { newPublicId } from "../../platform/crypto/tokens.ts";
import { takeTurn, updateStatistics } from "../../platform/db/portable.ts";
import { describeError, isUniqueViolation } from "../../platform/db/storage-error.ts";
import type { Tables, Tx } from "../../platform/db/types.ts";
import { OperatorError } from "../../platform/lib/errors.ts";
import type { Instant } from "../../platform/lib/time.ts";
import { pinRelyingParty, relyingParty } from "../factors/passkeys/relying-party.ts";
import { IMPORTED } from "../factors/passkeys/store.ts";
import { sealTotpSecret } from "../factors/totp/codes.ts";
import type { TotpFactor } from "../factors/totp/store.ts";
import { type Candidate, hasFactor } from "./candidate.ts";
import { Census } from "./census.ts";
import { dropExisting } from "./clashes.ts";
import type { Progress } from "./progress.ts";
import type { StagedSession, Staging } from "./staging.ts";
import { rememberImport, retiredAmong, retiredUidsAmong } from "./store.ts";
import { expectManyRows, insertRows, issueIdsAbove } from "./tables/store.ts";

export interface ImportOptions {
  dryRun: boolean;
  skipInvalid: boolean;
  progress: Progress;
  /** A server is running on this SQLite file, and its logouts would wait for the one writer. */
  sharesWriter?: boolean;
  /** Called before the first write, if the import will not be all or nothing. */
  onBatches?(): void;
}

/** A dry run counts what it would have imported. */
export interface ImportResult {
  /** Bad rows stopped the import. */
  refused: boolean;
  imported: number;
  present: number;
  invalid: number;
  sessions: number;
  census: Census;
}

/** So few are written too quickly to hold anyone up. */
const MOST_AT_ONCE = 2_000;

class Overtaken extends Error {}

/** Every row is checked before any is written. The writing is all or nothing too, unless it would stall a server. */
export async function importUsers(
  services: Services,
  staging: Staging,
  { dryRun, skipInvalid, progress, sharesWriter, onBatches }: ImportOptions,
): Promise<ImportResult> {
  const census = new Census();
  const present = await dropExisting(services, staging, progress, census);
  const invalid = staging.countFaults();
  if (invalid > 0 && !skipInvalid)
    return { refused: true, imported: 0, present, invalid, sessions: 0, census };

  const now = services.clock();
  const sessions = staging.countLiveSessions(now);
  const counts = { imported: staging.countUsers(), present, invalid, sessions };
  if (dryRun || counts.imported === 0) return { refused: false, ...counts, census };

  let written = 0;
  let committed = 0;
  let committedSessions = 0;
  const begin = async (tx: Tx): Promise<void> => {
    await takeTurn(tx, "import");
    await expectManyRows(tx);
    // First, so that neither a row without an id nor a sign-up takes one that a later row names.
    await issueIdsAbove(tx, "users", staging.highestId());
    await rememberImport(tx, now);
  };
  // Apart from `write`, where the callback would keep every page of users in memory until the commit.
  const countOnCommit = (tx: Tx, users: number, sessions: number): void =>
    tx.afterCommit(() => {
      committed += users;
      committedSessions += sessions;
    });
  const write = async (tx: Tx, users: Candidate[]): Promise<void> => {
    await insertUsers(services, tx, users, now);
    // Together with their new users: a second run must not revive a session that has been ended here.
    const sessions = staging.liveSessionsOf(users, now).map((session) => toSession(session, now));
    await insertRows(tx, "sessions", sessions);
    written += users.length;
    progress("Writing", written, counts.imported);
    countOnCommit(tx, users.length, sessions.length);
  };
  const record = (tx: Tx, type: `admin_${string}`): void =>
    audit(services, tx, { type, actor: "cli", details: counts });
  const conclude = async (tx: Tx): Promise<void> => {
    if (counts.imported > MOST_AT_ONCE) await updateStatistics(tx);
    record(tx, "admin_users_imported");
    tx.changes?.push({ type: "users.imported", users: counts.imported, sessions });
  };

  const { db } = services;
  try {
    if (sharesWriter && counts.imported > MOST_AT_ONCE) {
      onBatches?.();
      await db.transaction((tx) => begin(tx).then(() => record(tx, "admin_import_started")));
      await db.batches.each(staging.users(), write);
      await db.transaction(conclude);
    } else {
      await db.transaction(async (tx) => {
        await begin(tx);
        written = 0;
        for (const users of staging.users()) await write(tx, users);
        await conclude(tx);
      });
    }
  } catch (error) {
    // The users that were written stay. The database may be what failed, and the operator must see that error.
    const part = { type: "users.imported", users: committed, sessions: committedSessions } as const;
    if (committed > 0) await db.transaction(async (tx) => tx.changes?.push(part)).catch(() => {});
    throw explained(error, committed);
  }
  return { refused: false, ...counts, census };
}

function explained(error: unknown, committed: number): unknown {
  const outcome = committed > 0 ? `only the first ${committed} users were written` : "nothing was written";
  if (error instanceof Overtaken || isUniqueViolation(error)) {
    return new OperatorError(
      `Another account took one of the email addresses or IDs during the import, so ${outcome}. Run it again to see which.`,
    );
  }
  return committed > 0
    ? new OperatorError(`${describeError(error)}, so ${outcome}. Run it again for the rest.`)
    : error;
}

async function insertUsers(
  { keys, config }: Services,
  tx: Tx,
  users: Candidate[],
  now: Instant,
): Promise<void> {
  const accounts = users.map((user) => toAccount(keys, user, now));
  const numbered = accounts.filter(({ id }) => id !== undefined);
  const unnumbered = accounts.filter(({ id }) => id === undefined);
  await insertRows(tx, "users", numbered);
  const namedIds = users.flatMap(({ id }) => id ?? []);
  if ((await retiredAmong(tx, namedIds)).size > 0) throw new Overtaken();
  const newIds = new Map((await insertRows(tx, "users", unnumbered, ["email", "id"])) as [string, unknown][]);

  const uids = users.flatMap(({ uid }) => uid ?? []);
  if ((await retiredUidsAmong(tx, uids)).size > 0) throw new Overtaken();
  const idOf = ({ id, email }: Candidate): number => id ?? Number(newIds.get(email));

  const factors = users.flatMap((user): TotpFactor[] => {
    if (user.totpSecret === undefined) return [];
    const sealedSecret = sealTotpSecret(keys, idOf(user), user.totpSecret);
    return [{ userId: idOf(user), sealedSecret, lastStep: 0, addedBy: null, createdAt: now }];
  });
  await insertRows(tx, "totpFactors", factors);

  const rowsOf = (list: "identities" | "passkeys"): Array<Record<string, unknown>> =>
    users.flatMap(
      (user) =>
        user[list]?.map((each) => ({ ...each, id: newPublicId(), userId: idOf(user), createdAt: now })) ?? [],
    );
  await insertRows(tx, "identities", rowsOf("identities"));
  const passkeys = rowsOf("passkeys").map((passkey) => ({ ...passkey, addedBy: IMPORTED }));
  await insertRows(tx, "passkeys", passkeys);
  if (passkeys.length > 0) await pinRelyingParty(tx, relyingParty(config));
}

function toAccount(keys: Keyring, user: Candidate, now: Instant): Tables["users"]["$inferInsert"] {
  return {
    id: user.id,
    // The database would give one too, but SQLite would write the row twice.
    uid: user.uid ?? crypto.randomUUID(),
    name: user.name ?? null,
    username: user.username ?? null,
    metadataJson: user.metadataJson ?? "{}",
    email: user.email,
    passwordHash: user.passwordHash && sealHash(keys, user.passwordHash),
    emailVerified: user.emailVerified ?? false,
    mfaEnabled: hasFactor(user) || user.awaitsFactor === true,
    disabled: user.disabled ?? false,
    roles: user.roles ?? [],
    createdAt: user.createdAt ?? now,
  };
}

function toSession(session: StagedSession, now: Instant): StoredSession {
  // A local time read as UTC can lie ahead, and must not pass for a recent sign-in.
  const authenticatedAt = session.createdAt > now ? 0 : session.createdAt;
  const metadata = { method: "import" };
  return {
    ...session,
    id: newPublicId(),
    authenticatedAt,
    lastSeenAt: now,
    idleLimit: null,
    generation: 0,
    metadata,
  };
}
