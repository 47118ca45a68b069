// Loading a saved model. The API checks it, by drawing one value from it.

import { Problem } from "../api/http.js";
import { compute } from "../api/jobs.js";
import { Activity } from "../ui/activity.js";
import { button, element, facts, note } from "../ui/dom.js";
import { fixed, transformName } from "../ui/format.js";
import { share } from "../workspace.js";

/** The model in a model document, or in a reply that has one. */
async function modelIn(file) {
  try {
    if (!(await file.slice(0, 100).text()).trimStart().startsWith("{")) return null;
    const saved = JSON.parse(await file.text());
    const model = saved.model ?? saved;
    return model.phi || model.sites?.[0]?.model ? model : null;
  } catch {
    return null;
  }
}

export const holdsModel = async (file) => Boolean(await modelIn(file));

async function load(file, task) {
  const model = await modelIn(file);
  if (!model) {
    throw new Problem({
      detail: `${file.name} holds no model. Choose a file from “Save the model”, or the JSON that pfar fit wrote.`,
    });
  }
  const path = model.sites ? "/multisite/simulate" : "/simulate";
  const { result } = await compute(path, { model, n: 1 }, task);
  // The reply has the model in full, whereas a file may leave out what has a default.
  return { fileName: file.name, model: result.model ?? model };
}

function describe({ fileName, model }) {
  const names = (items) => items.map(({ name }) => name).join(", ");
  if (model.sites) {
    return [
      facts([
        ["Loaded model", fileName],
        ["Sites", names(model.sites)],
      ]),
      note("The Basin task can use it."),
    ];
  }
  const pairs = [
    ["Loaded model", fileName],
    ["Fitted to", model.name],
    ["Step", model.frequency ?? `period ${model.period}`],
    ["H", fixed(model.hurst, 2)],
    ["Transform", transformName(model.transform)],
    ["Covariates", names(model.covariates ?? [])],
  ];
  return [
    facts(pairs.filter(([, value]) => value)),
    note("The Outlook and Ensemble tasks can use it."),
  ];
}

/** Returns the function that takes a model's file. One that is refused changes nothing. */
export function setUpModelLoading() {
  const activity = new Activity();
  const summary = element("div.loaded", { hidden: "" });
  document.getElementById("drop-zone").after(activity.node, summary);

  function show(loaded) {
    summary.hidden = !loaded;
    summary.replaceChildren(
      ...(loaded ? [element("div", describe(loaded)), button("Remove the model", remove)] : []),
    );
    document.getElementById("inputs").classList.toggle("has-model", Boolean(loaded));
    share("loaded", loaded);
  }

  function remove() {
    show(null);
    document.getElementById("load-model").focus();
  }

  return (file) => activity.run("Loading the model…", (task) => load(file, task), show);
}
