import { Type } from "@sinclair/typebox";
import type { Config } from "../platform/config/config.ts";
import { getProperty } from "../platform/db/properties.ts";
import { VERSION } from "../platform/lib/version.ts";
import { wantsPage } from "./accept.ts";
import { anyone, signedIn } from "./guards.ts";
import { openApiDocument, type RouteTable } from "./openapi.ts";
import { found, json, passedCheck } from "./responses.ts";
import { PAGES, type Route, route } from "./route.ts";

const ALSO_UNDER_AUTH = ["/healthz", "/readyz", "/metrics", "/docs", "/openapi.json"];

/** The route, and its twin under `/auth/` if it has one. In front of an app, only the twin is served. */
export const withTwin = (route: Route): Route[] =>
  ALSO_UNDER_AUTH.includes(route.path) ? [route, { ...route, path: `/auth${route.path}` }] : [route];

export const probeRoutes: Route[] = [
  route({
    method: "GET",
    path: "/protected",
    guard: signedIn,
    summary: "Test a session cookie on a protected route",
    quiet: true,
    answers: {
      200: Type.Object({ message: Type.String(), user_id: Type.Integer(), user_email: Type.String() }),
    },
    handle: ({
      services,
      who: {
        session: { user },
      },
    }) =>
      passedCheck(
        services.config,
        JSON.stringify({ message: "This is a protected route", user_id: user.id, user_email: user.email }),
      ),
  }),
  route({
    method: "GET",
    path: "/healthz",
    guard: anyone,
    summary: "Liveness check: the process responds",
    quiet: true,
    answers: { 200: Type.Object({ status: Type.Literal("ok") }) },
    handle: () => json(200, { status: "ok" }),
  }),
  route({
    method: "GET",
    path: "/readyz",
    guard: anyone,
    summary: "Readiness check: the database responds and has room",
    quiet: true,
    answers: { 200: Type.Object({ status: Type.Literal("ready") }) },
    errors: ["unavailable"],
    async handle({ services }) {
      await getProperty(services.db, "data_key");
      await services.db.requireRoom();
      return json(200, { status: "ready" });
    },
  }),
];

/** The routes outside `/auth/`: for the operator and the curious, not for browsers. */
export const serviceRoutes = (
  table: (config: Config) => Promise<RouteTable>,
  referencePage: (table: RouteTable, config: Config) => Promise<Response>,
): Route[] => [
  route({
    method: "GET",
    path: "/",
    guard: anyone,
    summary: "Get the server's status and version; a browser is redirected to the pages",
    answers: { 200: Type.Object({ status: Type.Literal("running"), version: Type.String() }), 302: null },
    handle: ({ request }) =>
      wantsPage(request) ? found(`${PAGES}/account`) : json(200, { status: "running", version: VERSION }),
  }),
  ...probeRoutes,
  route({
    method: "GET",
    path: "/openapi.json",
    guard: anyone,
    summary: "Get this API's OpenAPI 3.1 document",
    answers: { 200: Type.Record(Type.String(), Type.Unknown()) },
    handle: async ({ services }) => json(200, openApiDocument(await table(services.config), services.config)),
  }),
  route({
    method: "GET",
    path: "/docs",
    guard: anyone,
    summary: "View this API reference as a web page",
    answers: { 200: "text/html" },
    handle: async ({ services }) => referencePage(await table(services.config), services.config),
  }),
];
