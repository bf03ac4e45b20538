import { solveChallenge } from "altcha-lib";
import { deriveKey } from "altcha-lib/algorithms/pbkdf2";
import { deliveryTask } from "../../src/core/delivery/dispatch.ts";
import type { Services } from "../../src/core/services.ts";
import { findChallenge } from "../../src/core/sessions/challenge.ts";
import type { IssuedSession } from "../../src/core/sessions/session.ts";
import { newCaptcha } from "../../src/features/risk/captcha.ts";
import { answerChallenge } from "../../src/features/sign-in/challenge.ts";
import { signInWithPassword } from "../../src/features/sign-in/password.ts";
import { signUp } from "../../src/features/sign-in/sign-up.ts";
import { Refusal } from "../../src/platform/lib/errors.ts";
import type { Requester } from "../../src/platform/lib/requester.ts";
import { days } from "../../src/platform/lib/time.ts";
import type { Try } from "./people.ts";

export interface Outcome {
  result: "in" | "wrong" | "challenged" | "refused";
  paidCaptcha: boolean;
  wasKnownDevice: boolean;
}

/** Plays one try against the real sign-in code. Only an account's owner can read the code that is mailed. */
export async function play(services: Services, attempt: Try, captcha?: string): Promise<Outcome> {
  const { email, password, ip, device, kind } = attempt;
  const requester: Requester = {
    ip,
    // Browsers update every ten days.
    userAgent: device.browser.replaceAll("VERSION", String(140 + Math.floor(attempt.at / days(10)))),
    language: "en",
    sessionTokens: [],
    hasMalformedSession: false,
    deviceToken: device.token,
  };
  const ending = (result: Outcome["result"], issued?: IssuedSession): Outcome => {
    if (issued && !device.clearsCookies) device.token = issued.deviceToken;
    return {
      result,
      paidCaptcha: captcha !== undefined,
      wasKnownDevice: requester.deviceToken !== undefined,
    };
  };
  try {
    if (kind === "sign-up")
      return ending("in", (await signUp(services, requester, { email, password, captcha })).issued);
    const { issued, challenge } = await signInWithPassword(services, requester, { email, password, captcha });
    if (issued) return ending("in", issued);
    return ending(
      "challenged",
      kind === "sign-in"
        ? await enterCode(services, { ...requester, challengeToken: challenge.token }, email)
        : undefined,
    );
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (error.code === "captcha_required" && attempt.solvesCaptcha && !captcha)
      return play(services, attempt, await solve(services));
    return ending(error.code === "invalid_credentials" ? "wrong" : "refused");
  }
}

async function solve(services: Services): Promise<string> {
  const challenge = await newCaptcha(services);
  return btoa(JSON.stringify({ challenge, solution: await solveChallenge({ challenge, deriveKey }) }));
}

async function enterCode(services: Services, requester: Requester, email: string): Promise<IssuedSession> {
  let code = "";
  const inbox = deliveryTask(services, "mail", async (_services, { to, letter }) => {
    if (to === email) code = /code is (\d{6})/.exec(letter.paragraphs.join())?.[1] ?? code;
  });
  await inbox.run(new AbortController().signal);
  await inbox.settled?.();
  const challenge = await findChallenge(services, requester);
  if (!challenge) throw new Error("The challenge is gone");
  return answerChallenge(services, requester, challenge, { method: "email", code });
}
