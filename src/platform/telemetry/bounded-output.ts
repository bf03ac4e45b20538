import type { Writable } from "node:stream";

/** How much text may wait for a slow reader, in characters. */
const MOST_WAITING = 1 << 20;

let droppedByProcess = 0;

export const droppedLines = (): number => droppedByProcess;

/**
 * Writes to a stream whose reader may stall, or whose disk may fill. A stream would keep every line in memory meanwhile.
 * This drops what is over the limit, and tells `onRecovered` how many lines that was once all the rest is written.
 */
export function boundedOutput(
  stream: Writable,
  onRecovered: (dropped: number) => void,
): (line: string) => void {
  const waiting: string[] = [];
  let waitingLength = 0;
  let isWriting = false;
  let unreported = 0;

  function drop(): void {
    unreported++;
    droppedByProcess++;
  }

  // Line by line, as a longer write to a pipe can be interleaved with another worker's.
  function flush(): void {
    while (!isWriting && waiting.length > 0) {
      const line = waiting.shift() as string;
      waitingLength -= line.length;
      const isHeldUp: boolean = !stream.write(line, (error) => {
        if (error) drop();
        queueMicrotask(() => written(isHeldUp, !error));
      });
      isWriting = isHeldUp;
    }
  }

  function written(wasHeldUp: boolean, isSuccess: boolean): void {
    if (wasHeldUp) isWriting = false;
    flush();
    if (!isSuccess || isWriting || unreported === 0) return;
    const dropped = unreported;
    unreported = 0;
    onRecovered(dropped);
  }

  return (line) => {
    if (waitingLength > MOST_WAITING) return drop();
    waiting.push(line);
    waitingLength += line.length;
    flush();
  };
}
