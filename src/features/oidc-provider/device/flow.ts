import { randomInt } from "node:crypto";
import { pageUrl } from "../../../core/notices/links.ts";
import type { Services } from "../../../core/services.ts";
import { asCaller } from "../../../core/sessions/as-caller.ts";
import type { Caller } from "../../../core/sessions/session.ts";
import { consume } from "../../../core/throttling/consume.ts";
import { guess } from "../../../core/throttling/guess.ts";
import { quota } from "../../../core/throttling/policy.ts";
import { perIp, perUser } from "../../../core/throttling/rate-limits.ts";
import { hashToken, newToken } from "../../../platform/crypto/tokens.ts";
import { DEVICE_GRANT } from "../../../platform/db/schema/oauth-shapes.ts";
import { Refusal } from "../../../platform/lib/errors.ts";
import type { Requester } from "../../../platform/lib/requester.ts";
import { minutes, seconds } from "../../../platform/lib/time.ts";
import { asTyped } from "../../factors/pasted.ts";
import type { Decision } from "../authorize/authorize.ts";
import { holdsRole, isPublicClient, requireGrantType, userResource } from "../clients/client.ts";
import type { OAuthClient } from "../clients/store.ts";
import { findClientRow } from "../clients/store.ts";
import { OAuthError } from "../errors.ts";
import type { Access } from "../grants/approve.ts";
import { approve, stepBeforeApproval } from "../grants/approve.ts";
import { redeemCodeOf } from "../grants/redeem.ts";
import { findGrant } from "../grants/store.ts";
import type { OAuthParameters } from "../parameters.ts";
import { required } from "../parameters.ts";
import { userScope } from "../scopes.ts";
import {
  claimDeviceCode,
  type DeviceCode,
  deleteDeviceCode,
  findClaimedCode,
  findDeviceCode,
  insertDeviceCode,
  updateDeviceCode,
} from "./store.ts";

// The device authorization grant, RFC 8628.

const LIFETIME = minutes(10);
const INTERVAL = seconds(5);
/** Consonants spell no words, and none passes for a digit. Eight of them hold 34 bits. */
const ALPHABET = "BCDFGHJKLMNPQRSTVWXZ";
/** For a client with a secret, which may be one back end that serves all its users. */
const CODES_PER_CLIENT = quota(10_000, LIFETIME);

const userCodeHash = ({ keys }: Services, code: string): string =>
  keys.sign("device user code", asTyped(code).toUpperCase());

/** Any change to a client ends the codes that still wait for a user. */
const isOutdated = ({ clientRevision }: DeviceCode, { revision }: OAuthClient): boolean =>
  clientRevision < revision;

export async function startDeviceFlow(
  services: Services,
  requester: Requester,
  client: OAuthClient,
  parameters: OAuthParameters,
): Promise<object> {
  const { db, config, clock } = services;
  requireGrantType(client, DEVICE_GRANT);
  const access = {
    clientId: client.id,
    clientRevision: client.revision,
    scope: userScope(client, parameters.scope),
    resource: userResource(config, client, parameters.resource),
  };
  const limit = isPublicClient(client)
    ? perIp(services, requester, "sign-ups")
    : { subject: client.id, policy: CODES_PER_CLIENT };
  await consume(services, requester, [{ ...limit, rule: "oauth device codes" }]);
  for (;;) {
    const device_code = newToken();
    const user_code = Array.from({ length: 8 }, () => ALPHABET[randomInt(ALPHABET.length)])
      .join("")
      .replace(/^..../, "$&-");
    const row = {
      ...access,
      codeHash: hashToken(device_code),
      userCodeHash: userCodeHash(services, user_code),
      expiresAt: clock() + LIFETIME,
    };
    if (!(await db.transaction((tx) => insertDeviceCode(tx, row)))) continue;
    const verification_uri = pageUrl(services, "device");
    return {
      device_code,
      user_code,
      verification_uri,
      verification_uri_complete: `${verification_uri}?user_code=${user_code}`,
      expires_in: LIFETIME / 1000,
      interval: INTERVAL / 1000,
    };
  }
}

export async function redeemDeviceCode(
  services: Services,
  requester: Requester,
  client: OAuthClient,
  parameters: OAuthParameters,
): Promise<object> {
  const { db, clock } = services;
  const codeHash = hashToken(required(parameters, "device_code"));
  const waiting = await findDeviceCode(db, codeHash);
  if (waiting?.clientId !== client.id) {
    const grant = await findGrant(db, "codeHash", codeHash);
    if (grant?.clientId !== client.id || !grant.codeTerms.isDevice)
      throw new OAuthError("invalid_grant", "The device code is invalid or has expired.");
    return redeemCodeOf(services, requester, client, grant, parameters);
  }
  if (waiting.expiresAt <= clock() || isOutdated(waiting, client))
    throw new OAuthError("expired_token", "The device code has expired.");
  if (waiting.isDenied) throw new OAuthError("access_denied", "The user denied the request.");
  // A second's leeway, for a client that keeps to the interval on an uneven network.
  if (clock() - (waiting.polledAt ?? 0) < INTERVAL - seconds(1))
    throw new OAuthError("slow_down", "Polling too fast. Wait longer between requests.");
  await db.transaction((tx) => updateDeviceCode(tx, codeHash, { polledAt: clock() }));
  throw new OAuthError("authorization_pending", "The user has not approved or denied the request yet.");
}

/** A right code forgives no wrong ones, since anyone can get a code of their own. */
export async function enterUserCode(services: Services, caller: Caller, code: string): Promise<void> {
  const { requester, session } = caller;
  await guess(services, requester, {
    rateLimits: [
      { ...perIp(services, requester, "failures"), rule: "oauth user codes" },
      { ...perUser(services, session.user.id, "oauth user codes"), policy: quota(10, minutes(15)) },
    ],
    check: () =>
      asCaller(services, caller, (tx) =>
        claimDeviceCode(tx, userCodeHash(services, code), session.id, services.clock()),
      ),
    refusal: "invalid_code",
    failure: { type: "device_code_entered", actor: "user", user: session.user },
  });
}

/** What the device asks for, if this session has entered its code. */
export async function enteredRequest(
  services: Services,
  { session }: Caller,
  code: string,
): Promise<Access | undefined> {
  const waiting = await findClaimedCode(
    services.db,
    userCodeHash(services, code),
    session.id,
    services.clock(),
  );
  const [client] = waiting ? await findClientRow(services.db, waiting.clientId) : [];
  if (!waiting || !client || isOutdated(waiting, client)) return undefined;
  return { client, scope: waiting.scope, resource: waiting.resource };
}

export async function decideOnDevice(
  services: Services,
  caller: Caller,
  code: string,
  decision: Decision,
): Promise<void> {
  const { session } = caller;
  const access = await enteredRequest(services, caller, code);
  if (!access) throw new Refusal("invalid_code");
  if (decision === "allow") {
    const step = await stepBeforeApproval(services, access, session);
    if (step === "enrol" || !holdsRole(access.client, session.user)) throw new Refusal("forbidden");
    if (step) throw new Refusal("reauth_required");
  }
  await asCaller(services, caller, async (tx, account) => {
    const waiting = await claimDeviceCode(tx, userCodeHash(services, code), session.id, services.clock());
    if (!waiting) throw new Refusal("invalid_code");
    const { codeHash, expiresAt } = waiting;
    if (decision === "deny") return updateDeviceCode(tx, codeHash, { isDenied: true });
    await deleteDeviceCode(tx, codeHash);
    await approve(services, tx, caller, account, access, {
      codeHash,
      codeTerms: { isDevice: true },
      expiresAt,
    });
  });
}
