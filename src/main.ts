#!/usr/bin/env bun

// A reader that goes away or a full disk is no reason to crash. Whoever needs a write to succeed checks that write.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

// The executable starts with the compiler held back: see scripts/build.ts.
if (Bun.isStandaloneExecutable) setTimeout(() => Bun.unsafe.setJITPolicy(1), 200).unref();

// Imported like this, all that a server needs is bundled as one chunk, and not as dozens.
const { run } = await import("./app/cli/run.ts");
process.exitCode = await run(process.argv.slice(2));
