// A task's Model control: the automatic choice, the Fit panel's options, or a loaded model.

import { setChoices } from "../ui/forms.js";
import { watch, workspace } from "../workspace.js";

/**
 * Keeps the panel's `source` control up to date, and clears results whose model has gone.
 * Returns a function that gives the request's `fit` or `model`, or neither.
 */
export function modelChoice(panel, { forBasin = false } = {}) {
  const select = panel.form.elements.source;
  const suits = (loaded) => loaded && Boolean(loaded.model.sites) === forBasin;

  function list(wanted = select.value) {
    const { record, fitted, loaded } = workspace;
    const choices = [
      record && ["automatic", "Automatic"],
      fitted && !forBasin && ["fit", "With the options of my fit"],
      suits(loaded) && ["loaded", `Loaded: ${loaded.fileName}`],
    ].filter(Boolean);
    setChoices(select, choices, wanted);
    select.closest("label").hidden = choices.every(([value]) => value === "automatic");
  }

  const showIfUseful = () => (panel.section.hidden = select.options.length === 0);
  watch("record", () => {
    panel.clear();
    list();
    showIfUseful();
  });
  watch("fitted", () => {
    if (panel.askedFor("source") === "fit") panel.clear();
    list();
  });
  watch("loaded", (loaded) => {
    if (suits(loaded) || panel.askedFor("source") === "loaded") panel.clear();
    list(suits(loaded) ? "loaded" : undefined);
    showIfUseful();
  });

  return () => {
    if (select.value === "fit") return { fit: workspace.fitted.options };
    return select.value === "loaded" ? { model: workspace.loaded.model } : {};
  };
}
