import { json, jsonWithWarnings, noContent } from "../../../http/responses.ts";
import { route } from "../../../http/route.ts";
import type { FieldWarning } from "../../../platform/lib/ignored-fields.ts";
import { AccountExport } from "../../account/schemas.ts";
import { reader, writer } from "../guards.ts";
import * as schemas from "../schemas.ts";
import { userIdOf } from "../user-id.ts";
import { changeUser, eraseUser, unlockUser } from "./change.ts";
import { createUser } from "./create.ts";
import { factorsNamed, removeFactors, startReset } from "./credentials.ts";
import { editRoles } from "./edit-roles.ts";
import { exportUser, listUsers, showUser } from "./find.ts";

export const userRoutes = [
  route({
    method: "GET",
    path: "/auth/admin/users",
    guard: reader,
    summary: "List or search users",
    query: schemas.UserQuery,
    answers: { 200: schemas.UserPage },
    handle: async ({ services, query }) => json(200, await listUsers(services, query)),
  }),
  route({
    method: "POST",
    path: "/auth/admin/users",
    guard: writer,
    summary: "Create a user, or invite one",
    body: schemas.NewUser,
    answers: { 201: schemas.CreatedUser },
    errors: ["email_taken", "password_breached"],
    async handle({ services, who, body }) {
      const ignored: FieldWarning[] = [];
      const { user, link, warnings } = await createUser(services, who, body, ignored);
      return jsonWithWarnings(201, { ...user, link }, [...warnings, ...ignored]);
    },
  }),
  route({
    method: "GET",
    path: "/auth/admin/users/:id",
    guard: reader,
    summary: "Get a user, with their second factors and sessions",
    answers: { 200: schemas.UserDetail },
    handle: async (call) => json(200, await showUser(call.services, call.who, userIdOf(call))),
  }),
  route({
    method: "PATCH",
    path: "/auth/admin/users/:id",
    guard: writer,
    summary: "Update a user's email address, profile or roles, verify their email, or disable or enable them",
    body: schemas.UserChange,
    answers: { 200: schemas.ChangedUser },
    errors: ["last_admin", "email_taken", "username_taken"],
    async handle({ services, who, params, body }) {
      // Without a field that 0.1.0 took, the request failed there too, and so may be refused.
      const ignored = (body.disabled ?? body.email_verified ?? body.roles) === undefined ? undefined : [];
      const user = await changeUser(services, who, userIdOf({ params }), body, ignored);
      return jsonWithWarnings(200, user, ignored ?? []);
    },
  }),
  route({
    method: "PUT",
    path: "/auth/admin/users/:id/roles/:role",
    guard: writer,
    summary: "Give a user one role, and leave their other roles as they are",
    answers: { 200: schemas.UserWithRoleSources },
    errors: ["invalid_input"],
    handle: async ({ services, who, params }) =>
      json(200, await editRoles(services, who, userIdOf({ params }), { add: [params.role ?? ""] })),
  }),
  route({
    method: "DELETE",
    path: "/auth/admin/users/:id/roles/:role",
    guard: writer,
    summary: "Take back one role that an administrator gave; it stays if a provider gives it too",
    answers: { 200: schemas.UserWithRoleSources },
    errors: ["invalid_input", "last_admin", "role_from_provider"],
    handle: async ({ services, who, params }) =>
      json(200, await editRoles(services, who, userIdOf({ params }), { remove: [params.role ?? ""] })),
  }),
  route({
    method: "DELETE",
    path: "/auth/admin/users/:id",
    guard: writer,
    summary: "Delete a user (GDPR erasure)",
    answers: { 204: null },
    errors: ["last_admin"],
    handle(call) {
      call.takeAsLongAsNeeded();
      return eraseUser(call.services, call.who, userIdOf(call)).then(noContent);
    },
  }),
  route({
    method: "GET",
    path: "/auth/admin/users/:id/export",
    guard: reader,
    summary: "Export all data about a user",
    answers: { 200: AccountExport },
    handle: async (call) => json(200, await exportUser(call.services, call.who, userIdOf(call))),
  }),
  route({
    method: "POST",
    path: "/auth/admin/users/:id/unlock",
    guard: writer,
    summary: "Clear a user's lockout and their count of failed sign-in attempts",
    answers: { 204: null },
    handle: (call) => unlockUser(call.services, call.who, userIdOf(call)).then(noContent),
  }),
  route({
    method: "POST",
    path: "/auth/admin/users/:id/reset",
    guard: writer,
    summary: "Send a user a password reset link",
    answers: { 202: schemas.StartedReset },
    handle: async (call) => json(202, await startReset(call.services, call.who, userIdOf(call))),
  }),
  route({
    method: "DELETE",
    path: "/auth/admin/users/:id/factors/:factor",
    guard: writer,
    summary:
      "Remove a user's second factor (`totp`, `sms`, every `passkey`, or `all`) and revoke their sessions",
    answers: { 204: null },
    handle: ({ services, who, params }) =>
      removeFactors(services, who, userIdOf({ params }), factorsNamed(params.factor ?? "")).then(noContent),
  }),
];
