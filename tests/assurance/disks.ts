import { endOfTest } from "../support/cleanup.ts";
import { program } from "../support/needs.ts";
import { freePort } from "../support/net.ts";
import { query, unprivileged, unprivilegedFolder } from "../support/postgres.ts";
import { startProgram } from "../support/servers.ts";

// A disk has a `folder`, a `prefix` for the commands that are to use it, and can be filled and freed.

const OWN_MOUNTS = ["unshare", "--user", "--map-root-user", "--mount"];

/** A user namespace needs no root, but some systems and most containers allow none. */
export const canMount = () =>
  Boolean(program("unshare") && program("nsenter")) &&
  Bun.spawnSync([...OWN_MOUNTS, "mount", "-t", "tmpfs", "tmpfs", "/mnt"], { ...unprivileged, cwd: "/" })
    .success;

async function run(command) {
  const child = Bun.spawn(command, { ...unprivileged, cwd: "/", stdout: "ignore", stderr: "pipe" });
  await child.exited;
  return child.stderr.text();
}

/** A small tmpfs that no other process sees, and that goes with the test. */
export async function smallDisk() {
  const folder = unprivilegedFolder();
  const script = `mount -t tmpfs -o size=80m,mode=700 tmpfs "$0" && echo mounted && exec cat`;
  const holder = Bun.spawn([...OWN_MOUNTS, "sh", "-c", script, folder], {
    ...unprivileged,
    cwd: "/",
    stdin: "pipe",
  });
  endOfTest.add(() => holder.kill());
  if ((await holder.stdout.getReader().read()).done) throw new Error("The tmpfs could not be mounted");
  const prefix = [
    program("nsenter"),
    `--target=${holder.pid}`,
    "--user",
    "--mount",
    "--preserve-credentials",
  ];
  return {
    folder,
    prefix,
    showsFreeSpace: true,
    async fill() {
      const said = await run([
        ...prefix,
        "env",
        "LC_ALL=C",
        "cp",
        "/dev/zero",
        `${folder}/filler`,
        "--sparse=never",
      ]);
      if (!said.includes("No space left")) throw new Error(`The disk did not fill: ${said}`);
    },
    free: () => run([...prefix, "rm", `${folder}/filler`]),
  };
}

/** Stands in for a full disk anywhere: the server's writes fail beyond the present end of its log. */
export function sizeLimitedDisk() {
  const folder = unprivilegedFolder();
  const limit = ({ child }, bytes) => run(["prlimit", `--pid=${child.pid}`, `--fsize=${bytes}:`]);
  return {
    folder,
    prefix: ["/bin/sh", "-c", 'trap "" XFSZ; exec "$@"', "sh"],
    fill: (server) => limit(server, Bun.file(`${folder}/auth.db-wal`).size),
    free: (server) => limit(server, "unlimited"),
  };
}

/** A Postgres whose tables and log are all on the disk. Gives its URL. */
export async function postgresOn({ folder, prefix }) {
  // Postgres refuses to be root, even of a namespace.
  const asUser = [...prefix, program("unshare"), "--map-user=1", "--map-group=1"];
  const [data, port] = [`${folder}/data`, freePort()];
  await run([
    ...asUser,
    program("initdb"),
    data,
    "--username=postern",
    "--auth=trust",
    "--no-locale",
    "-EUTF8",
    "-N",
  ]);
  const url = `postgres://postern@127.0.0.1:${port}/postgres`;
  const args = [
    ...asUser.slice(1),
    program("postgres"),
    "-D",
    data,
    "-h",
    "127.0.0.1",
    "-p",
    String(port),
    "-k",
    "",
  ];
  const server = await startProgram("nsenter", args, () => query(url, "select 1"), {
    ...unprivileged,
    cwd: "/",
  });
  endOfTest.add(async () => {
    server.process.kill("SIGQUIT");
    await server.process.exited;
  });
  return url;
}
