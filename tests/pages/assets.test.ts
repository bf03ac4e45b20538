import { expect, test } from "bun:test";
import { brotliDecompressSync, gunzipSync } from "node:zlib";
import { loadConfig } from "../../src/platform/config/load.ts";
import { startPostern } from "../support/app.ts";
import { tempFolder } from "../support/cleanup.ts";
import { ROOT } from "../support/executable.ts";
import { describeWith } from "../support/needs.ts";
import { eventually } from "../support/net.ts";
import { serve, ui, visitor } from "./support.ts";

async function assetsOf(app) {
  const { text } = await app.client().get(ui("login"));
  return [...new Set(text.match(/[^"]*\/auth\/ui\/assets\/[^"]+/g))];
}

test("assets are immutable, and compressed as the client accepts", async () => {
  const app = await startPostern();
  const paths = await assetsOf(app);
  expect(paths).toHaveLength(8);
  for (const path of paths) {
    const get = async (accepted) => {
      const response = await fetch(app.url + path, {
        headers: { "accept-encoding": accepted },
        decompress: false,
      });
      expect(response.headers.get("cache-control")).toBe("public, max-age=31536000, immutable");
      expect(response.headers.get("vary")).toBe("Accept-Encoding");
      return [response.headers.get("content-encoding"), Buffer.from(await response.bytes())];
    };
    const [plain, br, gzip] = [await get("identity"), await get("gzip, br"), await get("br;q=0, gzip;q=0.5")];
    expect([plain[0], br[0], gzip[0]]).toEqual([null, "br", "gzip"]);
    expect([brotliDecompressSync(br[1]), gunzipSync(gzip[1])]).toEqual([plain[1], plain[1]]);
  }
});

test("changed content has another name, and the old name is a 404 that no cache keeps", async () => {
  const app = await startPostern();
  const old = (await assetsOf(app)).find((path) => path.endsWith(".css"));
  await app.restart({ BRAND_COLOR: "#0a7" });
  const { status, headers } = await app.client().get(old);
  expect([status, headers.get("cache-control")]).toEqual([404, "no-store"]);
});

test.each([
  ["BRAND_COLOR", "red;}"],
  ["BRAND_LOGO_FILE", "missing.svg"],
  ["BRAND_STYLESHEET_FILE", `${ROOT}/package.json`],
  ["ASSET_BASE_URL", "https://cdn.example.com;script-src"],
  ["ASSET_BASE_URL", "cdn.example.com"],
])("%s=%s stops start-up", (name, value) => {
  expect(() => loadConfig({ [name]: value })).toThrow(`${name} must be`);
});

test("the browser's scripts are well typed", async () => {
  const { stdout, exitCode } = await Bun.$`${process.execPath} x tsc -p src/ui/pages/browser`
    .cwd(ROOT)
    .quiet()
    .nothrow();
  expect([stdout.toString(), exitCode]).toEqual(["", 0]);
});

describeWith(["chromium"], "branding", () => {
  test("the operator's name, logo and stylesheet appear, all by way of a CDN", async () => {
    const folder = tempFolder();
    await Bun.write(`${folder}/logo.svg`, `<svg xmlns="http://www.w3.org/2000/svg" width="77" height="32"/>`);
    await Bun.write(`${folder}/extra.css`, ":root { --radius: 1px }");
    const cdn = serve((request) => fetch(app.url + new URL(request.url).pathname, { decompress: false }));
    const app = await startPostern("sqlite", {
      APP_NAME: "<i>Acme</i> & Co",
      BRAND_LOGO_FILE: `${folder}/logo.svg`,
      BRAND_STYLESHEET_FILE: `${folder}/extra.css`,
      ASSET_BASE_URL: `${cdn}/`,
    });
    const notFromCdn = (await assetsOf(app)).filter((url) => !url.startsWith(`${cdn}/`));
    expect(await assetsOf(app)).toHaveLength(9);
    expect(notFromCdn).toEqual([expect.stringMatching(/^\/auth\/ui\/assets\/altcha-worker/)]);

    const { page, press, sees, faults } = await visitor(app, { hosts: [cdn] });
    await page.goto(ui("login"));
    await sees("Continue to <i>Acme</i> & Co");
    await press("Show password");
    expect(await page.locator("#password").getAttribute("type")).toBe("text");
    expect(await page.evaluate("document.images[0].naturalWidth")).toBe(77);
    expect(await page.evaluate("getComputedStyle(email).borderRadius")).toBe("1px");
    expect(faults).toEqual([]);
  });

  test.each(["forms", "altcha"])("a CDN that alters the script %s cannot have it run", async (name) => {
    let wasAltered = false;
    const cdn = serve(async ({ url }) => {
      const { pathname } = new URL(url);
      if (!new RegExp(`/${name}\\.\\w+\\.js$`).test(pathname))
        return fetch(app.url + pathname, { decompress: false });
      wasAltered = true;
      return new Response("window.hasRun = true", {
        headers: { "content-type": "text/javascript", "access-control-allow-origin": "*" },
      });
    });
    const app = await startPostern("sqlite", { ASSET_BASE_URL: cdn });
    const { page, signIn, faults } = await visitor(app, { hosts: [cdn] });
    // Ask for the CAPTCHA, and stay on the page.
    await page.route("**/auth/ui/login", (route) => {
      if (route.request().method() === "GET") return route.continue();
      return route.fulfill(
        route.request().isNavigationRequest() ? { status: 204 } : { json: { wanted: true } },
      );
    });
    await page.goto(ui("login"));
    await signIn({ email: "ada@example.com" });
    await eventually(() => faults.some((fault) => fault.includes("integrity")), "the browser to refuse it");
    expect([wasAltered, await page.evaluate("window.hasRun")]).toEqual([true, undefined]);
  });

  test.each(["fff", "000", "ffe600", "777", "00f"])(
    "text keeps its contrast with the colour %s",
    async (color) => {
      const { page, sees } = await visitor(await startPostern("sqlite", { BRAND_COLOR: color }));
      await page.goto(ui("login"));
      await sees("Forgot password?");
    },
  );
});
