import { expect, test } from "bun:test";
import fixture from "../fixtures/hashes.json";
import { SECRET_KEY, startPostern, totpCode } from "../support/app.ts";
import { emptyDatabase } from "../support/database.ts";
import { executable } from "../support/executable.ts";
import { onEachDatabase } from "../support/needs.ts";
import { fileWith, HASH, logIn, postern, TOTP_SECRET, usersFile } from "./support.ts";

const IMPORT_EVENTS = "type = 'admin_users_imported'";

onEachDatabase("import from a file", (dialect) => {
  test("every hash format signs in and is replaced by Argon2id, and a second run changes nothing", async () => {
    const app = await startPostern(dialect, { ABUSE_PROTECTION: "off" });
    const users = fixture.hashes.map((sample, index) => ({ ...sample, email: `user${index}@example.com` }));
    const file = usersFile(...users.map(({ email, hash }) => ({ email, password_hash: hash })));
    const [{ config, user, password }] = fixture.firebase;
    const firebase = [
      fileWith(JSON.stringify({ users: [{ localId: "a1", email: "firebase@example.com", ...user }] })),
      ...["--firebase-signer-key", config.signerKey, "--firebase-salt-separator", config.saltSeparator],
      ...["--firebase-rounds", `${config.rounds}`, "--firebase-mem-cost", `${config.memCost}`],
    ];
    expect((await postern(app, ["import", file])).stdout).toBe(`Imported ${users.length} users.\n`);
    expect((await postern(app, ["import", ...firebase])).stdout).toBe("Imported 1 user.\n");

    const everyone = [...users, { email: "firebase@example.com", password }];
    for (const { email, password } of everyone) {
      const statuses = [];
      for (const attempt of [`x${password}`, password, password]) {
        statuses.push((await logIn(app, email, attempt)).answer.status);
      }
      expect([email, ...statuses]).toEqual([email, 401, 200, 200]);
    }
    const again = await postern(app, ["import", file, "--json"]);
    expect(again).toMatchObject({ code: 0, data: { imported: 0, already_present: users.length } });
    expect(await app.count("users", "password_hash like '$argon2id$v=19$m=64,t=1,p=1$%'")).toBe(
      everyone.length,
    );
    expect(await app.count("audit_events", IMPORT_EVENTS)).toBe(2);
  });

  test("a second run warns that a row without an id may bring back a deleted user", async () => {
    const app = await startPostern(dialect);
    const file = usersFile(
      { email: "ada@example.com" },
      { email: "bob@example.com" },
      { email: "cy@example.com", uid: "cy" },
    );
    const warnings = async () => (await postern(app, ["import", file, "--dry-run", "--json"])).data.warnings;
    const WARNING = /^1 user: .* has since been deleted/;
    expect(await warnings()).not.toContainEqual(expect.stringMatching(/has since been deleted/));
    await postern(app, ["import", file]);
    expect((await postern(app, ["user", "erase", "bob@example.com", "--yes"])).code).toBe(0);
    expect(await warnings()).toContainEqual(expect.stringMatching(WARNING));
  });

  test("the optional fields take effect", async () => {
    const app = await startPostern(dialect);
    const ada = { id: 7, created_at: "2020-02-29 10:00:00", email_verified: true, roles: ["user", "admin"] };
    const { stderr } = await postern(app, [
      "import",
      usersFile(
        { email: " Ada@Example.com", nickname: "A", ...ada },
        { email: "totp@example.com", totp_secret: TOTP_SECRET },
        { email: "off@example.com", disabled: true },
        { email: "none@example.com", password_hash: null },
      ),
    ]);
    expect(stderr).toBe(`Source: a table of users
Password hashes: bcrypt (3)
Users: without a password (1), disabled (1), with a second factor (1), with a linked provider (0), administrators (1)
Columns not read: nickname (1)
3 users: The password hash is fast to crack if the database is stolen. It is replaced at their next sign-in.
`);
    expect((await logIn(app, "ada@example.com")).answer.body).toEqual({
      ...ada,
      email: "ada@example.com",
      created_at: "2020-02-29T10:00:00.000Z",
      mfa_enabled: false,
      roles: ["admin"],
      uid: expect.any(String),
      name: null,
      username: null,
      metadata: {},
      has_password: true,
    });
    expect((await logIn(app, "off@example.com")).answer.code).toBe("account_disabled");
    expect((await logIn(app, "none@example.com")).answer.code).toBe("invalid_credentials");
    const client = await logIn(app, "totp@example.com");
    expect(client.answer.code).toBe("mfa_required");
    const code = totpCode(TOTP_SECRET, app.clock.now);
    expect((await client.post("/auth/mfa/verify", { method: "totp", code })).status).toBe(200);
  });

  test("neither a row without an id nor a later sign-up takes an id that the file names", async () => {
    const app = await startPostern(dialect);
    const unnumbered = Array.from({ length: 2_500 }, (_, index) => ({ email: `n${index}@example.com` }));
    const file = usersFile(
      ...unnumbered,
      { email: "a@example.com", id: 1 },
      { email: "b@example.com", id: 2 ** 40 },
    );
    expect((await postern(app, ["import", file, "--json"])).data.imported).toBe(2_502);
    expect((await logIn(app, "a@example.com")).answer.body.id).toBe(1);
    expect((await app.signUp()).id).toBeGreaterThan(2 ** 40 + 2_500);
  });

  test("bad rows and clashes stop everything, unless they are skipped", async () => {
    const app = await startPostern(dialect);
    const owner = await app.signUp({ email: "taken@example.com", password: "a password of their own" });
    const erased = await app.signUp();
    expect((await erased.delete("/auth/me")).status).toBe(204);
    const file = usersFile(
      { email: "good@example.com", id: 50 },
      { email: "no address" },
      { email: "c@example.com", password_hash: "hunter2hunter2" },
      { email: "GOOD@example.com" },
      { email: "e@example.com", id: 50 },
      { email: "Taken@example.com" },
      { email: "g@example.com", id: owner.id },
      { email: "h@example.com", id: erased.id },
      { email: "i@example.com", roles: ["Has Space"] },
      { email: "j@example.com", id: 2 ** 53 - 1 },
    );
    const causes = [
      /spaces/,
      /no supported format/,
      /also on line 1/,
      /id 50 is also on line 1/,
      /address taken@/,
    ]
      .concat([/id 1 belongs/, /is never reused/, /roles has/, /no room/])
      .map((cause, index) => ({ line: index + 2, cause: expect.stringMatching(cause) }));

    const refused = await postern(app, ["import", file, "--json"]);
    expect(refused).toMatchObject({ code: 1, data: { imported: 0, invalid: 9, errors: causes } });
    expect(refused.stderr).toContain("Line 4: The email address good@example.com is also on line 1.");
    expect(refused.stdout + refused.stderr).not.toContain("hunter2");
    const rehearsed = await postern(app, ["import", file, "--skip-invalid", "--dry-run"]);
    expect(rehearsed).toMatchObject({ code: 0, stdout: "Would import 1 user; 9 bad rows skipped.\n" });
    expect([await app.count("users"), await app.count("audit_events", IMPORT_EVENTS)]).toEqual([1, 0]);
    expect((await app.signUp()).id).toBe(erased.id + 1);

    expect((await postern(app, ["import", file, "--skip-invalid"])).code).toBe(0);
    expect((await logIn(app, "good@example.com")).answer.body.id).toBe(50);
    expect((await app.logIn(owner)).answer.status).toBe(200);
  });

  test("a value that the database would refuse or alter is a bad row", async () => {
    const salted = (salt) => `pbkdf2_sha256$1$${salt}$${"A".repeat(43)}=`;
    const rows = [
      ...["a\0b", "a\ud800b", "a\ufffdb"].map((salt) => ({ password_hash: salted(salt) })),
      { created_at: "9999-12-31T23:59:59-12:00" },
      { password_hash: salted("é🔑"), created_at: "9999-12-31T23:59:59Z" },
    ];
    const file = usersFile(...rows.map((row, index) => ({ email: `u${index}@example.com`, ...row })));
    const { data } = await postern(await emptyDatabase(dialect), [
      "import",
      file,
      "--skip-invalid",
      "--json",
    ]);
    expect([data.imported, data.errors.map(({ line }) => line)]).toEqual([1, [1, 2, 3, 4]]);
  });

  test("an address that an earlier import gave another password is a clash", async () => {
    const url = await emptyDatabase(dialect);
    await postern(url, ["import", usersFile({ email: "a@example.com" })]);
    const other = usersFile({ email: "a@example.com", password_hash: fixture.hashes[2].hash });
    const { code, stderr } = await postern(url, ["import", other]);
    expect([code, stderr]).toEqual([1, expect.stringContaining("another account")]);
  });

  test("an ambiguity late in the file writes nothing, and a flag settles it", async () => {
    const app = await startPostern(dialect);
    const rows = Array.from({ length: 5_000 }, (_, index) => `u${index}@example.com;${HASH};`);
    const text = ["Email;Password Hash;Created", ...rows, `rené@example.com;${HASH};01/02/2024`].join("\r\n");
    const args = ["import", fileWith(Buffer.from(text, "latin1")), "--encoding", "windows-1252"];
    const stopped = await postern(app, [...args, "--skip-invalid"]);
    expect([stopped.code, await app.count("users")]).toEqual([1, 0]);
    expect(stopped.stderr).toMatch(/Line 5002: .*--date-order dmy/);

    await postern(app, [...args, "--date-order", "dmy"]);
    expect((await logIn(app, "rené@example.com")).answer.body.created_at).toBe("2024-02-01T00:00:00.000Z");
  });
});

