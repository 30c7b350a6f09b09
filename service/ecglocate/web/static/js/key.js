// The API key. It is asked for when the server first wants one, and kept until the tab closes.

import { byId, onSubmit } from "./dom.js";

const STORED_AS = "ecglocate-api-key";
const form = byId("key", HTMLFormElement);
const input = byId("key-text", HTMLInputElement);

/** @type {(() => void)[]} */
const waiting = [];
let key = "";

/** Browsers that block storage throw; the key then lasts until a reload. @param {() => void} use */
function withStorage(use) {
  try {
    use();
  } catch (error) {
    if (!(error instanceof DOMException)) throw error;
  }
}

withStorage(() => {
  key = sessionStorage.getItem(STORED_AS) ?? "";
});

onSubmit(form, () => {
  key = input.value.trim();
  withStorage(() => sessionStorage.setItem(STORED_AS, key));
  form.reset();
  form.hidden = true;
  for (const resume of waiting.splice(0)) resume();
});

/** @returns {Record<string, string>} */
export const keyHeaders = () => (key ? { "X-API-Key": key } : {});

/** @returns {Promise<void>} Resolves once a key has been entered. */
export function askForKey() {
  byId("key-note", HTMLElement).textContent = key
    ? "The server does not know that key."
    : "It is sent to this server alone, and forgotten when you close the tab.";
  form.hidden = false;
  input.focus();
  return new Promise((resolve) => waiting.push(resolve));
}
