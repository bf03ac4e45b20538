import { audit } from "../../../core/audit/record.ts";
import type { Services } from "../../../core/services.ts";
import { hashToken, newPublicId } from "../../../platform/crypto/tokens.ts";
import type { ClientSettings } from "../../../platform/db/schema/oauth-shapes.ts";
import type { Tx } from "../../../platform/db/types.ts";
import { Refusal } from "../../../platform/lib/errors.ts";
import { hours, rfc3339 } from "../../../platform/lib/time.ts";
import type { Operator } from "../../admin/operator.ts";
import { actOf, asOperator } from "../../admin/operator.ts";
import type { Ordering, Paged } from "../../admin/paging.ts";
import { pageOf } from "../../admin/paging.ts";
import { anyAudienceOf, reachAfter } from "./audiences.ts";
import { clientIdOf, isPublicClient, isSelfRegistered, newClientSecret } from "./client.ts";
import { getsUnverifiedEmail } from "./history.ts";
import { type Revised, reviseClient } from "./revise.ts";
import { checkedClientName, checkedSettings, defaultSettings } from "./settings.ts";
import type { OAuthClient } from "./store.ts";
import { clientsAfter, findClientRow, insertClient, lockClient } from "./store.ts";

export interface ClientView extends Required<ClientSettings> {
  /** Names it in the admin API. It is the `client_id`, unless that is a URL. */
  id: string;
  client_id: string;
  name: string;
  public: boolean;
  self_registered: boolean;
  created_at: string;
}

export type ClientChange = Partial<ClientSettings> & { name?: string };

/** The secret is shown this once. */
export type ClientWithSecret = ClientView & { client_secret?: string };

export function clientView(client: OAuthClient): ClientView {
  const { id, name, settings, createdAt } = client;
  return {
    id,
    client_id: clientIdOf(client),
    name,
    public: isPublicClient(client),
    self_registered: isSelfRegistered(client),
    ...settings,
    audiences: settings.audiences ?? [],
    any_audience: anyAudienceOf(settings),
    send_unverified_email: getsUnverifiedEmail(client),
    created_at: rfc3339(createdAt),
  };
}

const given = (change: Partial<ClientSettings>): Partial<ClientSettings> =>
  Object.fromEntries(Object.entries(change).filter(([, value]) => value !== undefined));

const noSuchClient = (): Refusal => new Refusal("not_found", { detail: "There is no such client." });

export function createClient(
  services: Services,
  operator: Operator,
  { name, public: isPublic = false, ...chosen }: ClientChange & { name: string; public?: boolean },
): Promise<ClientWithSecret> {
  const asked = checkedSettings(
    { ...defaultSettings(isPublic), ...given(chosen) },
    { isPublic, isVetted: true },
  );
  const settings = { ...asked, ...reachAfter(undefined, asked) };
  const secret = isPublic ? undefined : newClientSecret();
  const row = {
    id: newPublicId(),
    name: checkedClientName(name),
    secretHash: secret && hashToken(secret),
    settings,
    createdAt: services.clock(),
  };
  return asOperator(services, operator, async (tx) => {
    audit(
      services,
      tx,
      actOf(operator, "admin_client_created", undefined, { client: row.id, trusted: settings.trusted }),
    );
    return { ...clientView(await insertClient(tx, row)), client_secret: secret };
  });
}

const BY_CLIENT_ID: Ordering<OAuthClient> = { placeOf: ({ id }) => id, shape: /^[\w-]+$/ };

export async function listClients(
  { db }: Services,
  paged: Paged,
): Promise<{ clients: ClientView[]; next_cursor: string | null }> {
  const { rows, next_cursor } = await pageOf(paged, BY_CLIENT_ID, (after = "", limit) =>
    clientsAfter(db, after, limit),
  );
  return { clients: rows.map(clientView), next_cursor };
}

export async function showClient({ db }: Services, id: string): Promise<ClientView> {
  const [client] = await findClientRow(db, id);
  if (client?.deletedAt !== null) throw noSuchClient();
  return clientView(client);
}

async function onClient(
  services: Services,
  operator: Operator,
  id: string,
  revise: (tx: Tx, client: OAuthClient) => Promise<Revised>,
): Promise<ClientView> {
  const { client, cleanUp } = await asOperator(services, operator, async (tx) => {
    const found = await lockClient(tx, id);
    if (found?.deletedAt !== null) throw noSuchClient();
    return revise(tx, found);
  });
  await cleanUp?.(operator.actor === "cli");
  return clientView(client);
}

export function updateClient(
  services: Services,
  operator: Operator,
  id: string,
  { name, ...change }: ClientChange,
): Promise<ClientView> {
  return onClient(services, operator, id, (tx, client) => {
    if (isSelfRegistered(client))
      throw new Refusal("forbidden", {
        detail: "A dynamically registered client cannot be changed. It can only be deleted.",
      });
    const asked = checkedSettings(
      { ...client.settings, ...given(change) },
      { isPublic: isPublicClient(client), isVetted: true },
    );
    const settings = { ...asked, ...reachAfter(client.settings, asked) };
    const before = clientView(client);
    const fields = (Object.keys(settings) as Array<keyof ClientSettings>).filter(
      (field) => !Bun.deepEquals(settings[field], before[field]),
    );
    audit(services, tx, actOf(operator, "admin_client_updated", undefined, { client: id, fields }));
    return reviseClient(services, tx, client, { name: checkedClientName(name ?? client.name), settings });
  });
}

export const LONGEST_OVERLAP_HOURS = 720;

/**
 * The old secret works for `overlapHours` more, so that the app can be changed without downtime. With no overlap it may
 * have leaked, so the tokens that it alone could get end too.
 */
export async function rotateClientSecret(
  services: Services,
  operator: Operator,
  id: string,
  overlapHours = 0,
): Promise<ClientWithSecret> {
  const secret = newClientSecret();
  const view = await onClient(services, operator, id, (tx, client) => {
    if (isPublicClient(client)) throw new Refusal("forbidden", { detail: "A public client has no secret." });
    audit(
      services,
      tx,
      actOf(operator, "admin_client_secret_rotated", undefined, { client: id, overlap_hours: overlapHours }),
    );
    const secrets = {
      secretHash: hashToken(secret),
      previousSecretHash: overlapHours > 0 ? client.secretHash : null,
      previousSecretExpiresAt: services.clock() + hours(overlapHours),
    };
    return reviseClient(services, tx, client, secrets, overlapHours > 0 ? [] : ["own_tokens"]);
  });
  return { ...view, client_secret: secret };
}

export async function deleteClient(services: Services, operator: Operator, id: string): Promise<void> {
  await onClient(services, operator, id, (tx, client) => {
    audit(services, tx, actOf(operator, "admin_client_deleted", undefined, { client: id }));
    return reviseClient(services, tx, client, { deletedAt: services.clock() }, ["own_tokens", "approvals"]);
  });
}
