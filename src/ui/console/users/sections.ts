import {
  allowsPassword,
  hasRequiredProvider,
  requiredProviderLabels,
} from "../../../core/users/required-providers.ts";
import type { UserDetail } from "../../../features/admin/users/find.ts";
import { proofBy, providersOf } from "../../../features/social/providers.ts";
import { type Content, type Html, html } from "../../../http/html.ts";
import type { Config } from "../../../platform/config/config.ts";
import {
  badge,
  type Look,
  linkButton,
  row,
  section,
  time,
  unseen,
} from "../../pages/components/components.ts";
import { href } from "../../pages/navigation.ts";
import { mayWrite, type Staff, userPath } from "../frame.ts";
import { endSessionButton } from "../sessions.ts";
import { needsPassword } from "./badges.ts";

/** The way to one of `actPages`, for those who may take it. */
const offer = (call: Staff, { id }: UserDetail, act: string, label: Content, look?: Look): Content =>
  mayWrite(call) && linkButton(href(call, userPath(id, act)), label, look);

export function profileSection(call: Staff, user: UserDetail): Html {
  const { name, username, uid, metadata } = user;
  const controls = offer(call, user, "profile", "Edit profile", "link");
  return section({ id: "profile", title: "Profile", controls }, [
    row({
      icon: "user",
      title: name ?? "No name",
      detail: username ? `Username: ${username}` : "No username.",
    }),
    row({ icon: "key", title: "Permanent ID (uid)", detail: uid }),
    Object.keys(metadata).length > 0 &&
      row({
        icon: "list",
        title: "Metadata",
        detail: html`<code>${JSON.stringify(metadata, null, 1)}</code>`,
      }),
  ]);
}

function passwordState(config: Config, user: UserDetail): Content {
  const { locked_until: lockedUntil, has_password: hasPassword } = user;
  if (lockedUntil) return ["Too many wrong passwords or codes. The lockout ends ", time(lockedUntil), "."];
  const provider = requiredProviderLabels(config, user.email);
  if (provider) return `They can sign in only with ${provider}.`;
  if (!config.PASSWORD_SIGN_IN) return "Passwords are turned off on this server.";
  if (hasPassword) return "Not locked. Too many wrong guesses would lock it for a while.";
  return needsPassword(config) ? "Not chosen yet." : "None. This server has other ways to sign in.";
}

const lines = (items: Content[]): Content => items.map((item, index) => [index > 0 && html`<br>`, item]);

function grantOf(config: Config, { role_sources }: UserDetail, role: string): Content {
  const names = (role_sources[role] ?? []).map((source) => {
    if (source === "administrator") return "an administrator";
    return (
      providersOf(config).find((each) => proofBy(each) === source)?.label ?? "a provider that is turned off"
    );
  });
  return [
    badge(role),
    names.length > 0 ? ` from ${[...new Set(names)].join(" and ")}` : " source not recorded",
  ];
}

export function accessSection(call: Staff, user: UserDetail): Html {
  const { email_verified: isVerified, has_password: hasPassword, roles } = user;
  const { config } = call.services;
  const mayHavePassword = allowsPassword(config, user.email);
  const isUnused = !hasPassword && !user.last_sign_in_at;
  // Where a mailed code or a required provider takes the place of a password, only an invitation can be sent again.
  const hasLink =
    mayHavePassword || isUnused || !(config.EMAIL_SIGN_IN || hasRequiredProvider(config, user.email));
  return section({ id: "access", title: "Access" }, [
    row({
      icon: "mail",
      title: "Email address",
      badges: isVerified ? badge("Verified", "success") : badge("Unverified", "warning"),
      detail: html`<bdi>${user.email}</bdi>`,
      controls: [
        !isVerified && offer(call, user, "verify", "Mark verified"),
        offer(call, user, "email", ["Set", unseen("email address")]),
      ],
    }),
    row({
      icon: "lock",
      title: mayHavePassword ? "Password" : "Signing in",
      badges: user.locked_until && badge("Locked", "danger"),
      detail: passwordState(config, user),
      controls: [
        offer(call, user, "unlock", "Unlock"),
        hasLink &&
          offer(call, user, "reset", mayHavePassword && !isUnused ? "Start reset" : "Send a new link"),
      ],
    }),
    row({
      icon: "shield",
      title: "Roles",
      detail: roles.length > 0 ? lines(roles.map((role) => grantOf(config, user, role))) : "None.",
      controls: offer(call, user, "roles", "Set roles"),
    }),
  ]);
}

export function factorsSection(call: Staff, user: UserDetail): Html {
  const { totp, phone, passkeys, recovery_codes_left: codesLeft } = user.factors;
  const remove = (factor: string, what: string): Content =>
    offer(call, user, `factors/${factor}`, ["Remove", unseen(what)], "quiet");
  const rows = [
    passkeys.length > 0 &&
      row({
        icon: "key",
        title: "Passkeys",
        detail: lines(
          passkeys.map(
            ({ name, suspended }) => html`<bdi>${name}</bdi> ${suspended && badge("Suspended", "warning")}`,
          ),
        ),
        controls: remove("passkey", "passkeys"),
      }),
    totp && row({ icon: "app", title: "Authenticator app", controls: remove("totp", "authenticator app") }),
    phone &&
      row({ icon: "phone", title: "Text message", detail: phone, controls: remove("sms", "phone number") }),
    user.mfa_enabled && row({ icon: "list", title: "Recovery codes", badges: badge(`${codesLeft} left`) }),
  ];
  const about = user.mfa_enabled
    ? user.factors.methods.length === 0 &&
      "It is required and the user has no second factor left, so they cannot sign in until an administrator resets it."
    : passkeys.length > 0 && "A reset turned it off. It comes back on if the user keeps a passkey.";
  const controls = user.mfa_enabled && offer(call, user, "factors/all", "Turn off", "link");
  const content = rows.some(Boolean) ? rows : html`<p class="empty">No second factor.</p>`;
  return section({ id: "factors", title: "Two-factor authentication", about, controls }, content);
}

export function sessionsSection(call: Staff, user: UserDetail): Html {
  const rows = user.sessions.map((session) =>
    row({
      icon: /iPhone|iOS|Android/.test(session.device) ? "phone" : "desktop",
      title: session.device,
      badges: session.current && badge("This device", "success"),
      detail: ["Last seen ", time(session.last_seen_at), session.ip && ` from ${session.ip}`],
      controls: endSessionButton(call, user.id, session),
    }),
  );
  const controls = rows.length > 0 && offer(call, user, "sessions", "End all sessions", "link");
  const about = user.last_sign_in_at
    ? ["Last signed in ", time(user.last_sign_in_at), "."]
    : "Has never signed in.";
  const content = rows.length > 0 ? rows : html`<p class="empty">Not signed in anywhere.</p>`;
  return section({ id: "sessions", title: "Sessions", about, controls }, content);
}

export function dangerSection(call: Staff, user: UserDetail): Html {
  return section({ id: "removal", title: "Disable or delete" }, [
    user.disabled
      ? row({
          icon: "check",
          title: "Enable the account",
          detail: "No one can sign in to it now.",
          controls: offer(call, user, "enable", "Enable"),
        })
      : row({
          icon: "ban",
          title: "Disable the account",
          detail: "Ends its sessions and stops sign-ins, until you enable it.",
          controls: offer(call, user, "disable", "Disable", "quiet"),
        }),
    row({
      icon: "trash",
      title: "Delete the user",
      detail: "This cannot be undone.",
      controls: offer(call, user, "erase", "Delete", "quiet"),
    }),
  ]);
}
