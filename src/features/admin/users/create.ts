import { audit } from "../../../core/audit/record.ts";
import { mailResetLink, mailVerificationLink } from "../../../core/notices/links.ts";
import type { Services } from "../../../core/services.ts";
import { rolesGrantedBy } from "../../../core/users/roles.ts";
import { insertAccount } from "../../../core/users/store.ts";
import { emailFrom } from "../../../core/users/user.ts";
import { canMail } from "../../../platform/config/capabilities.ts";
import { Refusal } from "../../../platform/lib/errors.ts";
import type { FieldWarning } from "../../../platform/lib/ignored-fields.ts";
import { acceptPassword, type Warning } from "../../passwords/screen.ts";
import { actOf, asOperator, type Operator } from "../operator.ts";
import { unlessMailed } from "./credentials.ts";
import { type ManagedUser, managedUser } from "./find.ts";
import type { ProfileInput } from "./profile.ts";
import { profileFrom } from "./profile.ts";
import { checkedRoles } from "./roles.ts";

export interface NewUser extends ProfileInput {
  email: string;
  /** Without one, the user is invited to choose it. */
  password?: string;
  roles?: string[];
  email_verified?: boolean;
}

export interface CreatedUser {
  user: ManagedUser;
  /** The invitation, where it could not be mailed. */
  link?: string;
  warnings: Warning[];
}

/** Works whether or not public sign-up is open. With `ignored`, an unusable profile field is only noted there. */
export async function createUser(
  services: Services,
  operator: Operator,
  input: NewUser,
  ignored?: FieldWarning[],
): Promise<CreatedUser> {
  const { config, clock } = services;
  const { password, email_verified: emailVerified = false } = input;
  const email = emailFrom(config, input.email);
  const roles = checkedRoles(input.roles ?? []);
  const { hash: passwordHash = null, warnings = [] } =
    password === undefined
      ? {}
      : await acceptPassword(services, { password, field: "password", owner: { email } });

  return asOperator(services, operator, async (tx) => {
    const account = await insertAccount(tx, {
      ...(await profileFrom(tx, input, undefined, ignored)),
      email,
      passwordHash,
      ...rolesGrantedBy("administrator", roles),
      emailVerified,
      createdAt: clock(),
    });
    if (!account) throw new Refusal("email_taken");
    const type = passwordHash ? "admin_user_created" : "admin_user_invited";
    audit(services, tx, actOf(operator, type, account, { roles, verified: emailVerified }));

    const created = { user: managedUser(account), warnings };
    if (!passwordHash) {
      return {
        ...created,
        link: unlessMailed(config, await mailResetLink(services, tx, account, { kind: "invitation" })),
      };
    }
    if (!emailVerified && canMail(config)) await mailVerificationLink(services, tx, account);
    return created;
  });
}
