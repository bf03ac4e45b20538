import type { HeaderList } from "../headers.ts";
import type { Connection } from "./connection.ts";
import type { RequestBody } from "./request-body.ts";

/** Only such a request is sent again if its connection turns out to be dead. A write may have been carried out. */
export const isRepeatable = ({ method, body }: Request): boolean =>
  (method === "GET" || method === "HEAD" || method === "OPTIONS") && body === null;

const REQUEST_LINE = /[Hh][Tt][Tt][Pp]\/\d|(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)[\s\p{Cc}]/u;

/**
 * An app that leaves a body unread takes it for the next request, with whatever path and identity it names. So a
 * connection is kept alive only after a body that has been seen whole, and in which nothing could pass for a request.
 */
export const mayShareConnection = (body: RequestBody | undefined): boolean =>
  !body || (body.isWhole && !REQUEST_LINE.test(body.start.toString("latin1")));

/** The framing is Postern's own, and never the client's, so the app cannot disagree about where a request ends. */
export function requestStart(
  request: Request,
  { pathAndQuery, headers }: { pathAndQuery: string; headers: HeaderList },
  body: RequestBody | undefined,
  keepsAlive: boolean,
): Buffer {
  let head = `${request.method} ${pathAndQuery} HTTP/1.1\r\n`;
  for (const [name, value] of headers) head += `${name}: ${value}\r\n`;
  const length = body ? body.length : 0;
  if (!isRepeatable(request))
    head += length === undefined ? "Transfer-Encoding: chunked\r\n" : `Content-Length: ${length}\r\n`;
  const bytes = Buffer.from(keepsAlive ? `${head}\r\n` : `${head}Connection: close\r\n\r\n`, "latin1");
  return body ? Buffer.concat([bytes, framed(body, body.start)]) : bytes;
}

const [LINE_END, LAST_CHUNK] = [Buffer.from("\r\n"), Buffer.from("0\r\n\r\n")];

const framed = ({ length }: RequestBody, chunk: Uint8Array): Uint8Array =>
  length === undefined && chunk.length > 0
    ? Buffer.concat([Buffer.from(chunk.length.toString(16)), LINE_END, chunk, LINE_END])
    : chunk;

/** Reads from the client only as fast as the app takes it, and for as long as `goesOn`. Throws if it is incomplete. */
export async function sendRest(
  body: RequestBody,
  connection: Connection,
  goesOn: () => boolean,
): Promise<void> {
  for (let chunk = await body.next(); chunk; chunk = await body.next()) {
    if (!goesOn()) return;
    if (chunk.length > 0) await connection.write(framed(body, chunk));
  }
  if (body.length === undefined) await connection.write(LAST_CHUNK);
}
