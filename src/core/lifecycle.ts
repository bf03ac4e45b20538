import type { Proof } from "../platform/db/schema/shapes.ts";
import type { Tx } from "../platform/db/types.ts";
import type { Task } from "../platform/jobs/scheduler.ts";
import type { Requester } from "../platform/lib/requester.ts";
import type { Instant } from "../platform/lib/time.ts";
import type { User, UserRow } from "./users/user.ts";

/** One short step of clean-up. It removes at most `limit` rows, and says how many went. */
export type Sweep<Services> = (services: Services, tx: Tx, limit: number) => Promise<number>;

/** A provider's word on who someone is. */
export interface ExternalIdentity {
  issuer: string;
  subject: string;
  /** Canonical. Missing if the provider gave none that is usable here. */
  email?: string;
  /** The provider is trusted for the address, and vouches for it. */
  isProved: boolean;
  name: string | null;
  /** Those that the person's groups are mapped to. */
  roles: string[];
}

/** What the first step of a sign-in has shown. None of it is written to the account before the last step is passed. */
export interface SignInClaims {
  /** That the user reads the account's mail. */
  mailbox?: boolean;
  /** `confirmed` is an address whose mailed code was typed as well. */
  identity?: { provider: string; profile: ExternalIdentity; confirmed?: string; at: Instant };
}

/** What a feature does apart from answering requests. `Services` is a parameter because it lists the features. */
export interface FeatureLifecycle<Services> {
  /** Background jobs. A feature that is not configured gives none. */
  tasks?(services: Services): Task[];
  /** Housekeeping repeats each until it removes less than it may. */
  sweeps?: Sweep<Services>[];
  /** Its members of a user's data export. They hold no secret. */
  exportUser?(services: Services, user: User, currentSessionId?: string): Promise<object>;
  /** Whether the user has a credential of this feature's that can begin a sign-in. */
  hasWayIn?(services: Services, tx: Tx, userId: number): Promise<boolean>;
  /** When everyone is signed out: ends at most `limit` of what would outlive its session, and says how many. */
  signOutEveryone?(tx: Tx, madeBy: Instant, limit: number): Promise<number>;
  /** Deletes at most `limit` rows of the user's earlier generations, and says how many. */
  clearEnded?(tx: Tx, userId: number, limit: number): Promise<number>;
  /** Runs when the last step of a sign-in has been passed, before its session opens. It throws to refuse. */
  onSignIn?(
    services: Services,
    tx: Tx,
    account: UserRow,
    signIn: { requester: Requester; proofs: Proof[]; claims?: SignInClaims },
  ): Promise<UserRow>;
}
