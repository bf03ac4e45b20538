import type { Assessment } from "../../platform/db/schema/risk-shapes.ts";
import type { Proof, UndoPoint } from "../../platform/db/schema/shapes.ts";
import type { SignInClaims } from "../lifecycle.ts";
import type { RevocationCause } from "../revocation.ts";

/** What each kind of one-time token remembers. A token is found only under the purpose it was made for. */
export interface TokenData {
  // Mailed links are bound to the address they went to, and remember where whoever asked for them was going.
  verify_email: { email: string; returnTo?: string };
  change_email: { email: string; returnTo?: string; sessionId: string; since?: UndoPoint };
  /** A link that an operator was handed says nothing about who reads the mailbox. */
  reset_password: {
    email: string;
    returnTo?: string;
    provesAddress?: boolean;
    isInvitation?: boolean;
    isByAdministrator?: boolean;
  };
  /** `revision` ranks it among the others. Those of 0.1.0 have neither that nor `since`. */
  not_me: { email: string; sessionId?: string; revision?: number; since?: UndoPoint };

  /** What is left of a used verification link, so that opening it again is no error. It allows nothing. */
  used_verification: { email: string; returnTo?: string };

  /** A sign-in that awaits its second step. Those of 0.1.0 have no `proofs`, and began with a password. */
  mfa_challenge: {
    credentialVersion: number;
    risk: Assessment;
    proofs?: Proof[];
    claims?: SignInClaims;
    isBearer?: true;
  };
  /** Sign-in by mail. Both are keyed hashes, and the address is in the cookie of the browser that asked. */
  email_sign_in: { code: string; link: string };
  /** Mailed to someone whom a provider has identified. The rest is in their cookie. `twin` is its link, or its code. */
  identity_code: { twin?: string };
  reauth_code: Record<string, never>;
  /** The first step of a re-authentication that came apart from the second factor. */
  reauth_step: { proof: Proof };
  email_code: Record<string, never>;
  sms_code: Record<string, never>;
  sms_enrolment: { sealedPhone: string };
  totp_enrolment: { sealedSecret: string };

  /** Left by a trigger: see `presentsUnissuedCookie`. */
  ended_session: Record<string, never>;
  /** See `useOnce`. */
  spent: Record<string, never>;
}

export type Purpose = keyof TokenData;

/** What a token lets its holder do. */
type Power =
  /** Carry a session's work, or a half-finished sign-in, past a sign-out. */
  | "continue"
  /** Change the account or open a session. */
  | "enter"
  | "verify"
  /** Only an administrator can cancel it, so an intruder cannot. */
  | "undo"
  | "nothing";

/** A purpose that is missing here does not compile. Erasure, a restore and a move treat all tokens alike. */
export const TOKEN_FATES: Record<Purpose, { power: Power; exportedAs?: string }> = {
  verify_email: { power: "verify" },
  change_email: { power: "continue", exportedAs: "pending_email" },
  reset_password: { power: "enter" },
  not_me: { power: "undo" },
  used_verification: { power: "enter" },
  mfa_challenge: { power: "continue" },
  email_sign_in: { power: "enter" },
  identity_code: { power: "enter" },
  reauth_code: { power: "enter" },
  reauth_step: { power: "enter" },
  email_code: { power: "enter" },
  sms_code: { power: "enter" },
  sms_enrolment: { power: "enter" },
  totp_enrolment: { power: "enter" },
  ended_session: { power: "nothing" },
  spent: { power: "nothing" },
};

export const POWERS_ENDED_BY: Record<RevocationCause, Power[]> = {
  sign_out_everywhere: ["continue"],
  factor_change: ["continue"],
  privilege_change: [],
  address_change: ["continue", "enter", "verify"],
  password_change: ["continue", "enter"],
  password_reset: ["continue", "enter"],
  first_mailbox_proof: ["continue", "enter", "verify"],
  not_me: ["continue", "enter"],
  admin_reset_start: [],
  admin_reset: ["continue", "enter"],
  admin_address_confirmation: ["continue", "enter", "verify", "undo"],
  admin_address_change: ["continue", "enter", "verify", "undo"],
  disabled: ["continue", "enter"],
};

export function purposesVoidedBy(cause: RevocationCause): Purpose[] {
  return (Object.keys(TOKEN_FATES) as Purpose[]).filter((purpose) =>
    POWERS_ENDED_BY[cause].includes(TOKEN_FATES[purpose].power),
  );
}
