import type { RevocationPolicies } from "../../core/revocation.ts";
import type { Services } from "../../core/services.ts";
import { devicePolicy, sessionPolicy, tokenPolicy } from "../../core/sessions/policies.ts";
import { namePolicy } from "../../features/account/profile.ts";
import { apiKeyPolicy } from "../../features/api-keys/policy.ts";
import { codeFactorPolicy, passkeyPolicy, recoveryCodePolicy } from "../../features/factors/policies.ts";
import { consentPolicy, grantPolicy } from "../../features/oidc-provider/revocation/policies.ts";
import { signInHistoryPolicy } from "../../features/risk/feature.ts";
import { identityPolicy } from "../../features/social/policy.ts";

/** What ends each of a user's credentials. docs/recovery.md shows it as a table. */
export const REVOCATION_POLICIES: RevocationPolicies<Services> = {
  // First, as later policies may issue tokens, and grants follow the generation that sessions begin.
  tokens: tokenPolicy,
  sessions: sessionPolicy,
  devices: devicePolicy,
  signIns: signInHistoryPolicy,
  accountChanges: namePolicy,
  identities: identityPolicy,
  passkeys: passkeyPolicy,
  totpFactors: codeFactorPolicy("totp"),
  smsFactors: codeFactorPolicy("sms"),
  // After the other factors, as it settles whether one is still required.
  recoveryCodes: recoveryCodePolicy,
  apiKeys: apiKeyPolicy,
  oauthGrants: grantPolicy,
  oauthConsents: consentPolicy,
  passwordHistory: "not a credential",
  revocations: "not a credential",
  outbox: "not a credential",
  webhookDeliveries: "not a credential",
  auditEvents: "not a credential",
};
