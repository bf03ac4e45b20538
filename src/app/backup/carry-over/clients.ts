import { clearTable } from "../../../features/importing/tables/store.ts";
import { anyAudienceOf } from "../../../features/oidc-provider/clients/audiences.ts";
import { isSelfRegistered } from "../../../features/oidc-provider/clients/client.ts";
import { getsUnverifiedEmail } from "../../../features/oidc-provider/clients/history.ts";
import {
  deleteClientRow,
  type OAuthClient,
  updateClientRow,
} from "../../../features/oidc-provider/clients/store.ts";
import { hashToken, newToken } from "../../../platform/crypto/tokens.ts";
import { ANY_AUDIENCE, type ClientSettings } from "../../../platform/db/schema/oauth-shapes.ts";
import type { Db, Tx } from "../../../platform/db/types.ts";
import { addRows, allRows } from "./store.ts";

export type ClientLoss = "client_deleted" | "client_secret" | "client_settings";

export type NoteClientLoss = (loss: ClientLoss, client: OAuthClient) => void;

type Secrets = Pick<OAuthClient, "secretHash" | "previousSecretHash" | "previousSecretExpiresAt">;

/** Leaves each client with only what it may do in both databases. A deleted one keeps its id, and may do nothing. */
export async function carryOverClients(tx: Tx, replaced: Db, note: NoteClientLoss): Promise<void> {
  const living = async (db: Db): Promise<OAuthClient[]> =>
    (await allRows(db, "oauthClients")).filter(({ deletedAt }) => deletedAt === null);
  const laterClients = new Map((await living(replaced)).map((client) => [client.id, client]));
  for (const client of await living(tx)) {
    const later = laterClients.get(client.id);
    if (!later && isSelfRegistered(client)) {
      await deleteClientRow(tx, client.id);
      continue;
    }
    const own = inFull(client.settings);
    const settings = later ? allowedByBoth(own, inFull(later.settings)) : { ...own, grant_types: [] };
    const secrets = survivingSecrets(client, later);
    await updateClientRow(tx, client.id, { settings, ...secrets });
    if (!later) note("client_deleted", client);
    if (later && secrets.secretHash !== client.secretHash) note("client_secret", client);
    if (later && !Bun.deepEquals(settings, own)) note("client_settings", client);
  }
}

/** The later keys are those that apps have fetched, and no one chooses a key, so they are taken over whole. */
export async function carryOverSigningKeys(tx: Tx, replaced: Db): Promise<void> {
  const keys = await allRows(replaced, "oauthKeys");
  await clearTable(tx, "oauthKeys");
  await addRows(tx, "oauthKeys", keys);
}

/** A secret made since may be a vandal's, so its place is taken by one that no one knows. */
function survivingSecrets(
  { secretHash, previousSecretHash }: OAuthClient,
  later: OAuthClient | undefined,
): Secrets {
  const isInOverlap = later && [secretHash, previousSecretHash].includes(later.previousSecretHash);
  return {
    secretHash: secretHash === null || secretHash === later?.secretHash ? secretHash : hashToken(newToken()),
    previousSecretHash: isInOverlap ? later.previousSecretHash : null,
    previousSecretExpiresAt: isInOverlap ? later.previousSecretExpiresAt : null,
  };
}

type FullSettings = Required<ClientSettings>;

const inFull = (settings: ClientSettings): FullSettings => ({
  ...settings,
  audiences: settings.audiences ?? [],
  any_audience: anyAudienceOf(settings),
  send_unverified_email: getsUnverifiedEmail({ settings }),
});

function allowedByBoth(own: FullSettings, later: FullSettings): FullSettings {
  const common = <Item>(items: Item[], others: Item[]): Item[] =>
    items.filter((item) => others.includes(item));
  const narrower =
    ANY_AUDIENCE.indexOf(later.any_audience) < ANY_AUDIENCE.indexOf(own.any_audience) ? later : own;
  // A client can require only one role, so it admits no one until an administrator has chosen.
  const needsTwoRoles = own.role !== null && later.role !== null && own.role !== later.role;
  return {
    redirect_uris: common(own.redirect_uris, later.redirect_uris),
    post_logout_redirect_uris: common(own.post_logout_redirect_uris, later.post_logout_redirect_uris),
    backchannel_logout_uri: later.backchannel_logout_uri ?? own.backchannel_logout_uri,
    grant_types: needsTwoRoles ? [] : common(own.grant_types, later.grant_types),
    scopes: common(own.scopes, later.scopes),
    resources: common(own.resources, later.resources),
    audiences:
      own.any_audience === later.any_audience ? common(own.audiences, later.audiences) : narrower.audiences,
    any_audience: narrower.any_audience,
    send_unverified_email: own.send_unverified_email && later.send_unverified_email,
    trusted: own.trusted && later.trusted,
    role: later.role ?? own.role,
    require_mfa: own.require_mfa || later.require_mfa,
    jwt_access_tokens: own.jwt_access_tokens && later.jwt_access_tokens,
    signing_algorithm: own.signing_algorithm,
  };
}
