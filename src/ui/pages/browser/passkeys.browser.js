// Has the browser make or use a passkey, and submits the result with the page's form.

/** A little less than a challenge lasts. */
const RENEW_AFTER = 4 * 60 * 1000;

const button = /** @type {HTMLButtonElement} */ (document.querySelector("[data-passkey]"));
const form = /** @type {HTMLFormElement} */ (button.form);
const problem = /** @type {HTMLElement} */ (button.nextElementSibling);
const purpose = button.dataset.passkey;

/** A browser allows one request at a time. */
let pending = new AbortController();
let renewal = 0;

/** @param {string} text */
const decode = (text) =>
  Uint8Array.from(atob(text.replace(/-/g, "+").replace(/_/g, "/")), (byte) => byte.charCodeAt(0));

/** @param {ArrayBuffer | null | undefined} bytes */
const encode = (bytes) =>
  bytes &&
  btoa(String.fromCharCode(...new Uint8Array(bytes)))
    .replace(/\+/g, "-")
    .replace(/\//g, "_")
    .replace(/=/g, "");

/**
 * The options are for whoever is signed in now. If the form was shown to someone else, no key must be made or used,
 * and sending the form gets the page that says why.
 * @param {AbortSignal} signal
 */
async function leaveIfStale(signal) {
  const binding = /** @type {NodeListOf<HTMLInputElement>} */ (form.querySelectorAll("[name^=shown_]"));
  if (binding.length === 0) return;
  const body = new URLSearchParams([
    ["intent", "check"],
    ...[...binding].map(({ name, value }) => [name, value]),
  ]);
  const { status } = await fetch(form.action, { method: "POST", body, redirect: "manual", signal });
  if (status !== 409) return;
  form.submit();
  throw new DOMException("The account has changed.", "AbortError");
}

/** @param {AbortSignal} signal */
async function fetchOptions(signal) {
  const response = await fetch(`/auth/passkeys/${purpose === "register" ? "register" : "login"}/options`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ purpose }),
    signal,
  });
  const options = await response.json();
  await leaveIfStale(signal);
  // Loading the page again leads to the remedy. With a fragment in the address, the browser would only scroll.
  if (["reauth_required", "not_authenticated"].includes(options.code))
    location.assign(location.pathname + location.search);
  if (!response.ok) throw new Error(options.detail);
  options.challenge = decode(options.challenge);
  for (const named of [
    options.user ?? [],
    options.allowCredentials ?? [],
    options.excludeCredentials ?? [],
  ].flat())
    named.id = decode(named.id);
  return options;
}

/** @param {PublicKeyCredential} credential */
function submit({ id, type, response }) {
  const parts = /** @type {Partial<AuthenticatorAssertionResponse & AuthenticatorAttestationResponse>} */ (
    response
  );
  const answer = {
    clientDataJSON: encode(parts.clientDataJSON),
    authenticatorData: encode(parts.authenticatorData),
    signature: encode(parts.signature),
    userHandle: encode(parts.userHandle),
    attestationObject: encode(parts.attestationObject),
    transports: parts.getTransports?.(),
  };
  const fields = { intent: "passkey", passkey: JSON.stringify({ id, rawId: id, type, response: answer }) };
  for (const [name, value] of Object.entries(fields))
    form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
  form.submit();
}

/** @param {CredentialMediationRequirement} [mediation] */
async function ceremony(mediation) {
  pending.abort();
  pending = new AbortController();
  const { signal } = pending;
  const publicKey = await fetchOptions(signal);
  const credential = await (purpose === "register"
    ? navigator.credentials.create({ publicKey, signal })
    : navigator.credentials.get({ publicKey, signal, mediation }));
  submit(/** @type {PublicKeyCredential} */ (credential));
}

/** Offers passkeys among the address field's suggestions. Nobody asked for it, so it fails quietly. */
async function offerAutofill() {
  if (!document.querySelector("[autocomplete~=webauthn]")) return;
  if (!(await PublicKeyCredential.isConditionalMediationAvailable?.())) return;
  clearTimeout(renewal);
  renewal = setTimeout(offerAutofill, RENEW_AFTER);
  await ceremony("conditional").catch(() => {});
}

async function ask() {
  clearTimeout(renewal);
  problem.hidden = true;
  try {
    await ceremony();
  } catch (error) {
    const { name, message } = /** @type {Error} */ (error);
    if (name === "AbortError") return;
    if (name === "InvalidStateError") complain("This device already has a passkey for your account.");
    else complain(name === "NotAllowedError" ? "The passkey request was cancelled or timed out." : message);
    offerAutofill();
  }
}

/** @param {string} text */
function complain(text) {
  problem.hidden = false;
  problem.textContent = text;
}

if (window.PublicKeyCredential) {
  button.addEventListener("click", ask);
  // Enter in one of the form's fields.
  form.addEventListener(
    "submit",
    (event) => {
      event.preventDefault();
      ask();
    },
    { capture: true },
  );
  offerAutofill();
} else {
  button.disabled = true;
  complain("This browser cannot use passkeys.");
  button.closest("[data-needs-passkeys]")?.remove();
}
