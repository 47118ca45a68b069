// Reading forms. The page checks nothing itself: the API does, and its words are shown.

import { element } from "./dom.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** Blank is undefined, which JSON leaves out. Other text stays text, for the API to refuse. */
export function numberOf(text = "") {
  const plain = text.trim().replace("−", "-");
  if (NUMBER.test(plain) && Number.isFinite(Number(plain))) return Number(plain);
  return plain || undefined;
}

/** A comma alone parts nothing, or "0,6" and "1,500" would each pass as two numbers. */
export const numbersOf = (text = "") =>
  text
    .trim()
    .split(/[,;]?\s+/)
    .filter(Boolean)
    .map(numberOf);

export const numbersIn = (values) =>
  Object.fromEntries(Object.entries(values).map(([name, text]) => [name, numberOf(text)]));

/** The enabled controls that are not blank, by name. */
export const valuesOf = (form) =>
  Object.fromEntries([...new FormData(form)].filter(([, text]) => text.trim()));

/** A hidden control is disabled too, so that its value is not sent. */
export function offer(control, isOffered) {
  control.disabled = control.closest("label").hidden = !isOffered;
}

/** `choices` are `[value, text]`. */
export function setChoices(select, choices, chosen = choices[0]?.[0]) {
  select.replaceChildren(
    ...choices.map(([value, text]) => new Option(text, value, false, value === chosen)),
  );
}

/** Choices whose values are their texts. */
export const named = (names) => names.map((name) => [name, name]);

export function selectOf(name, choices, chosen) {
  const select = element("select", { name });
  setChoices(select, choices, chosen);
  return select;
}

export const field = (label, control, { wide } = {}) =>
  element(wide ? "label.wide" : "label", label, control);

export function chooseFileWith(button, onFile) {
  const input = element("input", { type: "file", hidden: "" });
  button.after(input);
  button.onclick = () => input.click();
  input.onchange = () => {
    if (input.files.length) onFile(input.files[0]);
    input.value = ""; // so that the same file, once corrected, can be chosen again
  };
}
