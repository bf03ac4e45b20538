import type { Services } from "../../../core/services.ts";
import type { User } from "../../../core/users/user.ts";
import type { StoredKey } from "../../../features/api-keys/store.ts";
import { keysOf } from "../../../features/api-keys/store.ts";
import type { Passkey } from "../../../features/factors/passkeys/store.ts";
import { passkeysOf } from "../../../features/factors/passkeys/store.ts";
import { hasProviders } from "../../../features/social/providers.ts";
import type { Identity } from "../../../features/social/store.ts";
import { identitiesOf, isLinked } from "../../../features/social/store.ts";

export interface Suspended {
  passkeys: Passkey[];
  identities: Identity[];
  keys: StoredKey[];
  count: number;
}

/** What recovery has suspended, and the user has yet to keep or remove. */
export async function suspendedOf({ config, db, clock }: Services, { id }: User): Promise<Suspended> {
  const only = <Item extends { suspended: boolean }>(items: Item[]): Item[] =>
    items.filter((each) => each.suspended);
  const [passkeys, identities, keys] = await Promise.all([
    passkeysOf(db, id).then(only),
    hasProviders(config) ? identitiesOf(db, id).then((all) => only(all).filter(isLinked)) : [],
    config.API_KEYS
      ? keysOf(db, id).then((all) => only(all).filter(({ expiresAt }) => expiresAt > clock()))
      : [],
  ]);
  return { passkeys, identities, keys, count: passkeys.length + identities.length + keys.length };
}
