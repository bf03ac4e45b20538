import { expect, test } from "bun:test";
import { addSoftKey } from "../assurance/soft-key.ts";
import { ADA, start, TRUSTED } from "../social/support.ts";

const AT_EXAMPLE = { ...TRUSTED, DOMAINS: "example.com" };
const REQUIRED = { PROVIDER_ACME_REQUIRED: "on" };

test("no passkey is offered to confirm a user whose provider is required", async () => {
  const { app, visit } = await start("sqlite", AT_EXAMPLE);
  const ada = await visit(ADA);
  await addSoftKey(ada, app.services.config.PUBLIC_URL);
  app.clock.advance({ minutes: 11 });
  expect((await ada.get("/auth/ui/reauth")).text).toContain("Use a passkey");
  await app.restart(REQUIRED);
  const { status, text } = await ada.get("/auth/ui/reauth");
  expect([status, text.includes("Use a passkey")]).toEqual([200, false]);
});

test('"This wasn\'t me" promises no password to a user whose provider is required', async () => {
  const { app, visit } = await start("sqlite", AT_EXAMPLE, { ...REQUIRED, API_KEYS: "on" });
  await (await visit(ADA)).post("/auth/keys", { name: "Script" });
  const page = `/auth/ui/not-me?token=${(await app.mailbox.take(ADA.email, /API key/)).token}`;
  const { text } = await app.client().get(page);
  expect([text.includes("Secure my account"), text.includes("replace your password")]).toEqual([true, false]);
  const { headers } = await app.client().request("POST", page, { form: {} });
  expect(headers.get("location")).toStartWith("/auth/ui/login");
});
