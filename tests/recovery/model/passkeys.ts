// The account's passkeys, and what the model knows of each.

import { newSoftKey, softAssertion } from "../../assurance/soft-key.ts";
import { isNewDevice, rule, WEEK } from "./rules.ts";

export class Passkeys {
  /** `{ key, id, step, time, byNewDevice, usedAt, keptAt, isRemoved, isSuspended, mayBeSuspended }`. */
  all = [];

  get present() {
    return this.all.filter(({ isRemoved }) => !isRemoved);
  }

  suspendAll() {
    for (const passkey of this.all) passkey.isSuspended = true;
  }

  removeAll() {
    for (const passkey of this.all) passkey.isRemoved = true;
  }

  /** After a reset that the user asked for. */
  suspendNew({ time }) {
    for (const passkey of this.all) {
      const isRecent = ({ at, device }) => time - at < WEEK && !device.createdAccount;
      passkey.isSuspended ||= passkey.vouchers.some((each) => isRecent(each) && each.isNew);
      // The server also takes a device without its cookie for a new one.
      passkey.mayBeSuspended ||= passkey.vouchers.some(isRecent);
    }
  }

  /** After a "this wasn't me" link that worked. */
  undo(world, { since }) {
    for (const passkey of this.all) {
      const isUndone = ({ step, time }) => step >= since.step && world.now.time - time < WEEK;
      if (passkey.added && isUndone(passkey.added)) passkey.isRemoved = true;
      if (passkey.usedAt >= since.step || (passkey.kept && isUndone(passkey.kept)))
        passkey.isSuspended = true;
      passkey.mayBeSuspended ||= passkey.usedAt !== undefined || passkey.kept !== undefined;
    }
  }
}

export const voucher = (world, { device }) => ({
  at: world.now.time,
  device,
  isNew: isNewDevice(world, device),
});

/** Gives the recovery codes that came with it, or false if it was refused. */
export async function addPasskey(world, actor, client) {
  if ((await client.post("/auth/passkeys/register/options")).status !== 200) return false;
  const { key, registration } = await newSoftKey(client, world.site.origin);
  const { status, body } = await client.post("/auth/passkeys/register", registration);
  if (status !== 200) return false;
  const passkey = { key, id: body.id, added: world.now, vouchers: [voucher(world, actor)] };
  world.passkeys.all.push(passkey);
  actor.passkeys.push(passkey);
  return { codes: body.recovery_codes };
}

/** Signs in with the passkey, or answers the client's open challenge with it. */
export async function present(world, client, passkey) {
  const answer = await client.post(
    "/auth/passkeys/login",
    await softAssertion(client, passkey.key, world.site.origin),
  );
  rule(7, answer.status !== 200 || !passkey.isRemoved, "a passkey that was removed got in");
  if (answer.status === 200) passkey.usedAt = world.step;
  return answer;
}

export async function presentAlone(world, client, passkey) {
  delete client.cookies.mfa_challenge;
  const answer = await present(world, client, passkey);
  rule(7, answer.status !== 200 || !passkey.isSuspended, "a passkey in doubt got in by itself");
  const isExcused =
    passkey.isRemoved || passkey.isSuspended || passkey.mayBeSuspended || world.account.disabled;
  rule(
    7,
    answer.status === 200 || answer.status === 429 || isExcused,
    `a good passkey gave ${answer.status}`,
  );
  return answer;
}
