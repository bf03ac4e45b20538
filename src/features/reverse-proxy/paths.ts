import type { Config } from "../../platform/config/config.ts";
import type { PathPattern } from "../../platform/config/path-rules.ts";

/** What a path asks of its visitors. */
export interface Requirement {
  isPublic: boolean;
  /** All of them are needed. */
  roles: string[];
}

/** Nearly every path: one that can be read in a single way. */
const PLAIN = /^(\/[\w.~@+-]*[\w~@+-])*\/?$/;
/** An escaped slash, or an escape of what never needs one. Some apps route before they decode, and some after. */
const ODD_ESCAPE = /%(2[d-f]|3\d|[46][1-9a-f]|[57][\da]|5f|7e)/i;
/** In a decoded path: an empty or a dot segment, a backslash, a path parameter, a control or a second escape. */
const ODD_TEXT = /\/\/|\/[. ]+(\/|$)|[\\;\p{Cc}]|%(u|[\da-f]{2})/iu;

/** Every way in which an app might read the path, or undefined if there is no telling. */
function readingsOf(path: string): string[] | undefined {
  if (PLAIN.test(path)) return [path];
  if (ODD_ESCAPE.test(path)) return undefined;
  let decoded: string;
  try {
    decoded = decodeURIComponent(path);
  } catch {
    return undefined;
  }
  const normalised = decoded.normalize("NFKC");
  const reparsed = normalised.replace(/[?#].*/s, "");
  if (ODD_TEXT.test(normalised) || ODD_TEXT.test(reparsed)) return undefined;
  // Windows ignores the dots and spaces that end a name.
  const trimmed = reparsed.replace(/(?<![. ])[. ]+(?=\/|$)/g, "");
  return [decodeURI(path), decoded, normalised, reparsed, trimmed];
}

export const isUnambiguous = (path: string): boolean => readingsOf(path) !== undefined;

/** By way of upper case, as some apps take "ſ" for "s", and both "ı" and "İ" for "i". */
const foldCase = (text: string): string => text.toUpperCase().toLowerCase().replaceAll("i\u0307", "i");

const withSlash = (path: string): string => (path.endsWith("/") ? path : `${path}/`);

/** Leaves a stray `%` as it is. After one, `querystring.unescape` would also spoil every letter beyond ASCII. */
const decodeLeniently = (text: string): string =>
  text.replace(/(?:%[\da-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll("%", ""), "hex").toString());

/** Whether some app might take the path for `base`, which has no last slash, or for a path below it. */
export function mightReach(base: string, path: string): boolean {
  const folder = foldCase(`${base}/`);
  const readings = readingsOf(path);
  if (readings) return readings.some((reading) => withSlash(foldCase(reading)).startsWith(folder));
  // There is no telling where its segments end, so it is enough that it holds their names.
  const text = foldCase(decodeLeniently(decodeLeniently(path)).normalize("NFKC"));
  return (
    /%(u|[\da-f]{2})/.test(text) || folder.split("/").every((name) => text.includes(decodeLeniently(name)))
  );
}

/** An exact path beats any prefix, and a deeper prefix beats a shallower one. */
const rank = ({ path, isPrefix }: PathPattern): number =>
  isPrefix ? path.split("/").length : Number.MAX_SAFE_INTEGER;

const covers = (pattern: PathPattern, path: string): boolean =>
  pattern.isPrefix ? path.startsWith(pattern.path) : path === pattern.path;

/** Judges paths, as they will be sent to the app, by `PUBLIC_PATHS` and `ROLE_PATHS`. */
export function pathRules({ PUBLIC_PATHS, ROLE_PATHS }: Config): (path: string) => Requirement {
  const strictest = { isPublic: false, roles: [...new Set(ROLE_PATHS.map(({ role }) => role))] };
  // A public path is matched to the letter. A role also covers other letter cases, with or without a last slash.
  // The sort is stable, so a role wins a tie.
  const rules: Array<PathPattern & { role?: string }> = [
    ...ROLE_PATHS.map((rule) => ({ ...rule, path: withSlash(foldCase(rule.path)) })),
    ...PUBLIC_PATHS,
  ].sort((one, other) => rank(other) - rank(one));
  if (rules.length === 0) return () => strictest;

  return (path) => {
    const readings = readingsOf(path);
    if (!readings) return strictest;
    const requirement: Requirement = { isPublic: true, roles: [] };
    for (const reading of readings) {
      const folded = withSlash(foldCase(reading));
      const rule = rules.find((each) => covers(each, each.role ? folded : reading));
      // Rails and others serve `/admin.json` from `/admin`, so its role is needed too, unless a closer rule says otherwise.
      const stem = folded.replace(/(?<=[^/])\.[^/]*\/$/, "/");
      const forStem = rules.find((each) => each === rule || (each.role && each.path === stem));
      if (!rule || rule.role || forStem?.role) requirement.isPublic = false;
      for (const role of [rule?.role, forStem?.role])
        if (role && !requirement.roles.includes(role)) requirement.roles.push(role);
    }
    return requirement;
  };
}
