import { Type } from "@sinclair/typebox";
import { MOST_ROLES } from "../../core/users/roles.ts";
import * as common from "../../http/schemas.ts";
import { Factors } from "../factors/schemas.ts";

const { Nullable, OneOf, Text } = common;
const { Optional } = Type;

const Id = Type.Integer({ minimum: 1 });
const next_cursor = Nullable(Type.String());
const paging = {
  cursor: Optional(Text("The `next_cursor` of the previous page. Keep the same filters.", 400)),
  limit: common.Paging.properties.limit,
};

const Roles = Type.Array(Text("Lower-case letters, digits and `_.:-`.", 64), { maxItems: MOST_ROLES });
const link = Optional(
  Text("The link for you to send to the user. Present only when the server cannot send email."),
);

export const ManagedUser = Type.Object(
  { ...common.User.properties, disabled: Type.Boolean() },
  { title: "ManagedUser" },
);
const ListedUser = Type.Object(
  {
    ...ManagedUser.properties,
    last_sign_in_at: Nullable(common.Time),
    locked_until: Nullable({
      ...common.Time,
      description: "When the lockout for wrong passwords or codes expires.",
    }),
  },
  { title: "ListedUser" },
);
const role_sources = Type.Object(
  {},
  {
    additionalProperties: Type.Array(Type.String()),
    description:
      "Who granted each role: `administrator`, or `provider:` and a name. The list is empty if that is not known.",
  },
);

export const UserWithRoleSources = Type.Object({ ...ManagedUser.properties, role_sources });

export const UserDetail = Type.Object({
  ...ListedUser.properties,
  role_sources,
  factors: Factors,
  sessions: Type.Array(common.Session),
});
export const UserPage = Type.Object({ users: Type.Array(ListedUser), next_cursor });
export const UserQuery = Type.Object({
  q: Optional(
    Text("The start of an email address, a domain, part of a name or username, an id or a uid.", 254),
  ),
  role: Optional(Text("Only users with this role.", 64)),
  disabled: Optional(Type.Boolean()),
  ...paging,
});

const profile = {
  name: common.Lenient("Text of up to 200 characters, or null."),
  username: common.Lenient(
    "Up to 64 ASCII letters, digits and `_.@+-`, or null. Unique and case-insensitive.",
  ),
  metadata: common.Lenient("A JSON object of up to 4 KiB. It replaces all existing metadata."),
};

export const NewUser = Type.Object({
  email: common.Email,
  ...profile,
  password: Optional(Text("Omit it to invite the user to choose a password.")),
  roles: Optional(Roles),
  email_verified: Optional(Type.Boolean({ default: false })),
});
export const CreatedUser = Type.Object({
  ...ManagedUser.properties,
  link,
  warnings: common.UserWithWarnings.properties.warnings,
});
export const ChangedUser = Type.Object({
  ...ManagedUser.properties,
  warnings: Optional(
    Type.Array(
      Type.Object({ code: Type.Literal("field_ignored"), field: Type.String(), message: Type.String() }),
    ),
  ),
});

export const UserChange = Type.Object({
  email: Optional(
    Type.Unknown({
      description:
        "A new email address. It invalidates every emailed link, suspends the user's passkeys and identities, and revokes their sessions and API keys. It is unverified unless you also send `email_verified`.",
    }),
  ),
  ...profile,
  disabled: Optional(Type.Boolean()),
  email_verified: Optional(Type.Literal(true)),
  roles: Optional({
    ...Roles,
    description: "Replaces all of the user's roles. To change one, use `/roles/{role}`.",
  }),
});
export const StartedReset = Type.Object({ mailed: Type.Boolean(), link });

const { current: _, ...session } = common.Session.properties;
export const SessionPage = Type.Object({
  sessions: Type.Array(Type.Object({ ...session, user_id: Id, email: Type.String() })),
  next_cursor,
});
export const SessionQuery = Type.Object({ user_id: Optional(Id), ...paging });
export const EndedSessions = Type.Object({ sessions_ended: Type.Integer() });

const eventFilter = {
  q: Optional(
    Text(
      "Words that must all occur. Punctuation joins words into a phrase. An email address selects the events of the accounts that have or had it.",
      300,
    ),
  ),
  type: Optional(Text("Such as `login` or `admin_user_created`.", 64)),
  outcome: Optional(common.Event.properties.outcome),
  actor: Optional(OneOf(["user", "anonymous", "admin", "admin_token", "cli", "system"])),
  user_id: Optional(Id),
  actor_id: Optional(Id),
  email: Optional(common.Email),
  since: Optional(Text("An RFC 3339 time, or a date in UTC. Inclusive.", 40)),
  until: Optional(Text("An RFC 3339 time, or a date in UTC. Exclusive.", 40)),
};
export const EventQuery = Type.Object({ ...eventFilter, ...paging });
export const ExportQuery = Type.Object({ ...eventFilter, format: Optional(OneOf(["csv", "jsonl"])) });
export const EventPage = Type.Object({
  events: Type.Array(
    Type.Object({ ...common.Event.properties, user_id: Nullable(Id), actor_id: Nullable(Id) }),
  ),
  next_cursor,
});
