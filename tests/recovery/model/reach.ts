import { rule } from "./rules.ts";

/** What each credential that anyone holds can do, found by trying it. */
export class Reach {
  #held = [];

  /** `powers` tries the credential. One that `followsGrants`, such as a session, may be given back what it lost. */
  watch(name, powers, { followsGrants = false } = {}) {
    const credential = { name, powers, followsGrants, lost: new Set() };
    this.#held.push(credential);
    return credential;
  }

  /** Checks rules 8 and 9 across one move. */
  async across(move, { onlyTakes }) {
    const before = await this.#measure();
    await move();
    for (const [credential, powers] of await this.#measure()) {
      const gained = powers.filter((power) => !(before.get(credential) ?? powers).includes(power));
      rule(8, !onlyTakes || gained.length === 0, `taking something away gave ${credential.name} [${gained}]`);
    }
  }

  async #measure() {
    const measured = new Map();
    for (const credential of this.#held) {
      const { name, followsGrants, lost, last = [] } = credential;
      const powers = await credential.powers();
      const revived = powers.filter((power) => lost.has(power) && (!followsGrants || power === "works"));
      rule(9, revived.length === 0, `${name} got back [${revived}]`);
      for (const power of last) if (!powers.includes(power)) lost.add(power);
      credential.last = powers;
      measured.set(credential, powers);
    }
    return measured;
  }
}

/** Of a session or an API key. */
export async function powersOfCaller(client) {
  const { status, body } = await client.get("/auth/me");
  return status === 200 ? ["works", ...body.roles] : [];
}
