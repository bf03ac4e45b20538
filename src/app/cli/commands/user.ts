import { SHELL } from "../../../features/admin/operator.ts";
import { logOutUser } from "../../../features/admin/sessions/end.ts";
import { logOutEveryone } from "../../../features/admin/sessions/end-all.ts";
import { changeUser, eraseUser, type UserChange, unlockUser } from "../../../features/admin/users/change.ts";
import { editRoles } from "../../../features/admin/users/edit-roles.ts";
import { UsageError } from "../../../platform/lib/errors.ts";
import { type Command, withExistingDatabase } from "../command.ts";
import { userCreate, userRemoveFactor, userReset, userSetPassword } from "./user-credentials.ts";
import { rolesIn, warn, withUser } from "./user-operand.ts";
import { userUpdate } from "./user-profile.ts";
import { userExport, userList, userShow } from "./user-read.ts";

function changing(verb: string, about: string, change: UserChange, state: string): Command {
  return {
    name: `user ${verb}`,
    operands: ["USER"],
    about,
    async run({ operands: [name], print }) {
      const user = await withUser(name, (services, { id }) => changeUser(services, SHELL, id, change));
      print(`${user.email} is now ${state}.`, user);
    },
  };
}

const userRoles: Command = {
  name: "user roles",
  operands: ["USER", "[ROLES]"],
  about: 'Add or remove single roles, or replace them all with a comma-separated list; "" removes all',
  options: {
    add: { value: "ROLE", about: "Give this role, and leave the others; may be repeated" },
    remove: { value: "ROLE", about: "Take this role back, and leave the others; may be repeated" },
  },
  async run({ operands: [name, list], options, print }) {
    const [add, remove] = [options("add").flatMap(rolesIn), options("remove").flatMap(rolesIn)];
    if ((list === undefined) === (add.length + remove.length === 0))
      throw new UsageError("Give either ROLES, or --add and --remove; see `postern user roles --help`.");
    const user = await withUser(name, (services, { id }) =>
      list === undefined
        ? editRoles(services, SHELL, id, { add, remove })
        : changeUser(services, SHELL, id, { roles: rolesIn(list) }),
    );
    for (const role of remove.filter((each) => user.roles.includes(each)))
      warn([{ message: `The user keeps ${role}, because a sign-in provider gives it too.` }]);
    print(`Roles of ${user.email}: ${user.roles.join(", ") || "none"}.`, user);
  },
};

const userUnlock: Command = {
  name: "user unlock",
  operands: ["USER"],
  about: "Clear a user's lockout and their count of failed sign-in attempts",
  run: ({ operands: [name], print }) =>
    withUser(name, async (services, { id, email }) => {
      await unlockUser(services, SHELL, id);
      print(`${email} is now unlocked.`, { id });
    }),
};

const userLogout: Command = {
  name: "user logout",
  operands: ["[USER]"],
  about: "Sign out one user or all users by revoking their sessions",
  options: { all: { about: "End everyone's sessions" } },
  async run({ operands: [name], flag, print }) {
    if (flag("all") === (name !== undefined)) throw new UsageError("Give either a user or --all.");
    const ended = flag("all")
      ? await withExistingDatabase((services) => logOutEveryone(services, SHELL))
      : await withUser(name, (services, { id }) => logOutUser(services, SHELL, id));
    print(`Ended ${ended} ${ended === 1 ? "session" : "sessions"}.`, { sessions_ended: ended });
  },
};

const userErase: Command = {
  name: "user erase",
  operands: ["USER"],
  about: "Delete a user permanently (GDPR erasure)",
  options: { yes: { about: "Confirm the deletion, which cannot be undone" } },
  run: ({ operands: [name], flag, print }) =>
    withUser(name, async (services, { id, email }) => {
      if (!flag("yes"))
        throw new UsageError(`This would permanently delete ${email} (user ${id}). Add --yes to do it.`);
      await eraseUser(services, SHELL, id);
      print(`Deleted user ${id}.`, { id });
    }),
};

export const userCommands: Command[] = [
  userCreate,
  userList,
  userShow,
  userUpdate,
  changing(
    "disable",
    "Block a user from signing in and revoke their sessions",
    { disabled: true },
    "disabled",
  ),
  changing("enable", "Let a disabled user sign in again", { disabled: false }, "enabled"),
  userUnlock,
  changing("verify", "Mark a user's email address as verified", { email_verified: true }, "verified"),
  userRoles,
  userReset,
  userSetPassword,
  userRemoveFactor,
  userLogout,
  userExport,
  userErase,
];
