import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { emptyDatabase } from "../support/database.ts";
import { onEachDatabase } from "../support/needs.ts";
import { ADMIN_MOVES, GIVING, MOVES, TAKING, wait } from "./model/moves.ts";
import { hasRelease, released, startSite, today } from "./model/release.ts";
import { checkAlways, checkKeys } from "./model/rules.ts";
import { ACTORS, World } from "./model/world.ts";

// For a longer search: RECOVERY_RUNS=2000 RECOVERY_SEED=7 bun test tests/recovery/model.test.ts
const numRuns = Number(process.env.RECOVERY_RUNS ?? 30);
const SEED = Number(process.env.RECOVERY_SEED ?? 1);

const ALL_MOVES = { ...MOVES, ...ADMIN_MOVES, wait };

async function play(site, steps) {
  // Far enough that the last account's limits have lapsed.
  site.clock.advance({ days: 1 });
  const world = new World(site);
  await world.signUp();
  for (const [actor, move, pick = 0] of steps) {
    const make = () => ALL_MOVES[move](world, world.actors[actor], pick);
    const onlyTakes = TAKING.includes(move);
    await (onlyTakes || GIVING.includes(move) ? world.reach.across(make, { onlyTakes }) : make());
    checkAlways(world);
    await checkKeys(world);
  }
}

const step = (actors, moves) =>
  fc.tuple(fc.constantFrom(...actors), fc.constantFrom(...moves), fc.integer({ min: 0, max: 5 }));

const INTRUDERS = ACTORS.slice(1);
const CHANGES = [
  "enrol",
  "enrol",
  "removeFactor",
  "replaceCodes",
  "move",
  "changePassword",
  "signInElsewhere",
  "signInByMail",
  "signInByProvider",
  "link",
  "unlink",
  "signInFromApp",
  "makeKey",
  "addPasskey",
  "addPasskey",
  "signInByPasskey",
  "signInByPasskey",
  "authorizeApp",
  "authorizeApp",
  "keep",
  "reset",
];

// Weighted towards changes and their undoing, as most moves do nothing for most actors.
const sequences = fc
  .tuple(
    fc.constantFrom(
      [["owner", "verify"]],
      [
        ["owner", "verify"],
        ["owner", "enrol"],
        ["", "wait", 3],
      ],
      [
        ["owner", "verify"],
        ["owner", "move"],
      ],
      [
        ["owner", "verify"],
        ["owner", "link"],
      ],
      [
        ["owner", "verify"],
        ["owner", "addPasskey"],
      ],
      [
        ["owner", "verify"],
        ["administrator", "giveRole"],
        ["owner", "makeKey"],
        ["owner", "authorizeApp", 1],
      ],
      [],
    ),
    fc.array(
      fc.oneof(
        {
          weight: 5,
          arbitrary: step(
            ["owner", "owner", "password", "password", "cookie", "mailbox", "identity", "passkey"],
            CHANGES,
          ),
        },
        { weight: 3, arbitrary: step(["owner", "mailbox", "old mailbox", "password"], ["disown"]) },
        { weight: 4, arbitrary: step(ACTORS, Object.keys(MOVES)) },
        { weight: 2, arbitrary: step(INTRUDERS, ["steal"]) },
        { weight: 3, arbitrary: step(["administrator"], [...Object.keys(ADMIN_MOVES), "enable"]) },
        { weight: 1, arbitrary: step([""], ["wait"]) },
      ),
      { maxLength: 40, size: "max" },
    ),
  )
  .map(([start, rest]) => [...start, ...INTRUDERS.map((name) => [name, "steal", 1]), ...rest]);

const holds = (site) => fc.asyncProperty(sequences, (steps) => play(site, steps));

const verified = (...steps) => [["owner", "verify"], ...steps];

