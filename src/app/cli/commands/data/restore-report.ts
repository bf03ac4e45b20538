import { rfc3339 } from "../../../../platform/lib/time.ts";
import type { CarriedOver } from "../../../backup/carry-over/carry-over.ts";
import type { Restored } from "../../../backup/restore.ts";
import { printable } from "./import-report.ts";

const HEADINGS: Record<keyof CarriedOver, string> = {
  deleted: "These users had been deleted, and are back as disabled accounts",
  disabled: "These users had been disabled, and stay so",
  address: "These users had another email address. They are disabled until you check it and enable them",
  password: "These users had changed or lost their password, and have none until they reset it",
  roles: "These users had lost roles, and do not get them back",
  factors:
    "These users had removed passkeys or second factors, or used recovery codes, and do not get them back",
  last_factor: "These users have no second factor left, and need `postern user remove-factor USER all`",
  client_deleted: "These clients had been deleted, and are back without a grant type or a working secret",
  client_secret: "These clients had a new secret, and need `postern client rotate-secret`",
  client_settings: "These clients had been changed, and keep only what both versions allowed",
};

const BACK_AGAIN =
  "Old passwords, roles, second factors, clients and signing keys are back, and accounts disabled since then are enabled.";

export function* warningsAbout(restored: Restored): Generator<string> {
  const { lastEventAt, erasedSince, knowledge, carriedOver, auditFault } = restored;
  const moment =
    lastEventAt === undefined ? "the backup" : `the backup's last event, ${rfc3339(lastEventAt)},`;
  const outcome = carriedOver
    ? "Access that ended since then stays ended, unless you restore again with --as-it-was."
    : BACK_AGAIN;
  yield `Everything after ${moment} is undone. Users deleted since then must be deleted again. ${outcome}`;
  if (knowledge === "none")
    yield "No later state of this database could be read, so apps are not told that the sign-ins since the backup have ended. Repeat from your own records whatever took access away.";
  if (knowledge === "partial")
    yield "The replaced database is damaged, and only part of it could be read. Other access may be back, so check it against your own records.";
  for (const [loss, heading] of Object.entries(HEADINGS)) {
    const named = carriedOver?.[loss as keyof CarriedOver]?.map(
      ({ id, name }) => `${printable(name)} (${id})`,
    );
    if (named) yield `${heading}: ${named.join(", ")}.`;
  }
  if (erasedSince?.length) yield `Delete these users again, by id: ${erasedSince.join(", ")}.`;
  if (auditFault) yield `The backup's audit log has been tampered with: ${auditFault}.`;
}
