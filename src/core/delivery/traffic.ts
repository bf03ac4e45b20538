import type { OutboxKind, OutboxMessages } from "./messages.ts";

interface Traffic<Message> {
  /** How many messages an instance sends at a time. */
  atOnce: number;
  /** Messages in one lane wait for each other, and for no others. */
  laneOf(message: Message): string;
}

const LANES_FOR_EACH_CLIENT = 4;

export const TRAFFIC: { [Kind in OutboxKind]: Traffic<OutboxMessages[Kind]> } = {
  mail: { atOnce: 4, laneOf: ({ to }) => to },
  sms: { atOnce: 4, laneOf: ({ to }) => to },
  alert: { atOnce: 4, laneOf: ({ alert }) => JSON.stringify(alert) },
  link_request: { atOnce: 4, laneOf: ({ account }) => String(account?.id) },
  backchannel_logout: {
    atOnce: 64,
    laneOf: ({ clientId, sid }) => `${clientId} ${Bun.hash.crc32(sid) % LANES_FOR_EACH_CLIENT}`,
  },
};
