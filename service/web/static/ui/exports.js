// Taking a result away: as a file, or as the command that repeats it.

import { curlCommand } from "../api/curl.js";
import { CSV_TYPE, JSON_TYPE } from "../api/http.js";
import { compute } from "../api/jobs.js";
import { Activity } from "./activity.js";
import { button, disclosure, element, note } from "./dom.js";
import { setChoices } from "./forms.js";

export function save(name, blob) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function commandBox(name, call) {
  const command = curlCommand(call);
  const text = element("pre", { tabindex: 0, role: "region", "aria-label": "Command" }, command);
  const outcome = element("span.note", { role: "status" });
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(command);
      outcome.textContent = "Copied.";
    } catch {
      getSelection().selectAllChildren(text); // plain HTTP has no clipboard
      outcome.textContent = "Selected. Copy it with your keyboard.";
    }
  };
  const saveScript = () => save(`pfar-${name}.sh`, new Blob([command, "\n"]));
  return element(
    "div.command",
    text,
    call.fields && !call.filePath && note("Run it in the folder that holds the file."),
    command.includes("$PFAR_API_KEY") && note("Set PFAR_API_KEY to your key first."),
    element("div.buttons", button("Copy", copy), button("Save as a script", saveScript), outcome),
  );
}

function commandChooser(name, call, tables) {
  const box = element("div", commandBox(name, call));
  if (!tables.length) return box;
  const select = element("select");
  setChoices(select, [["", "The JSON"], ...tables.map(({ label }, index) => [index, label])]);
  select.onchange = () => {
    const table = tables[select.value];
    box.replaceChildren(
      table ? commandBox(table.name, { ...table, accept: CSV_TYPE }) : commandBox(name, call),
    );
  };
  return element(
    "div.result",
    element("div.fields", element("label.wide", "Command for", select)),
    box,
  );
}

const jsonFile = (value) => new Blob([JSON.stringify(value)], { type: JSON_TYPE });

/**
 * `tables` are CSV downloads, made on demand. Each is a call with a `label` and a `name`.
 * `modelOf(task)` gives the model behind the result, if there is one to save.
 */
export function exportBar(name, { result, call }, tables = [], modelOf = null) {
  const activity = new Activity();
  const saveJson = () => save(`pfar-${name}.json`, jsonFile(result));
  const saveModel = () =>
    activity.run("Making the model…", modelOf, (model) => save("pfar-model.json", jsonFile(model)));
  const saveTable = ({ name, path, body }) =>
    activity.run(
      "Making the table…",
      (task) => compute(path, body, { ...task, accept: CSV_TYPE }),
      ({ result }) => save(`pfar-${name}.csv`, result),
    );
  return element(
    "footer.exports",
    modelOf && button("Save the model", saveModel),
    button("Download JSON", saveJson),
    tables.map((table) => button(table.label, () => saveTable(table))),
    disclosure("curl command", () => commandChooser(name, call, tables)),
    activity.node,
  );
}
