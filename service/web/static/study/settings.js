// The study's form: its presets, and its values as a request and back.

import { button, element } from "../ui/dom.js";
import { METHOD_NAMES } from "../ui/format.js";
import { numberOf, numbersOf, valuesOf } from "../ui/forms.js";

const KNOWN_SCALE = { mean: "zero", sigma: 1 };
const PAPER = {
  sample_sizes: [100, 1000, 2000],
  replications: 1000,
  methods: ["initial", "one_step", "mle"],
  fit: KNOWN_SCALE,
};
const ANTI_PERSISTENT = { phi: [0.6, 0.8], hurst: 0.3 };
const PRESETS = {
  "The paper's H = 0.3": { ...PAPER, model: ANTI_PERSISTENT },
  "The paper's H = 0.6": { ...PAPER, model: { phi: [0.6, 0.7], hurst: 0.6 } },
  "A quick look": {
    ...PAPER,
    model: ANTI_PERSISTENT,
    sample_sizes: [100, 1000],
    replications: 100,
  },
};
const METHODS = ["initial", "one_step", "mle", "reml", "subseries"];

export function studyOf(form) {
  const values = valuesOf(form);
  return {
    // The nested form, so that the API's complaint about a bad entry is about that entry.
    model: { phi: numbersOf(values.phi).map((phi) => [phi]), hurst: numberOf(values.hurst) },
    sample_sizes: numbersOf(values.sample_sizes),
    replications: numberOf(values.replications),
    methods: new FormData(form).getAll("method"),
    fit: values.known ? KNOWN_SCALE : undefined,
    seed: numberOf(values.seed),
  };
}

export function fillForm(form, { model, sample_sizes: sizes, replications, methods, fit, seed }) {
  const texts = {
    phi: model.phi.join(" "),
    hurst: model.hurst,
    sample_sizes: sizes.join(" "),
    replications,
    seed,
  };
  for (const [name, text] of Object.entries(texts)) form.elements[name].value = text ?? "";
  for (const box of form.elements.method) box.checked = methods.includes(box.value);
  form.elements.known.checked = Boolean(fit);
  form.dispatchEvent(new Event("input"));
}

export function setUpForm(form) {
  const choice = (value) =>
    element(
      "label",
      element("input", { type: "checkbox", name: "method", value }),
      METHOD_NAMES[value],
    );
  form.elements.methods.append(...METHODS.map(choice));
  const presets = Object.entries(PRESETS).map(([name, study]) =>
    button(name, () => fillForm(form, study)),
  );
  document.getElementById("presets").append(...presets);
  fillForm(form, Object.values(PRESETS)[0]);
}
