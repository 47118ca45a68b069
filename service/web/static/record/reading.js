// The Record panel: sends the file to POST /series whenever it or an option changes.

import { send } from "../api/http.js";
import { warningList } from "../ui/dom.js";
import { exportBar } from "../ui/exports.js";
import { offer, setChoices, valuesOf } from "../ui/forms.js";
import { Panel } from "../ui/panel.js";
import { overview } from "./overview.js";
import { watchSources } from "./sources.js";

/** `onRecord` gets the response of POST /series, or null while there is none. */
export function setUpReading(onRecord) {
  const panel = new Panel("reading");
  const { form } = panel;
  const { sheet, site, aggregate, aggregate_by: statistic } = form.elements;
  const [columnList, columnText] = form.elements.column;
  const fileNote = document.getElementById("file-note");
  let source = null;

  /** A column can be typed when a failed reading has given no list to choose from. */
  function listColumns(names, chosen) {
    setChoices(
      columnList,
      names.map((name) => [name, name]),
      chosen,
    );
    offer(columnList, names.length > 0);
    offer(columnText, names.length === 0);
    columnText.value = "";
  }

  function listSheets(names, chosen) {
    setChoices(
      sheet,
      names.map((name) => [name, name]),
      chosen,
    );
    offer(sheet, names.length > 1);
  }

  async function request({ signal }) {
    const { fileName, filePath, load } = source;
    const fields = valuesOf(form);
    const { blob, credit } = await load(signal);
    signal.throwIfAborted();
    fileNote.textContent = credit ?? "";
    const body = new FormData();
    body.append("file", blob, fileName);
    for (const [name, value] of Object.entries(fields)) body.append(name, value);
    const result = await send("POST", "/series", { body, signal });
    return { result, call: { path: "/series", fileName, filePath, fields } };
  }

  function render(answer) {
    const { result, call } = answer;
    const isSummed = call.fields.aggregate_by === "sum";
    const record = {
      ...result,
      unit: result.unit && (isSummed ? `${result.unit}, summed` : result.unit),
    };
    listSheets(record.sheets, record.sheet);
    listColumns(record.columns, record.column);
    onRecord(record);
    return [warningList(record.warnings), overview(record), exportBar("series", answer)];
  }

  function read() {
    offer(statistic, aggregate.value !== "");
    onRecord(null);
    panel.run("Reading the file…", request, render);
  }

  form.addEventListener("change", ({ target }) => {
    if (target === sheet || target === site) listColumns([]); // they have other columns
    read();
  });

  watchSources((chosen) => {
    source = chosen;
    document.getElementById("record").classList.add("has-file");
    document.getElementById("choose-file").classList.remove("primary");
    document.getElementById("file-name").textContent = source.fileName;
    fileNote.textContent = "";
    form.reset();
    form.hidden = false;
    listSheets([]);
    listColumns([]);
    read();
  });
}
