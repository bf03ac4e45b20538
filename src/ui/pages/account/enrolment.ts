import type { Caller } from "../../../core/sessions/session.ts";
import type { Enrolled } from "../../../features/factors/changes.ts";
import { withNewCookie } from "../../../features/factors/enrolled.ts";
import { html } from "../../../http/html.ts";
import type { Call } from "../../../http/route.ts";
import { linkButton } from "../components/components.ts";
import type { View } from "../components/layout.ts";
import { goTo, href, returnTo } from "../navigation.ts";
import { isSentToEnrol } from "./frame.ts";
import { suspendedOf } from "./suspended.ts";

/** After a factor is added. One that was forced on the user leads on to where they were going. */
export async function enrolled(call: Call<Caller>, outcome: Enrolled): Promise<View | Response> {
  const { recovery_codes: codes } = withNewCookie(call, outcome);
  if (!codes) return goTo(call, "account", { notice: "factor_added" });
  const { services, who } = call;
  // A sign-in that had to enrol has not yet been shown what is suspended.
  if ((await suspendedOf(services, who.session.user)).count > 0)
    return recoveryCodesView(codes, href(call, "account/review"));
  const target = isSentToEnrol(call) ? (returnTo(call) ?? services.config.APP_URL) : undefined;
  return recoveryCodesView(codes, target ?? href(call, "account", { notice: "factor_added" }));
}

export function recoveryCodesView(codes: string[], next: string): View {
  const text = `${codes.join("\n")}\n`;
  const file = `data:text/plain,${encodeURIComponent(text)}`;
  return {
    title: "Save your recovery codes",
    icon: "list",
    lead: "Each lets you in once if you lose your other methods. They will not be shown again.",
    body: html`<ul class="codes">${codes.map((code) => html`<li>${code}</li>`)}</ul>
<div class="pair"><a class="button plain" href="${file}" download="recovery-codes.txt">Download</a>
<button type="button" class="button plain needs-script" data-copy="${text}" aria-live="polite">Copy</button></div>
${linkButton(next, "I have saved them", "primary")}`,
  };
}