test.each([
  [["--date-order", "myd"], "dmy, mdy or ymd"],
  [["--firebase-rounds", "8"], "--firebase-signer-key"],
])("import %p is a wrong call", async (flags, advice) => {
  const { code, stderr } = await postern(await emptyDatabase("sqlite"), ["import", "users.csv", ...flags]);
  expect([code, stderr]).toEqual([2, expect.stringContaining(advice)]);
});

test("a terminal gets a progress bar", async () => {
  let screen = "";
  const closed = Promise.withResolvers();
  const child = Bun.spawn([await executable(), "import", usersFile({ email: "a@example.com" })], {
    env: { DATABASE_URL: await emptyDatabase("sqlite"), SESSION_SECRET_KEY: SECRET_KEY },
    terminal: {
      data: (_, bytes) => (screen += Buffer.from(bytes)),
      exit: () => closed.resolve(),
    },
  });
  await Promise.all([child.exited, closed.promise]);
  child.terminal.close();
  expect(screen).toMatch(/Writing +\[#+\] 100%.*Imported 1 user/s);
});

test("an empty status is imported as enabled with a warning, unless --map says what it means", async () => {
  const file = fileWith(
    `email,password_hash,status,banned\na@example.com,${HASH},active,0\nb@example.com,${HASH},,0\nc@example.com,${HASH},,1\n`,
  );
  const report = async (...flags) =>
    (await postern(await emptyDatabase(), ["import", file, "--json", ...flags])).data;
  const warning = expect.stringMatching(/^1 user: Their status is empty/);
  expect(await report()).toMatchObject({ disabled: 1, warnings: expect.arrayContaining([warning]) });
  const mapped = await report("--map", "enabled=status:active");
  expect([mapped.disabled, mapped.warnings.join()]).toEqual([2, expect.not.stringContaining("status")]);
});
