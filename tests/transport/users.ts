import { unprivileged, unprivilegedFolder } from "../support/postgres.ts";

/** Whom to run a server as. The kernel lets root do things to a socket that the shipped unit's user cannot. */
export const EACH_USER = [
  { user: "an unprivileged user", account: () => ({ ...unprivileged, cwd: unprivilegedFolder() }) },
  ...(process.getuid() === 0 ? [{ user: "root", account: () => ({}) }] : []),
];

export const EACH_USER_AND_WORKERS = EACH_USER.flatMap((user) =>
  ["1", "2"].map((WORKERS) => ({ ...user, WORKERS })),
);
