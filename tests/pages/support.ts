import { expect } from "bun:test";
import axeSource from "axe-core/axe.min.js" with { type: "text" };
import { PASSWORD } from "../support/app.ts";
import { openBrowser } from "../support/browser.ts";
import { endOfTest } from "../support/cleanup.ts";
import { eventually } from "../support/net.ts";

export const ui = (page, query) => `/auth/ui/${page}${query ? `?${new URLSearchParams(query)}` : ""}`;

export const submit = (client, path, form = {}, options = {}) =>
  client.request("POST", path, { form, ...options });

export const location = ({ headers }) => headers.get("location");

/** Someone else's server on loopback. Gives its origin. */
export function serve(fetch) {
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch });
  endOfTest.add(() => server.stop(true));
  return `http://localhost:${server.port}`;
}

export const serveApp = () => serve(() => new Response("The app"));

/** An SMS webhook. `nextCode()` waits for a text. */
export function servePhone() {
  const texts = [];
  const url = serve(async (request) => {
    texts.push(await request.text());
    return new Response();
  });
  const nextCode = async () => /(\d{6}) is your/.exec(await eventually(() => texts.shift(), "a text"))[1];
  return { url: url.replace("localhost", "127.0.0.1"), nextCode };
}

/** A browser that notes every console error and every request to a host other than Postern and `hosts`. */
export async function visitor(server, { hosts = [], ...options } = {}) {
  const origin = server.url.replace("127.0.0.1", "localhost");
  const { page, context } = await openBrowser({ baseURL: origin, ...options });
  const faults = [];
  const documents = new Set();
  page.on("request", (request) => {
    const url = new URL(request.url());
    if (request.isNavigationRequest()) documents.add(url.href);
    if (url.protocol !== "data:" && ![origin, ...hosts].includes(url.origin)) faults.push(`Asked for ${url}`);
  });
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => {
    // Chromium remarks on the status of a refused form's own page, which is meant to be 4xx.
    const isOwnStatus = /status of 4\d\d/.test(message.text()) && documents.has(message.location().url);
    if (message.type() === "error" && !isOwnStatus) faults.push(message.text());
  });

  const press = (name) =>
    page
      .getByRole("button", { name, exact: true })
      .or(page.getByRole("link", { name, exact: true }))
      .click();
  const fill = async (fields) => {
    for (const [label, text] of Object.entries(fields))
      await page.getByLabel(label, { exact: true }).fill(text);
  };
  return {
    page,
    context,
    faults,
    press,
    fill,
    async signIn({ email, password = PASSWORD }) {
      await fill({ "Email address": email, Password: password });
      await press("Sign in");
    },
    /** Waits for the text. Where scripts run, the page must then pass axe-core in light and dark. */
    async sees(text) {
      await page.getByText(text).first().waitFor();
      await page.waitForLoadState();
      if (options.javaScriptEnabled !== false) expect(await violations(page)).toEqual([]);
    },
  };
}

export async function violations(page) {
  if (await page.evaluate("!window.axe")) await page.evaluate(axeSource);
  const found = [];
  for (const colorScheme of ["dark", "light"]) {
    await page.emulateMedia({ colorScheme, reducedMotion: "reduce" });
    // Its preloading would fetch the stylesheets, which the policy forbids to scripts.
    const { violations } = await page.evaluate("axe.run({ preload: false, resultTypes: ['violations'] })");
    found.push(...violations.map(({ id, nodes }) => `${colorScheme} ${id}: ${nodes[0].html}`));
  }
  return found;
}

/** Opens a page, and gives a function that later sends its first form as a browser would, with `changes` typed in. */
export async function openForm(client, path) {
  const { status, text } = await client.get(path);
  expect(status).toBe(200);
  const form = /<main.*?(<form method="post".*?<\/form>)/s.exec(text)[1];
  const entities = { quot: '"', amp: "&", lt: "<", gt: ">", "#x27": "'" };
  const plain = (markup) => markup.replace(/&(quot|amp|lt|gt|#x27);/g, (_, name) => entities[name]);
  const fields = {};
  const element = (input) => {
    const isBox = input.getAttribute("type") === "checkbox";
    if (isBox && !input.hasAttribute("checked")) return;
    fields[input.getAttribute("name")] = isBox ? "on" : plain(input.getAttribute("value") ?? "");
  };
  new HTMLRewriter().on("input[name]", { element }).transform(form);
  for (const [, name, content] of form.matchAll(/<textarea[^>]* name="(\w+)"[^>]*>(.*?)<\/textarea>/gs))
    fields[name] = plain(content).replaceAll("\n", "\r\n");
  return Object.assign((changes) => submit(client, path, { ...fields, ...changes }), { fields });
}
