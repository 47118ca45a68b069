// Taking a result away: as a file, or as the command that repeats it.

import { curlCommand } from "../api/curl.js";
import { CSV_TYPE, JSON_TYPE } from "../api/http.js";
import { compute } from "../api/jobs.js";
import { Activity } from "./activity.js";
import { button, disclosure, element, note } from "./dom.js";

function save(name, blob) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function commandBox(name, call) {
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

/** `tables` are further downloads, made by the service on demand: `{label, name, path, body}`. */
export function exportBar(name, { result, call }, tables = []) {
  const activity = new Activity();
  const saveJson = () =>
    save(`pfar-${name}.json`, new Blob([JSON.stringify(result)], { type: JSON_TYPE }));
  const saveTable = ({ name, path, body }) =>
    activity.run(
      "Making the table…",
      (task) => compute(path, body, { ...task, accept: CSV_TYPE }),
      ({ result }) => save(`pfar-${name}.csv`, result),
    );
  return element(
    "footer.exports",
    button("Download JSON", saveJson),
    tables.map((table) => button(table.label, () => saveTable(table))),
    disclosure("curl command", () => commandBox(name, call)),
    activity.node,
  );
}
