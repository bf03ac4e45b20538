import {
  type TLiteral,
  type TNull,
  type TOptional,
  type TSchema,
  type TString,
  type TUnion,
  type TUnknown,
  Type,
} from "@sinclair/typebox";

// A schema with a title becomes a named component of the OpenAPI document.

export const Time = Type.String({ format: "date-time" });

export const Nullable = <Schema extends TSchema>(schema: Schema): TUnion<[Schema, TNull]> =>
  Type.Union([schema, Type.Null()]);

export const OneOf = <const Choice extends string>(choices: readonly Choice[]): TUnion<TLiteral<Choice>[]> =>
  Type.Union(choices.map((choice) => Type.Literal(choice))) as TUnion<TLiteral<Choice>[]>;

export const Text = (description: string, maxLength = 1024): TString =>
  Type.String({ description, maxLength });

/** A field that an earlier release ignored. Its action checks it, and leaves it out with a warning if it is unusable. */
export const Lenient = (description: string): TOptional<TUnknown> =>
  Type.Optional(Type.Unknown({ description }));

export const Email = Text("An email address of at most 254 bytes. It is trimmed and lower-cased.");
export const Password = Text("The account's password.");
export const NewPassword = Text(
  "8 to 128 characters (Unicode code points). `PASSWORD_MIN_LENGTH` can raise the minimum.",
);
export const Name = Text("Up to 200 characters on one line. A blank name counts as no name.");
export const LinkToken = Text("The `token` parameter of an emailed link.");

export const Message = Type.Object({ message: Type.String() }, { title: "Message" });

export const User = Type.Object(
  {
    id: Type.Integer({ description: "Never reused, even after the user is deleted." }),
    uid: Type.String({ description: "Permanent, and never reused: a random UUID, or an imported id." }),
    email: Type.String(),
    name: Nullable(
      Type.String({ description: "The display name. Users choose it, so do not use it to identify them." }),
    ),
    username: Nullable(
      Type.String({ description: "Unique and case-insensitive. Only administrators can set it." }),
    ),
    created_at: Time,
    email_verified: Type.Boolean(),
    mfa_enabled: Type.Boolean(),
    has_password: Type.Boolean(),
    roles: Type.Array(Type.String()),
    metadata: Type.Record(Type.String(), Type.Unknown(), {
      description: "Only administrators can change it.",
    }),
  },
  { title: "User" },
);

const warnings = Type.Optional(
  Type.Array(
    Type.Object({
      code: OneOf(["password_breached", "field_ignored"]),
      field: Type.Optional(Type.String()),
      message: Type.String(),
    }),
    {
      description:
        "Why a field was left out or, with `BREACHED_PASSWORDS=warn`, why the accepted password is weak.",
    },
  ),
);
export const UserWithWarnings = Type.Object({ ...User.properties, warnings }, { title: "UserWithWarnings" });
export const MessageWithWarnings = Type.Object(
  { ...Message.properties, warnings },
  { title: "MessageWithWarnings" },
);

/** A route names those that it takes in its `bearerFields`. */
export const BearerFields = Type.Partial(
  Type.Object({
    bearer: Type.Boolean({
      description: "With `BEARER_SESSIONS=on`: return tokens instead of setting cookies.",
    }),
    device_token: Type.String({
      pattern: "^[0-9a-f]{64}$",
      description: "From this device's last bearer sign-in.",
    }),
    challenge_token: Text("From the `mfa_required` of a bearer sign-in."),
    attempt_token: Text("From the response to a bearer request for an emailed code.", 2048),
  }),
);

export const SignedIn = Type.Object(
  {
    ...UserWithWarnings.properties,
    token: Type.Optional(
      Type.String({
        description: "For a bearer session. Send it as `Authorization: Bearer`, in place of any earlier one.",
      }),
    ),
    token_expires_at: Type.Optional(Time),
    device_token: Type.Optional(
      Type.String({
        description:
          "Returned by a bearer sign-in. Keep it after sign-out, and send it with the next sign-in.",
      }),
    ),
  },
  { title: "SignedIn" },
);

export const Session = Type.Object(
  {
    id: Type.String(),
    current: Type.Boolean(),
    created_at: Time,
    last_seen_at: Time,
    expires_at: Time,
    ip: Nullable(Type.String()),
    device: Type.String(),
  },
  { title: "Session" },
);

export const ApiKey = Type.Object(
  {
    id: Type.String(),
    name: Type.String(),
    hint: Type.String({ description: "The key's last four characters." }),
    roles: Type.Array(Type.String(), {
      description: "The key's roles. One that its owner loses is removed for good.",
    }),
    created_at: Time,
    expires_at: Time,
    expired: Type.Boolean(),
    suspended: Type.Boolean({ description: "Whether it is refused until its owner keeps it." }),
    last_used_at: Nullable(
      Type.String({ format: "date-time", description: "It may be up to five minutes out of date." }),
    ),
  },
  { title: "ApiKey" },
);

export const Event = Type.Object(
  {
    id: Type.Integer(),
    at: Time,
    type: Type.String(),
    outcome: OneOf(["success", "failure", "refused"]),
    actor: Type.String(),
    email: Nullable(Type.String()),
    ip: Nullable(Type.String()),
    user_agent: Nullable(Type.String()),
    country: Nullable(Type.String()),
    details: Type.Record(Type.String(), Type.Unknown()),
  },
  { title: "Event" },
);

export const PAGE_SIZE = 50;

export const Paging = Type.Object({
  cursor: Type.Optional(
    Type.String({ pattern: "^\\d{1,15}$", description: "The `next_cursor` of the previous page." }),
  ),
  limit: Type.Optional(Type.Integer({ minimum: 1, maximum: 200, default: PAGE_SIZE })),
});

export const ConnectedAppSchema = Type.Object(
  {
    id: Type.String(),
    name: Type.String(),
    host: Nullable(Type.String()),
    allowed: Type.Array(Type.String(), { description: "Scopes, and the URIs of resources." }),
    created_at: Time,
    last_used_at: Time,
  },
  { title: "ConnectedApp" },
);
