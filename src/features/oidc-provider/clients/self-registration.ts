import { audit } from "../../../core/audit/record.ts";
import type { Services } from "../../../core/services.ts";
import { consume } from "../../../core/throttling/consume.ts";
import { perIp } from "../../../core/throttling/rate-limits.ts";
import { hashToken, newPublicId } from "../../../platform/crypto/tokens.ts";
import { takeTurn } from "../../../platform/db/portable.ts";
import type { ClientSettings } from "../../../platform/db/schema/oauth-shapes.ts";
import type { Refusal } from "../../../platform/lib/errors.ts";
import { fetchPublicJson } from "../../../platform/lib/public-fetch.ts";
import type { Requester } from "../../../platform/lib/requester.ts";
import { days, hours } from "../../../platform/lib/time.ts";
import { epochSeconds } from "../claims.ts";
import { OAuthError } from "../errors.ts";
import { newClientSecret } from "./client.ts";
import { findClient, isDocumentUrl, rowIdOf } from "./find.ts";
import { type Revised, reviseClient } from "./revise.ts";
import { checkedClientName, checkedSettings, defaultSettings } from "./settings.ts";
import type { OAuthClient } from "./store.ts";
import { insertClient, lockClient } from "./store.ts";

// Clients that no administrator made: by dynamic registration (RFC 7591), or described by a metadata document.

const KEPT_UNUSED = days(1);
const DOCUMENT_FRESH = hours(1);

type Metadata = Record<string, unknown>;

const stringsIn = (value: unknown): string[] =>
  Array.isArray(value) ? value.filter((each) => typeof each === "string") : [];

/** Whatever else it asks for is ignored: trust, a logout URL that Postern would call, and grants that it cannot have. */
function readMetadata(metadata: Metadata): Pick<OAuthClient, "name" | "settings"> {
  const asked = stringsIn(metadata.grant_types ?? ["authorization_code", "refresh_token"]);
  const settings: ClientSettings = {
    ...defaultSettings(true),
    any_audience: "users",
    redirect_uris: stringsIn(metadata.redirect_uris),
    grant_types: (["authorization_code", "refresh_token"] as const).filter((type) => asked.includes(type)),
    signing_algorithm: metadata.id_token_signed_response_alg === "ES256" ? "ES256" : "RS256",
  };
  if (settings.redirect_uris.length === 0)
    throw new OAuthError("invalid_redirect_uri", "Give at least one URI in redirect_uris.");
  if (!asked.includes("authorization_code"))
    throw new OAuthError("invalid_client_metadata", "The grant_types must include authorization_code.");
  try {
    const name = checkedClientName(
      typeof metadata.client_name === "string" ? metadata.client_name : "An unnamed app",
    );
    return { name, settings: checkedSettings(settings, { isPublic: true, isVetted: false }) };
  } catch (error) {
    const { message, particulars } = error as Refusal;
    throw new OAuthError(
      particulars.errors?.[0]?.field === "name" ? "invalid_client_metadata" : "invalid_redirect_uri",
      message,
    );
  }
}

function limitRegistrations(services: Services, requester: Requester): Promise<void> {
  return consume(services, requester, [
    { ...perIp(services, requester, "sign-ups"), rule: "oauth registrations" },
  ]);
}

export async function registerClient(
  services: Services,
  requester: Requester,
  input: unknown,
): Promise<object> {
  const metadata: Metadata = { ...(input as object) };
  const { token_endpoint_auth_method: method = "client_secret_basic" } = metadata;
  if (method !== "none" && method !== "client_secret_basic" && method !== "client_secret_post") {
    throw new OAuthError("invalid_client_metadata", "That token_endpoint_auth_method is not supported.");
  }
  const { name, settings } = readMetadata(metadata);
  await limitRegistrations(services, requester);
  const [id, now, secret] = [
    newPublicId(),
    services.clock(),
    method === "none" ? undefined : newClientSecret(),
  ];
  await services.db.transaction(async (tx) => {
    await insertClient(tx, {
      id,
      name,
      settings,
      secretHash: secret && hashToken(secret),
      createdAt: now,
      expiresAt: now + KEPT_UNUSED,
    });
    audit(services, tx, {
      type: "client_registered",
      actor: "anonymous",
      requester,
      details: { client: id },
    });
  });
  return {
    client_id: id,
    client_id_issued_at: epochSeconds(now),
    ...(secret && { client_secret: secret, client_secret_expires_at: 0 }),
    client_name: name,
    redirect_uris: settings.redirect_uris,
    grant_types: settings.grant_types,
    response_types: ["code"],
    token_endpoint_auth_method: method,
    id_token_signed_response_alg: settings.signing_algorithm,
  };
}

/** The client of an authorization request. Only this ever fetches a document. */
export async function findOrFetchClient(
  services: Services,
  requester: Requester,
  clientId: string,
): Promise<OAuthClient | undefined> {
  const known = await findClient(services, clientId);
  const isStale = !known || services.clock() - known.createdAt >= DOCUMENT_FRESH;
  if (!isDocumentUrl(clientId) || services.config.OAUTH_REGISTRATION === "off" || !isStale) return known;

  const url = URL.parse(clientId);
  // In its canonical spelling only, which rules out dot segments.
  if (
    url?.href !== clientId ||
    url.pathname === "/" ||
    url.username ||
    url.password ||
    clientId.includes("#") ||
    clientId.length > 500
  )
    return undefined;
  await limitRegistrations(services, requester);
  const fetched = await fetchPublicJson(url).catch(({ message }: Error) => {
    throw new OAuthError("invalid_client", `The app's metadata document could not be read. ${message}`);
  });
  const metadata: Metadata = { ...(fetched as object) };
  if (metadata.client_id !== clientId)
    throw new OAuthError(
      "invalid_client",
      "The client_id in the app's metadata document is not that document's URL.",
    );
  if ("client_secret" in metadata || (metadata.token_endpoint_auth_method ?? "none") !== "none") {
    throw new OAuthError("invalid_client", "An app with a metadata document must be a public client.");
  }
  return saveDocument(services, requester, clientId, readMetadata(metadata));
}

/** A document is saved again each time that it is read, and brings back a client that was deleted. */
async function saveDocument(
  services: Services,
  requester: Requester,
  documentUrl: string,
  described: Pick<OAuthClient, "name" | "settings">,
): Promise<OAuthClient> {
  const [id, createdAt] = [rowIdOf(documentUrl), services.clock()];
  const row = { ...described, createdAt, deletedAt: null };
  const { client, cleanUp } = await services.db.transaction(async (tx): Promise<Revised> => {
    await takeTurn(tx, id);
    const stored = await lockClient(tx, id);
    if (stored?.deletedAt !== null)
      audit(services, tx, {
        type: "client_registered",
        actor: "anonymous",
        requester,
        details: { client: id },
      });
    if (stored) return reviseClient(services, tx, stored, row);
    return {
      client: await insertClient(tx, { ...row, id, documentUrl, expiresAt: createdAt + KEPT_UNUSED }),
    };
  });
  await cleanUp?.(false);
  return client;
}
