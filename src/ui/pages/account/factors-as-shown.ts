import type { Factor } from "../../../features/factors/changes.ts";
import { passkeysOf } from "../../../features/factors/passkeys/store.ts";
import { findSmsFactor } from "../../../features/factors/sms/store.ts";
import { findTotp } from "../../../features/factors/totp/store.ts";
import type { Db } from "../../../platform/db/types.ts";

const IDENTIFY: Record<Factor, (db: Db, userId: number) => Promise<unknown>> = {
  totp: async (db, userId) => (await findTotp(db, userId))?.sealedSecret,
  sms: async (db, userId) => (await findSmsFactor(db, userId))?.sealedPhone,
  passkey: async (db, userId) => (await passkeysOf(db, userId)).map(({ id }) => id).sort(),
};

/** The subject of a page that removes these factors. It changes when one of them is added, replaced or removed. */
export const factorsAsShown = async (db: Db, userId: number, factors: readonly Factor[]): Promise<string> =>
  JSON.stringify(await Promise.all(factors.map((factor) => IDENTIFY[factor](db, userId))));
