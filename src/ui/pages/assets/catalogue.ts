import { readFileSync } from "node:fs";
import altchaStyles from "altcha/altcha.css" with { type: "file" };
import altcha from "altcha/external" with { type: "file" };
import altchaWorker from "altcha/workers/pbkdf2" with { type: "file" };
import type { Config } from "../../../platform/config/config.ts";
import consoleStyles from "../../console/console.css" with { type: "text" };
import captcha from "../browser/captcha.browser.js" with { type: "text" };
import forms from "../browser/forms.browser.js" with { type: "text" };
import passkeys from "../browser/passkeys.browser.js" with { type: "text" };
import base from "../styles/base.css" with { type: "text" };
import controls from "../styles/controls.css" with { type: "text" };
import wide from "../styles/wide.css" with { type: "text" };
import altchaTheme from "./altcha-theme.css" with { type: "text" };
import { themeCss } from "./theme.ts";

export const ASSET_PATH = "/auth/ui/assets";

const SCRIPTS = { captcha, forms, passkeys };

export type ScriptName = keyof typeof SCRIPTS;
export type AssetName =
  ScriptName | "postern" | "logo" | "brand" | "altcha" | "altcha-styles" | "altcha-worker";

export interface Asset {
  /** With a digest of the content in it, so that it can be cached for ever. */
  fileName: string;
  /** For Subresource Integrity. */
  integrity: string;
  extension: string;
  bytes: Uint8Array;
  /** By content coding, each made at the first request for it. */
  compressed: Map<string, Promise<Uint8Array>>;
}

const catalogues = new WeakMap<Config, Map<AssetName, Asset>>();

/** Made for the first page, as a server that only answers the API needs none of it. */
function catalogue(config: Config): Map<AssetName, Asset> {
  const known = catalogues.get(config);
  if (known) return known;

  const assets = new Map<AssetName, Asset>();
  const add = (name: AssetName, extension: string, content: string | Uint8Array): void => {
    const fileName = `${name}.${Bun.SHA256.hash(content, "hex").slice(0, 16)}${extension}`;
    const integrity = `sha256-${Bun.SHA256.hash(content, "base64")}`;
    assets.set(name, { fileName, integrity, extension, bytes: Buffer.from(content), compressed: new Map() });
  };
  const { BRAND_COLOR, BRAND_LOGO_FILE: logo, BRAND_STYLESHEET_FILE: stylesheet } = config;
  add("postern", ".css", [base, controls, wide, consoleStyles, themeCss(BRAND_COLOR)].join("\n"));
  add("logo", logo?.extension ?? ".svg", logo?.bytes ?? defaultLogo(BRAND_COLOR));
  if (stylesheet) add("brand", ".css", stylesheet.bytes);
  for (const [name, source] of Object.entries(SCRIPTS)) add(name as ScriptName, ".js", source);
  add("altcha", ".js", readFileSync(altcha));
  add("altcha-worker", ".js", readFileSync(altchaWorker));
  add("altcha-styles", ".css", `${readFileSync(altchaStyles)}\n${altchaTheme}`);
  catalogues.set(config, assets);
  return assets;
}

/** At Postern's own origin. */
export function assetPath(config: Config, name: AssetName): string | undefined {
  const asset = catalogue(config).get(name);
  return asset && `${ASSET_PATH}/${asset.fileName}`;
}

export function assetUrl(config: Config, name: AssetName): string | undefined {
  const path = assetPath(config, name);
  return path && `${config.ASSET_BASE_URL ?? ""}${path}`;
}

/** A script runs beside the password field, so the browser must refuse one that a CDN has altered. */
export const scriptIntegrity = (config: Config, name: ScriptName | "altcha"): string | undefined =>
  config.ASSET_BASE_URL && catalogue(config).get(name)?.integrity;

export function findAsset(config: Config, fileName: string): Asset | undefined {
  return [...catalogue(config).values()].find((asset) => asset.fileName === fileName);
}

function defaultLogo(color: string): string {
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32" width="32" height="32"><rect width="32" height="32" rx="9" fill="${color}"/><path d="M10 24v-9.5a6 6 0 0 1 12 0V24z" fill="#fff"/><circle cx="18.5" cy="17.5" r="1.3" fill="${color}"/></svg>`;
}
