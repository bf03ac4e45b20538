import type { Db } from "../../../platform/db/types.ts";
import { rfc3339 } from "../../../platform/lib/time.ts";
import { type Passkey, passkeysOf } from "./store.ts";

export interface PasskeyView {
  id: string;
  name: string;
  backed_up: boolean;
  suspended: boolean;
  created_at: string;
  last_used_at: string | null;
}

export function passkeyView({ id, name, backedUp, suspended, createdAt, lastUsedAt }: Passkey): PasskeyView {
  const last_used_at = lastUsedAt === null ? null : rfc3339(lastUsedAt);
  return { id, name, backed_up: backedUp, suspended, created_at: rfc3339(createdAt), last_used_at };
}

export async function listPasskeys(db: Db, userId: number): Promise<PasskeyView[]> {
  return (await passkeysOf(db, userId)).map(passkeyView);
}
