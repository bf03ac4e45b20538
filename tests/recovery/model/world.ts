import { ADMIN_TOKEN, USERS } from "../../admin/staff.ts";
import { HOME } from "../../risk/support.ts";
import { PASSWORD } from "../../support/app.ts";
import { Client } from "../../support/client.ts";
import { AppClient } from "./app-client.ts";
import { Passkeys } from "./passkeys.ts";
import { Links } from "./providers.ts";
import { Reach } from "./reach.ts";

/** Each intruder holds one thing, and shares nothing with the others. */
export const ACTORS = [
  "owner",
  "password",
  "mailbox",
  "old mailbox",
  "cookie",
  "recovery code",
  "identity",
  "passkey",
];

let serial = 0;
export const unique = (name) => `${name}${++serial}`;

/** It does not hold answers to today's API document, as 0.1.0 plays too. */
export function newClient(url, options = HOME) {
  return new Client(url, { ...options, isUndocumented: true });
}

export const newApp = (url, options = HOME) => new AppClient(url, { ...options, isUndocumented: true });

/** One account, what each actor knows of it, and what has happened to it. */
export class World {
  step = 0;
  /** Every mail, with when it was sent and which sign-in it tells of. */
  mails = [];
  /** The second factor after each change: `{ step, time, required, totp, codes, first }`. */
  timeline = [{ step: -1, time: 0, required: false, codes: new Set() }];
  /** Addresses whose mailbox has been proved, or that an administrator vouched for. */
  proved = new Set();
  /** Every API key: `{ client, id, expiresAt, isEnded, isSuspended }`. */
  keys = [];
  links = new Links();
  passkeys = new Passkeys();
  reach = new Reach();
  /** The account as an administrator saw it after the last step. */
  account;

  constructor(site) {
    this.site = site;
    this.admin = newClient(site.url, { headers: { authorization: `Bearer ${ADMIN_TOKEN}` } });
    this.actors = Object.fromEntries(
      ACTORS.map((name) => [
        name,
        { name, mailboxes: new Set(), totps: new Set(), codes: new Set(), passkeys: [] },
      ]),
    );
  }

  get now() {
    return { step: this.step, time: this.site.clock.now };
  }

  get factors() {
    return this.timeline.at(-1);
  }

  changeFactors(change) {
    this.timeline.push({ ...this.factors, by: undefined, isPasskey: false, ...this.now, ...change });
  }

  forgetFactors() {
    this.timeline = [{ step: -1, time: 0, required: false, codes: new Set() }];
  }

  /** An administrator has set the address, or begun a reset. */
  suspendAll() {
    this.links.suspendAll();
    this.passkeys.suspendAll();
    for (const key of this.keys) key.isSuspended = true;
  }

  endKeys() {
    for (const key of this.keys) key.isEnded = true;
  }

  newAddress(actor) {
    const address = `${unique(actor.name.replace(" ", "-"))}@example.com`;
    actor.mailboxes.add(address);
    return address;
  }

  async signUp() {
    const { owner } = this.actors;
    const client = newClient(this.site.url);
    const { body } = await client.post("/auth/signup", { email: this.newAddress(owner), password: PASSWORD });
    this.path = `${USERS}/${body.id}`;
    Object.assign(owner, { password: PASSWORD, device: { client, createdAccount: true }, since: this.now });
    await this.look();
  }

  /** Reads the account and the new mail. `since` is the sign-in that notices among it tell of. */
  async look(since = this.now) {
    const mails = (await this.site.collectMail()).map((mail) => {
      const url = mail.link && new URL(mail.link.url);
      const token = url?.searchParams.get("token");
      return { ...mail, ...this.now, since, token, page: token && url.pathname.split("/").at(-1) };
    });
    this.mails.push(...mails);
    this.account = (await this.admin.get(this.path)).body;
    // Moments that follow one another within a step must be told apart too.
    this.step++;
    this.site.clock.advance({ seconds: 1 });
    return mails;
  }
}
