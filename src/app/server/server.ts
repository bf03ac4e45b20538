import type { Services } from "../../core/services.ts";
import type { ReverseProxy } from "../../features/reverse-proxy/proxy.ts";
import type { Config } from "../../platform/config/config.ts";
import { seconds } from "../../platform/lib/time.ts";
import { beginServing, startApp, stopApp } from "../wiring/app.ts";
import { busiestRoutes, loadServedRoutes } from "../wiring/routes.ts";
import type { ServiceOptions } from "../wiring/services.ts";
import { announce, lacksAdmin } from "./announce.ts";
import { type Certificate, readCertificate } from "./listening/certificate.ts";
import { Listener } from "./listening/listener.ts";
import { claimPort, urlOf } from "./listening/port.ts";

export interface RunningServer {
  services: Services;
  url: string;
  /** New connections get this certificate. Those that are open are drained. */
  useCertificate(certificate: Certificate): void;
  /** Takes no more connections, drains and finishes those it has, and closes the database. */
  stop(drainMs?: number): Promise<void>;
}

/** A server that has the port to itself. */
export async function startServer(config: Config, options?: ServiceOptions): Promise<RunningServer> {
  const certificate = readCertificate(config);
  // With TLS, two of its own listeners share the port while the certificate is replaced.
  const release = certificate && claimPort(config);
  try {
    const server = await serveOn(await startApp(config, options), certificate, Boolean(certificate));
    announce(server.services, await lacksAdmin(server.services));
    return {
      ...server,
      stop(drainMs) {
        release?.();
        return server.stop(drainMs);
      },
    };
  } catch (error) {
    release?.();
    throw error;
  }
}

async function openProxy(services: Services, origin: string): Promise<ReverseProxy> {
  const [{ ReverseProxy }, { inPlaceOfApp }] = await Promise.all([
    import("../../features/reverse-proxy/proxy.ts"),
    import("../../ui/pages/in-place-of-app.ts"),
  ]);
  return new ReverseProxy(services, origin, inPlaceOfApp);
}

/** Whoever asks for `reusePort` must have claimed the port. */
export async function serveOn(
  services: Services,
  first: Certificate | undefined,
  reusePort: boolean,
): Promise<RunningServer> {
  const { UPSTREAM_URL, DRAIN_SECONDS } = services.config;
  const proxy = UPSTREAM_URL ? await openProxy(services, UPSTREAM_URL) : undefined;
  // The proxy would take any path that has no route yet for the app's, if it is outside /auth/.
  const routes = proxy ? await loadServedRoutes(services.config) : busiestRoutes();
  const listen = (certificate: Certificate | undefined, predecessor?: Listener): Listener => {
    const listener = new Listener(services, { certificate, reusePort, proxy, routes }, predecessor);
    services.metrics.certificateExpiresAt = certificate?.expiresAt;
    return listener;
  };
  let current: Listener | undefined;
  /** Those with an earlier certificate, on which a download or a WebSocket may go on for hours. */
  const retired = new Set<Listener>();
  try {
    current = listen(first);
    await beginServing(services);
  } catch (error) {
    await current?.finish();
    proxy?.close();
    await stopApp(services);
    throw error;
  }
  return {
    services,
    url: urlOf(services.config),
    useCertificate(certificate) {
      const old = current;
      if (!old) throw new Error("The server is stopping");
      current = listen(certificate, old);
      retired.add(old);
      old
        .drain(seconds(DRAIN_SECONDS))
        .then(() => old.finish())
        .then(() => retired.delete(old));
    },
    async stop(drainMs = 0) {
      const last = current;
      current = undefined;
      const listeners = last ? [...retired, last] : [];
      await Promise.all(listeners.map((listener) => listener.drain(drainMs)));
      proxy?.windDown();
      await Promise.all(listeners.map((listener) => listener.finishSoon()));
      proxy?.close();
      await stopApp(services);
    },
  };
}
