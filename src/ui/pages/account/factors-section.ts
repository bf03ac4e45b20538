import type { Caller } from "../../../core/sessions/session.ts";
import { mustVerifyFirst } from "../../../core/users/roles.ts";
import type { Factors } from "../../../features/factors/overview.ts";
import type { PasskeyView } from "../../../features/factors/passkeys/view.ts";
import { type Content, type Html, html } from "../../../http/html.ts";
import type { Call } from "../../../http/route.ts";
import { canText, relyingPartyId } from "../../../platform/config/capabilities.ts";
import { badge, button, linkButton, row, section, time, unseen } from "../components/components.ts";
import { postForm } from "../components/fields.ts";
import { href } from "../navigation.ts";

const FEW_RECOVERY_CODES = 3;

export function factorsSection(call: Call<Caller>, factors: Factors): Html {
  const { config } = call.services;
  const { user } = call.who.session;
  const { totp, phone, passkeys, recovery_codes_left: codesLeft } = factors;
  const mayAdd = !mustVerifyFirst(config, user);
  const control = (path: string, label: string, what: string): Content =>
    linkButton(href(call, `account/${path}`), [label, unseen(what)], label === "Remove" ? "quiet" : "plain");
  const passkeyRow = ({ id, name, backed_up, suspended, last_used_at }: PasskeyView): Html =>
    row({
      icon: "key",
      title: name,
      badges: suspended ? badge("Suspended", "warning") : badge(backed_up ? "Synced passkey" : "Passkey"),
      detail: last_used_at ? html`Last used ${time(last_used_at)}` : "Not used yet.",
      controls: control(`passkeys/${id}`, "Edit", name),
    });

  const about = mayAdd
    ? "With a second step, one stolen secret is not enough to sign in."
    : "Verify your email address to set this up.";
  const controls = user.mfaEnabled ? badge("On", "success") : badge("Off");
  return section({ id: "factors", title: "Two-factor authentication", about, controls }, [
    passkeys.map(passkeyRow),
    relyingPartyId(config) &&
      row({
        icon: "key",
        title: passkeys.length > 0 ? "Another passkey" : "Passkey",
        detail: "Sign in with your fingerprint, face or a security key.",
        controls: mayAdd && control("passkeys", "Add", "a passkey"),
      }),
    row({
      icon: "app",
      title: "Authenticator app",
      badges: totp && badge("Active", "success"),
      detail: "Codes from an app on your phone.",
      controls: [
        mayAdd &&
          postForm(
            button([totp ? "Replace" : "Set up", unseen("authenticator app")], "plain", "start"),
            href(call, "account/totp"),
          ),
        totp && control("totp/remove", "Remove", "authenticator app"),
      ],
    }),
    (phone !== null || canText(config)) &&
      row({
        icon: "phone",
        title: "Text message",
        badges: phone && badge("Active", "success"),
        detail: `Codes sent to ${phone ?? "your phone number"}.`,
        controls: [
          mayAdd && control("sms", phone ? "Replace" : "Set up", "phone number"),
          phone && control("sms/remove", "Remove", "phone number"),
        ],
      }),
    user.mfaEnabled &&
      row({
        icon: "list",
        title: "Recovery codes",
        badges: badge(`${codesLeft} left`, codesLeft <= FEW_RECOVERY_CODES ? "warning" : "neutral"),
        detail: "For when you lose your other methods.",
        controls: control("recovery-codes", "Replace", "recovery codes"),
      }),
  ]);
}
