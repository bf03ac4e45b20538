import { describe, expect, test } from "bun:test";
import { outcome } from "../factors/support.ts";
import { CHEAP_HASHES, PASSWORD, SECRET_KEY } from "../support/app.ts";
import { executable, runPostern, servePostern } from "../support/executable.ts";
import { describeWith, onEachDatabase } from "../support/needs.ts";
import { eventually, isAnswering } from "../support/net.ts";
import { unprivileged } from "../support/postgres.ts";
import { canMount, postgresOn, sizeLimitedDisk, smallDisk } from "./disks.ts";

const TITLE =
  "gives 503 and is not ready while session checks go on, loses nothing, and recovers when there is room";
const REFUSALS = 5;

async function fillAndFree(disk, DATABASE_URL = `${disk.folder}/auth.db`) {
  const env = { ...CHEAP_HASHES, DATABASE_URL, SESSION_SECRET_KEY: SECRET_KEY, ABUSE_PROTECTION: "off" };
  const options = { ...unprivileged, cwd: "/", env, command: [...disk.prefix, await executable()] };
  let server = await servePostern(options);
  const [accepted, refused] = [[], []];
  async function signUp(email = `${crypto.randomUUID()}@example.com`) {
    const client = server.client();
    const answer = await client.post("/auth/signup", { email, password: PASSWORD });
    if (answer.status === 201) accepted.push({ email, client });
    else {
      expect([outcome(answer), answer.setCookies]).toEqual(["503 unavailable", []]);
      refused.push(email);
    }
    return answer.status;
  }
  for (let n = 0; n < 3; n++) await signUp();
  const leaver = accepted.pop().client;

  const isReady = () => isAnswering(`${server.url}/readyz`);
  expect(await isReady()).toBe(true);
  await disk.fill(server);
  if (disk.showsFreeSpace) await eventually(async () => !(await isReady()), "the idle server to notice");
  // What the database has already set aside takes a few more.
  while (refused.length < REFUSALS) {
    await signUp();
    expect(await accepted.at(-1).client.check()).toBe(200);
    expect(accepted.length).toBeLessThan(500);
  }
  const logout = (await leaver.copy().post("/auth/logout")).status;
  const afterLogout = { 200: 401, 503: 200 }[logout];
  expect(await leaver.check()).toBe(afterLogout);

  expect([await isReady(), await isAnswering(`${server.url}/healthz`)]).toEqual([false, true]);

  await disk.free(server);
  // A load balancer sends nothing else until then.
  await eventually(isReady);
  await eventually(async () => (await signUp()) === 201, "sign-ups to recover");
  server.child.kill("SIGKILL");
  await server.exited;
  server = await servePostern(options);

  for (const { email, client } of accepted)
    expect((await client.copy(server.url).get("/auth/me")).body.email).toBe(email);
  expect(await leaver.copy(server.url).check()).toBe(afterLogout);
  // No refused sign-up left half an account.
  for (const email of [...refused]) expect(await signUp(email)).toBe(201);
  expect(await runPostern(["audit", "verify"], options)).toMatchObject({ code: 0 });
}

describeWith(["prlimit"], "a SQLite file that may not grow", () => {
  test(TITLE, () => fillAndFree(sizeLimitedDisk()));
});

const mayMount = canMount();
if (!mayMount) console.log("Left out, as this system lets no user mount a tmpfs: a really full disk");

describe.if(mayMount)("a really full disk", () => {
  onEachDatabase("under the database", (dialect) => {
    test(TITLE, async () => {
      const disk = await smallDisk();
      await fillAndFree(disk, dialect === "postgres" ? await postgresOn(disk) : undefined);
    });
  });
});
