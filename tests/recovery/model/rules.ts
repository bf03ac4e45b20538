// The rules of recovery in docs/recovery.md, as checks on what an administrator can see of an account.

export const WEEK = 7 * 86_400_000;

export const isNewDevice = ({ now }, device) =>
  !device.createdAccount && now.time - device.firstSeen.time < WEEK;

export function rule(number, holds, otherwise) {
  if (!holds) throw new Error(`Rule ${number}: ${otherwise}`);
}

const EMAIL_MESSAGE_LIMIT = 5;

const standing = ({ email, email_verified, has_password, mfa_enabled, factors }) =>
  JSON.stringify([email, email_verified, has_password, mfa_enabled, factors]);

/** After any link: the account was `before`, and the server answered with `status`. */
export function checkLink(world, mail, before, status) {
  rule(3, !(mail.voidedByAdmin && status === 200), "a link worked after an administrator set the address");
  rule(
    4,
    !before.disabled || standing(world.account) === standing(before),
    "a link changed a disabled account",
  );
}

/** After a "this wasn't me" link. Brings the model up to date with what that may do. */
export function checkUndo(world, mail, before, answer, newMails) {
  const { time } = world.now;
  const isLive = time - mail.time < WEEK && !mail.isUsed && !mail.isOutranked;
  const mustWork = isLive && !mail.voidedByAdmin && !mail.mayBeVoid && !before.disabled;
  rule(
    2,
    answer.status === 200 ? isLive : !mustWork,
    `a link that is ${isLive ? "live" : "dead"} gave ${answer.status}`,
  );
  if (answer.status !== 200) return;

  const { account, timeline } = world;
  mail.isUsed = true;
  for (const other of world.mails)
    if (other.step > mail.step && other.to !== mail.to) other.isOutranked = true;
  if (before.email !== mail.to) world.proved.add(mail.to);
  const kept = timeline.filter((state) => state.step < mail.since.step || time - state.time >= WEEK);
  const [then, latest] = [kept.at(-1), timeline.at(-1)];

  const { device, ...added } = latest.first ?? {};
  const wasNew = device && !device.createdAccount && added.time - device.firstSeen.time < WEEK;
  const mayLapse = !then.required && (!latest.required || wasNew);
  const mustLapse = mayLapse && (!latest.required || device.firstSeen.step >= mail.since.step);
  rule(1, account.mfa_enabled || mayLapse, "the mailbox alone ended the need for a second factor");
  rule(1, !account.mfa_enabled || !mustLapse, "an intruder's first factor still keeps the owner out");
  rule(2, account.email === mail.to, `the account ended at ${account.email}, and not at ${mail.to}`);
  const totp = then.totp === latest.totp ? then.totp : undefined;
  rule(2, account.factors.totp === (totp !== undefined), `the authenticator app ${totp ? "went" : "stayed"}`);
  rule(1, account.factors.recovery_codes_left === then.codes.size, "the older recovery codes are not back");
  const isStuck = account.mfa_enabled && account.factors.methods.length === 0;
  rule(
    1,
    /administrator/.test(answer.text) === isStuck,
    "the answer is wrong about needing an administrator",
  );
  rule(2, !account.has_password && account.sessions.length === 0, "the password or a session outlived it");
  rule(
    2,
    newMails.some(({ to, page }) => to === mail.to && !page),
    "it was not mailed",
  );

  // What was undone never happened, but a factor that has gone does not come back.
  for (const state of kept) if (state.totp !== totp) state.totp = undefined;
  world.timeline = kept;
  if (account.mfa_enabled && !then.required)
    kept.push({ ...then, ...added, required: true, first: latest.first });
}

/** After a reset. It may end the need for a second factor only if new devices' passkeys are all that there is. */
export function checkReset(world) {
  const { account, factors, timeline, passkeys, now } = world;
  if (!factors.required) return;
  const isIntruders = (state) => now.time - state.time < WEEK && !state.by?.createdAccount;
  const mayLapse =
    !factors.totp &&
    timeline.every(
      (state, index) =>
        !state.required || !state.by || isIntruders(state) || now.time - timeline[index + 1]?.time >= WEEK,
    );
  const [, only, another] = timeline;
  const mustLapse =
    only?.isPasskey && !another && only.wasNew && now.time - only.time < WEEK && passkeys.present.length > 0;
  rule(1, account.mfa_enabled || mayLapse, "a reset ended the need for a second factor");
  rule(7, !account.mfa_enabled || !mustLapse, "an intruder's passkey keeps the owner out after a reset");
  if (account.mfa_enabled) return;
  world.forgetFactors();
  for (const passkey of passkeys.all) passkey.added = undefined;
}

/** After every step: whatever takes the account back ends or suspends every API key, and nothing else stops one. */
export async function checkKeys({ keys, now }) {
  for (const { client, expiresAt, isEnded, isSuspended } of keys) {
    const isLive = !isEnded && !isSuspended && now.time < expiresAt;
    const status = await client.check();
    rule(
      isSuspended ? 7 : 2,
      status === (isLive ? 200 : 401),
      `an API key that is ${isLive ? "live" : "dead"} gave ${status}`,
    );
  }
}

/** After every step. */
export function checkAlways({ account, factors, proved, mails }) {
  rule(1, account.mfa_enabled === factors.required, "the need for a second factor changed by itself");
  rule(
    5,
    !account.email_verified || proved.has(account.email),
    `${account.email} was verified without proof`,
  );
  const latest = mails.at(-1)?.time;
  const recent = mails.filter(({ time, isByAdmin }) => latest - time < 15 * 60_000 && !isByAdmin);
  // A span of 15 minutes can touch two of the server's periods.
  // The code of a risky sign-in and the code that is itself a way in share a subject, but not a link or a limit.
  const kindOf = ({ to, subject, link }) => `"${subject}" (${link?.label ?? "no link"}) to ${to}`;
  for (const [kind, [{ link }, ...others]] of Map.groupBy(recent, kindOf)) {
    // Known devices have an allowance of their own for the latter, which strangers cannot use up.
    const allowances = link?.label === "Sign in" ? 2 : 1;
    rule(6, others.length < 2 * allowances * EMAIL_MESSAGE_LIMIT, `${others.length + 1} mails ${kind}`);
  }
}
