import type { CredentialTable, RowOf } from "./store.ts";

/** From one user's rows in the backup and in the replaced database, those that the user is left with. */
type Rule<Row> = (backedUp: Row[], later: Row[], gainedTwoFactor: boolean) => Row[];

/** Keeps the rows that have a twin with the same `identity`. `merge` takes over what the twin has lost or used up. */
function surviving<Row>(
  identity: keyof Row,
  merge: (row: Row, twin: Row) => Partial<Row> = () => ({}),
): Rule<Row> {
  return (backedUp, later) =>
    backedUp.flatMap((row) => {
      const twin = later.find((each) => each[identity] === row[identity]);
      return twin ? [{ ...row, ...merge(row, twin) }] : [];
    });
}

/** Turning two-factor authentication on ended sign-in by password alone, so the factors of that change come along. */
function asFactor<Row>(rule: Rule<Row>, added: Partial<NoInfer<Row>> = {}): Rule<Row> {
  return (backedUp, later, gainedTwoFactor) =>
    gainedTwoFactor ? later.map((row) => ({ ...row, ...added })) : rule(backedUp, later, false);
}

const survivingIdentities = surviving<RowOf<"identities">>("id", (row, twin) => ({
  suspended: row.suspended || twin.suspended,
  unlinkedAt: row.unlinkedAt ?? twin.unlinkedAt,
}));

export const CREDENTIAL_RULES: { [Table in CredentialTable]: Rule<RowOf<Table>> } = {
  totpFactors: asFactor(surviving("sealedSecret", (_row, { lastStep }) => ({ lastStep }))),
  smsFactors: asFactor(surviving("sealedPhone")),
  recoveryCodes: asFactor(surviving("codeHash")),
  passkeys: asFactor(
    surviving("id", (row, twin) => ({ counter: twin.counter, suspended: row.suspended || twin.suspended })),
    // Only a second factor, as it may be a vandal's.
    { suspended: true },
  ),
  identities: (backedUp, later) => [
    ...survivingIdentities(backedUp, later, false),
    // The row of one that was linked and unlinked since is what keeps a trusted provider from joining it again.
    ...later.filter(({ id, unlinkedAt }) => unlinkedAt !== null && !backedUp.some((row) => row.id === id)),
  ],
  devices: surviving("tokenHash", (row, twin) => ({ forgotten: row.forgotten || twin.forgotten })),
};

export const FACTOR_TABLES: CredentialTable[] = ["totpFactors", "smsFactors", "recoveryCodes", "passkeys"];
