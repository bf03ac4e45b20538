import type { Static } from "@sinclair/typebox";
import type { Services } from "../../core/services.ts";
import type { ApiKey } from "../../http/schemas.ts";
import { rfc3339 } from "../../platform/lib/time.ts";
import { keysOf, type StoredKey } from "./store.ts";

export type KeyView = Static<typeof ApiKey>;

export function keyView({ checker, clock }: Services, key: StoredKey): KeyView {
  const use = { tokenHash: key.tokenHash, lastSeenAt: key.lastUsedAt ?? 0, isKey: true };
  checker.activity.amend(use);
  return {
    id: key.id,
    name: key.name,
    hint: key.hint,
    roles: key.roles,
    created_at: rfc3339(key.createdAt),
    expires_at: rfc3339(key.expiresAt),
    expired: key.expiresAt <= clock(),
    suspended: key.suspended,
    last_used_at: use.lastSeenAt ? rfc3339(use.lastSeenAt) : null,
  };
}

export async function listKeys(services: Services, userId: number): Promise<KeyView[]> {
  return (await keysOf(services.db, userId)).map((key) => keyView(services, key));
}
