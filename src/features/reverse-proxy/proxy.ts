import type { Services } from "../../core/services.ts";
import type { RequestContext } from "../../http/request-context.ts";
import { finish } from "../../http/respond.ts";
import { asRefusal } from "../../http/responses.ts";
import type { Refusal } from "../../platform/lib/errors.ts";
import { answerPreflight, isListedPreflight } from "../forward-auth/preflight.ts";
import { admit } from "./access.ts";
import { headersForApp } from "./headers.ts";
import { HttpRelay } from "./http-relay.ts";
import { pathRules, type Requirement } from "./paths.ts";
import type { ProtectedResource } from "./protected-resource.ts";
import { challengeFor, protectedResources, resourceAt, resourceMetadata } from "./protected-resource.ts";
import { OpenRelays } from "./relay.ts";
import { type Target, targetOf } from "./target.ts";
import { Upstream } from "./upstream/upstream.ts";
import { isWebSocket, WebSocketRelay } from "./websocket-relay.ts";

/** Answers in the app's place. `returnTo` is what was asked for. */
export type TurnAway = (
  refusal: Refusal,
  context: RequestContext,
  returnTo: string,
) => Response | Promise<Response>;

/** Stands in front of the app at `UPSTREAM_URL`. */
export class ReverseProxy {
  readonly websocket = WebSocketRelay.handlers;
  readonly #requirementOf: (path: string) => Requirement;
  readonly #resources: ProtectedResource[];
  readonly #upstream: Upstream;
  readonly #open: OpenRelays;

  constructor(
    private readonly services: Services,
    origin: string,
    private readonly turnAway: TurnAway,
  ) {
    this.#requirementOf = pathRules(services.config);
    this.#resources = protectedResources(services.config);
    this.#upstream = new Upstream(origin);
    this.#open = new OpenRelays(services);
  }

  /** Undefined for a path that is Postern's own. The promise gives undefined once a WebSocket is open. */
  answer(context: RequestContext): Promise<Response | undefined> | undefined {
    const target = targetOf(context);
    return target.path.startsWith("/auth/") ? undefined : this.#answer(context, target);
  }

  /** Closes WebSockets and event streams, which would otherwise hold up a shutdown. */
  windDown(): void {
    this.#open.windDown();
  }

  close(): void {
    this.#open.close();
    this.#upstream.closeIdle();
  }

  async #answer(context: RequestContext, target: Target): Promise<Response | undefined> {
    const resource = resourceAt(this.#resources, target.path);
    try {
      const response =
        resourceMetadata(this.services.config, this.#resources, target.path) ??
        (await this.#pass(context, target, resource));
      if (context.listenerState.isClosing) response?.headers.set("Connection", "close");
      return response;
    } catch (error) {
      const refusal = asRefusal(error, this.services.log, () => context.id);
      return finish(
        { quiet: true },
        context,
        resource
          ? challengeFor(context, resource, refusal)
          : await this.turnAway(refusal, context, target.pathAndQuery),
      );
    }
  }

  async #pass(
    context: RequestContext,
    target: Target,
    resource: ProtectedResource | undefined,
  ): Promise<Response | undefined> {
    const { pathAndQuery } = target;
    const requirement = (resource?.requirementOf ?? this.#requirementOf)(target.path);
    if (!requirement.isPublic && isListedPreflight(this.services.config, context.request))
      return finish({ quiet: true }, context, answerPreflight(this.services.config, context.request));
    const visitor = await admit(context, target, requirement, resource);
    const headers = headersForApp(context, target, visitor?.user);
    const admitted = {
      context,
      visitor,
      requirement,
      pathAndQuery,
      headers: resource ? headers.filter(([name]) => name !== "authorization") : headers,
    };
    return isWebSocket(context.request)
      ? new WebSocketRelay(admitted, this.#open).response
      : new HttpRelay(admitted, this.#upstream, this.#open).response;
  }
}
