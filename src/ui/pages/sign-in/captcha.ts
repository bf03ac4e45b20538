import { Type } from "@sinclair/typebox";
import type { Services } from "../../../core/services.ts";
import { CaptchaAnswer } from "../../../features/risk/routes.ts";
import { type Html, html } from "../../../http/html.ts";
import type { RequestContext } from "../../../http/request-context.ts";
import { json } from "../../../http/responses.ts";
import type { Requester } from "../../../platform/lib/requester.ts";
import { assetPath, assetUrl, scriptIntegrity } from "../assets/catalogue.ts";
import { attributes } from "../components/components.ts";
import { type Action, action } from "../page.ts";

export const CaptchaField = Type.Optional(CaptchaAnswer);

/** Where the `captcha` script puts the widget, if one turns out to be wanted, and what it then loads. */
export function captchaSlot({ services: { config } }: RequestContext): Html {
  return html`<div hidden${attributes({
    "data-captcha": assetUrl(config, "altcha"),
    "data-integrity": scriptIntegrity(config, "altcha"),
    "data-styles": assetUrl(config, "altcha-styles"),
    // A browser starts no worker from another origin, so this one never comes from the CDN.
    "data-worker": assetPath(config, "altcha-worker"),
  })}></div>`;
}

/** The action `forecast`, by which that script asks whether the form would be refused without a CAPTCHA. */
export function captchaForecast<Who>(
  isWanted: (services: Services, requester: Requester, email: string) => Promise<boolean>,
): Action<Who> {
  return action({ email: Type.Optional(Type.String()) }, async ({ services, requester }, { email = "" }) =>
    json(200, { wanted: await isWanted(services, requester, email) }),
  );
}
