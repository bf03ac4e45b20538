// Holds the form back until it is known whether a CAPTCHA is wanted, and solves one if so. The password stays in its
// field meanwhile, and is sent once.

/** @typedef {HTMLElement & { verify(): Promise<{ payload: string } | null> }} Widget */

const slot = /** @type {HTMLElement} */ (document.querySelector("[data-captcha]"));
const form = /** @type {HTMLFormElement} */ (slot.closest("form"));
const { captcha: src = "", integrity = "", styles = "", worker = "" } = slot.dataset;

/** @param {string} name */
const field = (name) => /** @type {HTMLInputElement} */ (form.elements.namedItem(name));

/** @param {HTMLElement} element */
const loaded = (element) =>
  new Promise((resolve, reject) => {
    element.addEventListener("load", resolve);
    element.addEventListener("error", reject);
  });

async function isWanted() {
  const body = new URLSearchParams({ intent: "forecast", email: field("email").value });
  const response = await fetch(form.action, { method: "POST", body, signal: AbortSignal.timeout(10_000) });
  return (await response.json()).wanted === true;
}

async function solve() {
  const link = Object.assign(document.createElement("link"), { rel: "stylesheet", href: styles });
  // `import()` takes no digest to check.
  const script = Object.assign(document.createElement("script"), { type: "module", src, integrity });
  await Promise.all([script, link].map((element) => loaded(document.head.appendChild(element))));
  Reflect.get(window, "$altcha").algorithms.set("PBKDF2/SHA-256", () => new Worker(worker));

  const widget = /** @type {Widget} */ (document.createElement("altcha-widget"));
  widget.setAttribute("name", "captcha");
  widget.setAttribute("challenge", "/auth/captcha");
  widget.setAttribute("configuration", JSON.stringify({ humanInteractionSignature: false }));
  const ready = loaded(widget);
  slot.replaceChildren(widget);
  slot.hidden = false;
  await ready;
  field("captcha").value = (await widget.verify())?.payload ?? "";
}

async function send() {
  form.setAttribute("aria-busy", "true");
  // If this fails the form goes without, and the server says how long to wait.
  await isWanted()
    .then((wanted) => (wanted ? solve() : undefined))
    .catch(() => {});
  form.submit();
  // The visitor may stop the page from loading, and then needs the button again.
  setTimeout(() => form.removeAttribute("aria-busy"), 4000);
}

form.addEventListener(
  "submit",
  (event) => {
    // Another button, such as the one for a mailed code, sends no password to be judged.
    if (event.submitter?.getAttribute("name") === "intent") return;
    event.preventDefault();
    if (!form.hasAttribute("aria-busy")) send();
  },
  { capture: true },
);
