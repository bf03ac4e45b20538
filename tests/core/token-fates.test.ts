import { expect, test } from "bun:test";
import { storeToken } from "../../src/core/tokens/issue.ts";
import { POWERS_ENDED_BY, purposesVoidedBy, TOKEN_FATES } from "../../src/core/tokens/purposes.ts";
import { askToMove, changePassword, reset } from "../accounts/steps.ts";
import { ADMIN_TOKEN, bearer, USERS } from "../admin/staff.ts";
import { startPostern, totpCode } from "../support/app.ts";
import { onEachDatabase } from "../support/needs.ts";

const PURPOSES = Object.keys(TOKEN_FATES);

// What must happen is written here from the users' side, apart from the record, so that a slip in either one shows.

/** These give their holder nothing. */
const TRACES = ["ended_session", "spent"];
/** The owner's way back in, which nothing that an intruder does may cancel. */
const WAY_BACK = ["not_me"];
/** Harmless while the account keeps its address. */
const PROOFS_OF_ADDRESS = ["verify_email"];
/** With these, someone who has been signed out could finish signing in, or take the account's address. */
const HALF_DONE = ["mfa_challenge", "change_email"];
/** Signing out must not get in the way of an owner who is about to use these. */
const IN_THE_MAILBOX = ["reset_password", ...WAY_BACK, ...PROOFS_OF_ADDRESS];

/** Any purpose that is not named must end, and so must a new one. */
const endsAllBut = (...kept) => ({ kept, ended: PURPOSES.filter((purpose) => !kept.includes(purpose)) });
const SIGNS_OUT = { ended: HALF_DONE, kept: [...TRACES, ...IN_THE_MAILBOX] };
const LOCKS_OUT = endsAllBut(...TRACES, ...WAY_BACK, ...PROOFS_OF_ADDRESS);

const EXPECTED = {
  sign_out_everywhere: SIGNS_OUT,
  factor_change: SIGNS_OUT,
  address_change: endsAllBut(...TRACES, ...WAY_BACK),
  password_change: LOCKS_OUT,
  password_reset: LOCKS_OUT,
  // Whoever signed up with the address may have been a stranger.
  first_mailbox_proof: endsAllBut(...TRACES, ...WAY_BACK),
  not_me: LOCKS_OUT,
  privilege_change: endsAllBut(...PURPOSES),
  admin_reset_start: endsAllBut(...PURPOSES),
  admin_reset: LOCKS_OUT,
  // No earlier mailbox may claim the account again.
  admin_address_confirmation: endsAllBut(...TRACES),
  admin_address_change: endsAllBut(...TRACES),
  disabled: LOCKS_OUT,
};

async function resetByLink(app, user) {
  const token = await app.resetToken(user.email);
  return () => reset(app, token);
}

/** Each prepares, and gives the request that brings its cause about. `spends` is what the request itself uses up. */
const EVENTS = [
  ["sign_out_everywhere", "by the user", (_app, user) => () => user.post("/auth/logout-all")],
  [
    "sign_out_everywhere",
    "by an admin",
    (app, user) => () => bearer(app).delete(`${USERS}/${user.id}/sessions`),
  ],
  [
    "factor_change",
    "when the first is added",
    async (app, user) => {
      const { secret } = (await user.post("/auth/mfa/totp")).body;
      return () => user.post("/auth/mfa/totp/confirm", { code: totpCode(secret, app.clock.now) });
    },
    { spends: ["totp_enrolment"] },
  ],
  [
    "factor_change",
    "when an admin removes one",
    async (app, user) => {
      await app.enrolTotp(user);
      return () => bearer(app).delete(`${USERS}/${user.id}/factors/totp`);
    },
    { spends: ["sms_code"] },
  ],
  [
    "address_change",
    "by its link",
    async (app, user) => {
      const token = await askToMove(app, user, "new@example.com");
      return () => user.post("/auth/email/verify", { token });
    },
  ],
  ["password_change", "by the user", (_app, user) => () => changePassword(user)],
  ["password_reset", "by its link", resetByLink, { spends: ["verify_email"] }],
  ["first_mailbox_proof", "by a reset link", resetByLink, { isVerified: false }],
  [
    "not_me",
    "by its link",
    async (app, user) => {
      await app.enrolTotp(user);
      const { token } = await app.mailbox.take(user.email, /added/i);
      return () => app.client().post("/auth/not-me", { token });
    },
  ],
  [
    "privilege_change",
    "by an admin",
    (app, user) => () => bearer(app).put(`${USERS}/${user.id}/roles/editor`),
  ],
  ["admin_reset_start", "by an admin", (app, user) => () => bearer(app).post(`${USERS}/${user.id}/reset`)],
  [
    "admin_reset",
    "by its link",
    async (app, user) => {
      await bearer(app).post(`${USERS}/${user.id}/reset`);
      const { token } = await app.mailbox.take(user.email, /Reset your/);
      return () => reset(app, token);
    },
  ],
  [
    "admin_address_confirmation",
    "by an admin",
    (app, { id, email }) =>
      () =>
        bearer(app).patch(`${USERS}/${id}`, { email }),
  ],
  [
    "admin_address_change",
    "by an admin",
    (app, { id }) =>
      () =>
        bearer(app).patch(`${USERS}/${id}`, { email: "new@example.com" }),
  ],
  [
    "disabled",
    "by an admin",
    (app, user) => () => bearer(app).patch(`${USERS}/${user.id}`, { disabled: true }),
  ],
];

/** Gives the user a token of every purpose, and gives a function that says which of them have gone. */
async function plantTokens(app, { id }) {
  const hashOf = (purpose) => `${purpose} of ${id}`;
  await app.services.db.transaction(async (tx) => {
    for (const purpose of PURPOSES)
      await storeToken(app.services, tx, purpose, hashOf(purpose), {
        userId: id,
        lifetime: 60_000,
        data: {},
      });
  });
  return async () => {
    const left = (await app.sql("select token_hash from tokens")).map(({ token_hash }) => token_hash);
    return PURPOSES.filter((purpose) => !left.includes(hashOf(purpose)));
  };
}

test("every cause is tried here", () => {
  expect(new Set(EVENTS.map(([cause]) => cause))).toEqual(new Set(Object.keys(POWERS_ENDED_BY)));
});

onEachDatabase("the fates of tokens", (dialect) => {
  for (const [cause, how, prepare, { spends = [], isVerified = true } = {}] of EVENTS)
    test(`${cause}, ${how}, ends what it must, for that user alone`, async () => {
      const app = await startPostern(dialect, { ADMIN_TOKEN });
      const [user, bystander] = [
        await (isVerified ? app.signUpVerified() : app.signUp()),
        await app.signUp(),
      ];
      const bringAbout = await prepare(app, user);
      const [goneOfUser, goneOfBystander] = [await plantTokens(app, user), await plantTokens(app, bystander)];
      expect((await bringAbout()).status).toBeLessThan(300);

      const gone = (await goneOfUser()).filter((purpose) => !spends.includes(purpose));
      const { ended, kept } = EXPECTED[cause];
      expect(
        ended.filter((purpose) => !gone.includes(purpose)),
        "These outlived it",
      ).toEqual([]);
      expect(
        kept.filter((purpose) => gone.includes(purpose)),
        "These should have outlived it",
      ).toEqual([]);
      expect(gone).toEqual(purposesVoidedBy(cause));
      expect(await goneOfBystander()).toEqual([]);
    });
});
