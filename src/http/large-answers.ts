import { COMPRESSED_PATHS } from "./compression.ts";
import type { RequestContext } from "./request-context.ts";
import type { Route } from "./route.ts";
import { Transfer } from "./transfer.ts";

/** Gives a slow client the time that it needs for an export or a long list. Other answers are left as they are. */
export function seeThrough({ path }: Route, context: RequestContext, response: Response): Response {
  if (context.request.method === "HEAD") return response;
  if (response.headers.has("content-disposition") && response.body)
    return new Response(whileAllowed(context, response.body), response);
  if (COMPRESSED_PATHS.includes(path)) new Transfer(context).waitForClient();
  return response;
}

/** An export may be read from the database for many minutes, so each part is sent only if access has not ended. */
function whileAllowed(context: RequestContext, body: ReadableStream<Uint8Array>): ReadableStream<Uint8Array> {
  const transfer = new Transfer(context);
  const parts = body.getReader();
  const source: Bun.UnderlyingSource<Uint8Array> = {
    async pull(stream) {
      transfer.waitForSource();
      try {
        const { done, value } = await parts.read();
        if (done) stream.close();
        else if (await stillHasAccess(context)) stream.enqueue(value);
        else breakOff(stream, "Access ended");
      } catch {
        breakOff(stream, "The export failed");
      }
      transfer.waitForClient();
    },
    cancel: () => parts.cancel(),
  };
  function breakOff(stream: { error(): void }, reason: string): void {
    transfer.cut(reason);
    // Without a reason, as Bun would print one.
    stream.error();
    parts.cancel().catch(() => {});
  }
  return new ReadableStream(source, { highWaterMark: 0 });
}

async function stillHasAccess({ services, session }: RequestContext): Promise<boolean> {
  if (!session) return true;
  const user = (await services.checker.peek(session))?.user;
  return user !== undefined && session.user.roles.every((role) => user.roles.includes(role));
}
