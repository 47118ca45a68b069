// The API key: kept for this browser tab, and asked for when the service refuses a request.

import { remembered } from "../ui/storage.js";

const stored = remembered("sessionStorage", "pfar.key");
const dialog = document.getElementById("key-dialog");
const forgetButton = document.getElementById("forget-key");
let openPrompt = null;

export const currentKey = () => stored.get();

function keep(key) {
  stored.set(key);
  forgetButton.hidden = !key;
}

export function setUpKeyButton() {
  forgetButton.hidden = !currentKey();
  forgetButton.onclick = () => keep(null);
}

/** Resolves to whether there is a new key to try. Requests refused together share one prompt. */
export async function replaceKey(refusedKey, refusal) {
  if (currentKey() && currentKey() !== refusedKey) return true;
  keep(null);
  openPrompt ??= prompt(refusedKey && refusal).finally(() => (openPrompt = null));
  return openPrompt;
}

function prompt(refusal) {
  const form = dialog.querySelector("form");
  const problem = form.querySelector(".problem");
  problem.textContent = refusal ? `That key was refused. ${refusal}` : "";
  problem.hidden = !refusal;
  form.elements.decline.onclick = () => dialog.close();
  form.onsubmit = (event) => {
    event.preventDefault();
    keep(form.elements.key.value.trim());
    dialog.close();
  };
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      form.reset();
      resolve(Boolean(currentKey()));
    };
  });
}
