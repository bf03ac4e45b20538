import { AsyncLocalStorage } from "node:async_hooks";
import type { Access } from "../../platform/db/engine.ts";

type Flag = (name: string) => boolean;

/** What each command may do to the database. One that is missing here can only read. */
export const COMMAND_ACCESS: Record<string, Access | ((flag: Flag) => Access)> = {
  serve: "write",
  "config check": "read",
  doctor: "read",
  healthcheck: "read",
  migrate: "write",
  secret: "read",
  "secret webhook": "read",
  "user create": "write",
  "user list": "read",
  "user show": "record",
  "user update": "write",
  "user disable": "write",
  "user enable": "write",
  "user unlock": "write",
  "user verify": "write",
  "user roles": "write",
  "user reset": "write",
  "user set-password": "write",
  "user remove-factor": "write",
  "user logout": "write",
  "user export": "record",
  "user erase": (flag) => (flag("yes") ? "write" : "read"),
  "key create": "write",
  "key list": "read",
  "key revoke": "write",
  "client create": "write",
  "client list": "read",
  "client show": "read",
  "client update": "write",
  "client rotate-secret": "write",
  "client delete": "write",
  "client rotate-keys": "write",
  import: (flag) => (flag("dry-run") ? "read" : "write"),
  export: "record",
  backup: "record",
  restore: "write",
  "audit verify": "read",
};

const granted = new AsyncLocalStorage<Access>();

export function withAccessOf<T>(command: string, flag: Flag, run: () => T): T {
  const access = COMMAND_ACCESS[command] ?? "read";
  return granted.run(typeof access === "string" ? access : access(flag), run);
}

/** That of the command that is running. */
export const currentAccess = (): Access => granted.getStore() ?? "read";