/** For each rule, a short sequence in which 0.1.0 breaks it. */
const BREAKS = {
  1: verified(["owner", "enrol"], ["mailbox", "steal"], ["mailbox", "disown"]),
  2: verified(["owner", "move"], ["cookie", "steal"], ["owner", "disown"]),
  3: verified(["password", "steal"], ["password", "move"], ["administrator", "giveBack"]),
  4: verified(["owner", "changePassword"], ["administrator", "disable"], ["owner", "disown"]),
  5: [["administrator", "handOverLink"]],
  6: [["owner", "flood"]],
};

const withRole = (...steps) => verified(["administrator", "giveRole"], ...steps);
const intruder = (move, ...steps) => verified(["password", "steal"], ["password", move], ...steps);
const asAdmin = (...moves) => moves.map((move) => ["administrator", ...[move].flat()]);

/** The same for 0.2.0, with several for each rule. */
const BREAKS_OF_SECOND_RELEASE = [
  [7, intruder("addPasskey", ["owner", "reset"], ["password", "signInByPasskey"])],
  [7, intruder("addPasskey", ...asAdmin("giveBack"), ["password", "signInByPasskey"])],
  [7, intruder("link", ["owner", "reset"], ["password", "signInByProvider"])],
  [7, intruder("makeKey", ...asAdmin("giveBack"))],
  [
    7,
    verified(
      ["owner", "addPasskey"],
      ["passkey", "steal"],
      ["passkey", "makeKey"],
      ["owner", "disown"],
      ["passkey", "signInByPasskey"],
    ),
  ],
  [8, verified(...asAdmin("restoreApp", ["narrowApp", 0]))],
  [9, withRole(["owner", "makeKey"], ...asAdmin("takeRole", "giveRole"))],
  [9, withRole(["owner", "authorizeApp", 1], ...asAdmin("takeRole", "giveRole"))],
];

/** So that every run undoes an intruder's link, an intruder's unlink and a stolen identity's work. */
const WITH_PROVIDER = [
  verified(
    ["password", "steal"],
    ["password", "link"],
    ["owner", "disown"],
    ["password", "signInByProvider"],
  ),
  verified(
    ["owner", "link"],
    ["password", "steal"],
    ["password", "unlink"],
    ["owner", "disown"],
    ["owner", "signInByProvider"],
  ),
  verified(
    ["owner", "link"],
    ["identity", "steal"],
    ["identity", "enrol"],
    ["owner", "disown"],
    ["identity", "signInByProvider"],
  ),
];

onEachDatabase("the rules of recovery", (dialect) => {
  test(
    "hold after every step of random sequences",
    async () => {
      const site = await startSite(await today(), await emptyDatabase(dialect));
      for (const steps of [
        ...Object.values(BREAKS),
        ...BREAKS_OF_SECOND_RELEASE.map(([, steps]) => steps),
        ...WITH_PROVIDER,
      ])
        await play(site, steps);
      const search =
        dialect === "sqlite" ? { seed: SEED, numRuns } : { seed: SEED + 1, numRuns: Math.ceil(numRuns / 3) };
      // Shrinking a failure takes many minutes, so only a longer search does it.
      await fc.assert(holds(site), { ...search, endOnFailure: !process.env.RECOVERY_RUNS });
    },
    numRuns * 10_000,
  );
});

for (const [version, breaks, searchFinds] of [
  ["0.1.0", Object.entries(BREAKS), /^Rule \d:/],
  ["0.2.0", BREAKS_OF_SECOND_RELEASE, /^Rule [789]:/],
])
  test.skipIf(!hasRelease(version))(
    `the same checks find the rules that ${version} broke`,
    async () => {
      const site = await startSite(await released(version), await emptyDatabase("sqlite"));
      for (const [number, steps] of breaks)
        await expect(play(site, steps), steps.join(" ")).rejects.toThrow(`Rule ${number}:`);
      const search = fc.assert(holds(site), { seed: SEED, numRuns, endOnFailure: true });
      expect(await search.catch(({ cause }) => cause.message)).toMatch(searchFinds);
    },
    numRuns * 10_000,
  );
