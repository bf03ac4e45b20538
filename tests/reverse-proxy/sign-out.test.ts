import { expect, test } from "bun:test";
import { createHash, X509Certificate } from "node:crypto";
import { utimesSync } from "node:fs";
import puppeteer from "puppeteer-core";
import { startProxy } from "../proxy/proxies.ts";
import { endGroupWithRun, endOfTest, tempFolder } from "../support/cleanup.ts";
import { openFirefox } from "../support/firefox.ts";
import { describeWith, program } from "../support/needs.ts";
import { eventually, freePort, isAnswering } from "../support/net.ts";
import { startProgram } from "../support/servers.ts";
import { protect } from "./support.ts";

const pageSaying = (text) => `<!doctype html><script src="/app.js"></script><img src="/chart.svg"><p>${text}`;

const FILES = {
  "public/a.html": `<!doctype html><script>onpageshow = (event) => { window.wasRestored = event.persisted; };</script>`,
  "public/b.html": "<!doctype html>",
  "notes.html": pageSaying("Secret notes"),
  "admin/index.html": pageSaying("Secret salaries"),
  "report.json": '"Secret report"',
  "chart.svg": '<svg xmlns="http://www.w3.org/2000/svg"><text y="20">Secret chart</text></svg>',
  "app.js": "window.version = 1; // Secret script",
};

/** `python3 -m http.server`, which sends only Last-Modified. Browsers keep a file this old for weeks without asking. */
async function serveFiles() {
  const [folder, port] = [tempFolder(), freePort()];
  const write = async (name, text) => {
    await Bun.write(`${folder}/${name}`, text);
    utimesSync(`${folder}/${name}`, new Date(2020, 0), new Date(2020, 0));
  };
  for (const [name, text] of Object.entries(FILES)) await write(name, text);
  const url = `http://127.0.0.1:${port}`;
  const args = ["-m", "http.server", "-b", "127.0.0.1", "-d", folder, String(port)];
  await startProgram("python3", args, () => isAnswering(url));
  return { url, port, write };
}

/** The whole browser, by way of Puppeteer. Playwright turns the back/forward cache off, and cannot follow it. */
async function openChromium(args = []) {
  const browser = await puppeteer.launch({
    executablePath: program("chromium"),
    args: ["--no-sandbox", "--disable-gpu", "--disable-component-update", "--no-proxy-server", ...args],
    timeout: 120_000,
  });
  endOfTest.add(() => browser.close());
  endGroupWithRun(browser.process().pid);
  return { page: await browser.newPage() };
}

/** What a person does in one tab. Each step ends when another document is on show. */
function personAt(page, posternUrl) {
  const read = (script) => page.evaluate(script).catch(() => undefined);
  async function navigate(script) {
    const mark = crypto.randomUUID();
    await read(`document.mark = "${mark}"; setTimeout(() => { ${script} })`);
    // Firefox shows about:blank for a moment when a tab moves to another process.
    const isLoaded = 'document.readyState === "complete" && location.protocol !== "about:"';
    await eventually(() => read(`document.mark !== "${mark}" && ${isLoaded}`), script);
    return read("document.documentElement.textContent");
  }
  const submit = () => navigate("document.querySelector('main form').requestSubmit()");
  const open = (url) => navigate(`location.assign("${url}")`);
  return {
    read,
    open,
    back: () => navigate("history.back()"),
    async signIn({ email, password }) {
      await open(`${posternUrl}/auth/ui/login?return_to=/auth/ui/account`);
      await page.type("[name=email]", email);
      await page.type("[name=password]", password);
      expect(await submit()).toContain(email);
    },
    async signOut() {
      await open(`${posternUrl}/auth/ui/logout`);
      await submit();
    },
  };
}

async function leavesNothingBehind(page, app, origin, posternUrl = origin) {
  const person = personAt(page, posternUrl);
  const [admin, next] = [await app.signUp({ email: "secret@example.com" }), await app.signUp()];
  await app.sql(`update users set roles = 'admin' where id = ${admin.id}`);
  const urls = [
    ...["/notes.html", "/admin/", "/chart.svg", "/notes.html?again"].map((path) => origin + path),
    ...["/auth/ui/account", "/auth/ui/admin/users"].map((path) => posternUrl + path),
  ];
  await person.signIn(admin);
  for (const url of urls) expect(await person.open(url), url).toMatch(/secret/i);
  await person.open(urls[0]);
  expect(await person.read(`fetch("/report.json").then((answer) => answer.json())`)).toBe("Secret report");

  await person.signOut();
  for (let step = 0; step < urls.length + 2; step++) expect(await person.back()).not.toMatch(/secret/i);
  for (const url of [...urls, `${origin}/report.json`, `${origin}/app.js`]) {
    expect(await person.open(url)).not.toMatch(/secret/i);
    expect(page.url()).toContain("/auth/ui/login");
  }
  await person.signIn(next);
  return person;
}

for (const [name, open] of Object.entries({ chromium: openChromium, "firefox-esr": openFirefox })) {
  describeWith([name, "python3"], `${name} with its caches on`, () => {
    async function start() {
      const files = await serveFiles();
      const { app, user } = await protect({
        UPSTREAM_URL: files.url,
        PUBLIC_PATHS: "/public/*",
        ROLE_PATHS: "/admin/*=admin",
      });
      return {
        app,
        user,
        files,
        page: (await open()).page,
        origin: app.url.replace("127.0.0.1", "localhost"),
      };
    }

    test("shows nothing protected after sign-out, by Back or by its URL, nor a role's page to the next user", async () => {
      const { app, page, origin } = await start();
      const person = await leavesNothingBehind(page, app, origin);
      expect(await person.open(`${origin}/admin/`)).toContain("No access");
    }, 120_000);

    test("still keeps public pages and a user's scripts, but shows no asset once the session is revoked", async () => {
      const { app, user, files, page, origin } = await start();
      const person = personAt(page, origin);
      await person.open(`${origin}/public/a.html`);
      await person.open(`${origin}/public/b.html`);
      await person.back();
      expect(await person.read("window.wasRestored")).toBe(true);

      await person.signIn(user);
      await person.open(`${origin}/notes.html`);
      await files.write("app.js", "window.version = 2;");
      await person.open(`${origin}/notes.html?again`);
      expect(await person.read("window.version")).toBe(1);

      await app.sql("delete from sessions");
      for (const path of ["/chart.svg", "/app.js", "/notes.html"])
        expect(await person.open(origin + path)).not.toContain("Secret");
    }, 120_000);
  });
}

for (const [name, layout] of [["nginx", "same-host"], ["caddy", "subdomains"], ["traefik"]]) {
  describeWith([name, "chromium", "python3", "openssl"], `chromium behind ${name}`, () => {
    test("shows nothing protected after sign-out", async () => {
      const { port } = await serveFiles();
      const { app, origin, publicUrl, ca } = await startProxy(name, layout, {}, (text) =>
        text.replaceAll(":3000", `:${port}`),
      );
      // Chromium caches nothing from a site whose certificate error was merely ignored.
      const key = new X509Certificate(ca).publicKey.export({ type: "spki", format: "der" });
      const { page } = await openChromium([
        "--host-resolver-rules=MAP *.example.com 127.0.0.1",
        `--ignore-certificate-errors-spki-list=${createHash("sha256").update(key).digest("base64")}`,
      ]);
      await leavesNothingBehind(page, app, origin, publicUrl);
    }, 120_000);
  });
}
