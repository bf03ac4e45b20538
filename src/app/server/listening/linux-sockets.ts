import { dlopen, ptr } from "bun:ffi";
import { closeSync, openSync, readdirSync } from "node:fs";
import { readFile } from "node:fs/promises";

// Bun closes a listener only together with its idle connections, which cuts off any request that is on its way
// along one. These few system calls close the listener alone.

const { symbols: libc } = dlopen("libc.so.6", {
  dup2: { args: ["int", "int"], returns: "int" },
  getsockname: { args: ["int", "ptr", "ptr"], returns: "int" },
  getsockopt: { args: ["int", "int", "int", "ptr", "ptr"], returns: "int" },
  setsockopt: { args: ["int", "int", "int", "ptr", "u32"], returns: "int" },
});

const [AF_INET, AF_INET6, SOCK_STREAM] = [2, 10, 1];
const [SOL_SOCKET, SO_TYPE, SO_ATTACH_FILTER, SO_ACCEPTCONN, SO_BINDTOIFINDEX] = [1, 3, 26, 30, 62];
const NO_SUCH_INTERFACE = 0x7fff_ffff;

const instruction = (code: number, operand: number, skipIfFalse = 0): number[] => [
  code | (skipIfFalse << 24),
  operand,
];

/** Classic BPF over the TCP header. */
const DROP_SYN = Uint32Array.of(
  ...instruction(0x30, 13), // load the flags
  ...instruction(0x45, 0x02, 1), // if SYN is set,
  ...instruction(0x06, 0), // drop the packet;
  ...instruction(0x06, 0xffff_ffff), // else keep all of it
);

const HANDSHAKE_MS = 250;
/** Bun has the kernel hold back a connection until its first byte, or for a second. These rounds outlast that. */
const HANDSHAKE_ROUNDS = 6;

function option(descriptor: number, name: number): number | undefined {
  const value = Int32Array.of(0);
  return libc.getsockopt(descriptor, SOL_SOCKET, name, value, Uint32Array.of(4)) === 0 ? value[0] : undefined;
}

function isOnPort(descriptor: number, port: number): boolean {
  const address = Buffer.alloc(128);
  return (
    libc.getsockname(descriptor, address, Uint32Array.of(address.length)) === 0 &&
    [AF_INET, AF_INET6].includes(address.readUint16LE(0)) &&
    address.readUint16BE(2) === port &&
    option(descriptor, SO_TYPE) === SOCK_STREAM
  );
}

const descriptors = (): number[] => readdirSync("/proc/self/fd").map(Number);

export const listenersOn = (port: number): number[] =>
  descriptors().filter((each) => option(each, SO_ACCEPTCONN) === 1 && isOnPort(each, port));

export const hasSocketsOn = (port: number): boolean => descriptors().some((each) => isOnPort(each, port));

async function hasHandshakesOn(port: number): Promise<boolean> {
  const hex = port.toString(16).padStart(4, "0");
  // The local address, the remote one, and the state SYN_RECV.
  const halfOpen = new RegExp(`: \\w+:${hex} \\S+ 03 `, "i");
  const tables = ["tcp", "tcp6"].map((name) => readFile(`/proc/self/net/${name}`, "latin1").catch(() => ""));
  return (await Promise.all(tables)).some((table) => halfOpen.test(table));
}

const setOption = (descriptor: number, name: number, value: NodeJS.TypedArray): boolean =>
  libc.setsockopt(descriptor, SOL_SOCKET, name, value, value.byteLength) === 0;

/**
 * Has a listener begin no more handshakes, and says whether the kernel agreed. New clients are refused, or reach another
 * listener on the port, at worst on their retry a second later. Binding to an interface needs a privilege before
 * Linux 5.7, and a filter needs one on recent kernels.
 */
export function stopHandshakes(descriptor: number): boolean {
  const filter = BigUint64Array.of(BigInt(DROP_SYN.length / 2), BigInt(ptr(DROP_SYN)));
  return (
    setOption(descriptor, SO_BINDTOIFINDEX, Int32Array.of(NO_SUCH_INTERFACE)) ||
    setOption(descriptor, SO_ATTACH_FILTER, filter)
  );
}

/** Closing a listener resets the connections that it has not handed over yet, so this waits for them first. */
export async function closeListener(descriptor: number, port: number): Promise<void> {
  for (let round = 0, isAwaited = true; isAwaited && round < HANDSHAKE_ROUNDS; round++) {
    isAwaited = await hasHandshakesOn(port);
    await Bun.sleep(HANDSHAKE_MS);
  }
  // Replaced rather than closed, as Bun will close this number itself.
  const placeholder = openSync("/dev/null", "r");
  libc.dup2(placeholder, descriptor);
  closeSync(placeholder);
}
