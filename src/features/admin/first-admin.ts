import { audit } from "../../core/audit/record.ts";
import { pageUrl } from "../../core/notices/links.ts";
import type { Services } from "../../core/services.ts";
import type { IssuedSession } from "../../core/sessions/session.ts";
import { guess } from "../../core/throttling/guess.ts";
import { perIp } from "../../core/throttling/rate-limits.ts";
import { useOnce } from "../../core/tokens/store.ts";
import { rolesGrantedBy } from "../../core/users/roles.ts";
import { hasOtherAdmin, insertAccount } from "../../core/users/store.ts";
import { emailFrom } from "../../core/users/user.ts";
import { isProduction } from "../../platform/config/capabilities.ts";
import { hashToken } from "../../platform/crypto/tokens.ts";
import { takeTurn } from "../../platform/db/portable.ts";
import type { Db } from "../../platform/db/types.ts";
import { missingField, Refusal } from "../../platform/lib/errors.ts";
import type { Requester } from "../../platform/lib/requester.ts";
import { hours, type Instant } from "../../platform/lib/time.ts";
import { acceptPassword } from "../passwords/screen.ts";
import { assess } from "../risk/assess.ts";
import { NOTHING_FOUND } from "../risk/verdict.ts";
import { issueSession } from "../sign-in/complete.ts";

const PURPOSE = "first administrator";

/** No user has the id 0. */
export const hasAdmin = (db: Db): Promise<boolean> => hasOtherAdmin(db, 0);

/** For development only, where whoever reads the log can read all mail too. Its key is its sealed time of expiry. */
export const setupLink = (services: Services): string =>
  `${pageUrl(services, "setup")}?key=${services.keys.seal(PURPOSE, String(services.clock() + hours(24)))}`;

/** When the key expires, if it is good now. Every key ends once there is an administrator. */
export async function peekSetupKey(
  { config, keys, clock, db }: Services,
  key: string,
): Promise<Instant | undefined> {
  const expiresAt = Number(keys.open(PURPOSE, key));
  return !isProduction(config) && expiresAt > clock() && !(await hasAdmin(db)) ? expiresAt : undefined;
}

/** Makes the account and signs it in. Its address counts as verified, as one given on the command line does. */
export async function createFirstAdmin(
  services: Services,
  requester: Requester,
  input: { key: string; email: string; password?: string },
): Promise<IssuedSession> {
  const expiresAt = await guess(services, requester, {
    rateLimits: [perIp(services, requester, "bad links")],
    check: () => peekSetupKey(services, input.key),
    refusal: "invalid_token",
    failure: { type: "link_opened", details: { purpose: ["first_admin"] } },
  });
  const email = emailFrom(services.config, input.email);
  const { password } = input;
  if (password === undefined && services.config.PASSWORD_SIGN_IN) throw missingField("password");
  const { hash = null } =
    password === undefined
      ? {}
      : await acceptPassword(services, { password, field: "password", owner: { email } });
  const risk = await assess(services, requester, { email }, NOTHING_FOUND);

  return services.db.transaction(async (tx) => {
    const now = services.clock();
    await takeTurn(tx, "administrators");
    if ((await hasAdmin(tx)) || !(await useOnce(tx, hashToken(`${PURPOSE} ${expiresAt}`), now, expiresAt)))
      throw new Refusal("invalid_token");
    const roles = ["admin"];
    const account = await insertAccount(tx, {
      email,
      passwordHash: hash,
      ...rolesGrantedBy("administrator", roles),
      emailVerified: true,
      createdAt: now,
    });
    if (!account) throw new Refusal("email_taken");
    const details = { roles, verified: true };
    audit(services, tx, { type: "admin_user_created", actor: "system", requester, user: account, details });
    return issueSession(
      services,
      tx,
      { requester, account, proofs: [hash ? "password" : "invitation"], risk },
      "signup",
    );
  });
}
