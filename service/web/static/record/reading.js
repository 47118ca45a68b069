// The Record panel: sends the file to POST /series whenever it or an option changes.

import { readSeries } from "../api/files.js";
import { warningList } from "../ui/dom.js";
import { exportBar } from "../ui/exports.js";
import { named, offer, setChoices, valuesOf } from "../ui/forms.js";
import { Panel } from "../ui/panel.js";
import { share } from "../workspace.js";
import { overview } from "./overview.js";

/** Returns the function that takes each new source. */
export function setUpReading() {
  const panel = new Panel("reading");
  const { form } = panel;
  const { sheet, site, latitude, longitude, header_row: headerRow, separator } = form.elements;
  const { aggregate, aggregate_by: statistic } = form.elements;
  const [columnList, columnText] = form.elements.column;
  const fileNote = document.getElementById("file-note");
  let source = null;

  /** A column can be typed when a failed reading has given no list to choose from. */
  function listColumns(names, chosen) {
    setChoices(columnList, named(names), chosen);
    offer(columnList, names.length > 0);
    offer(columnText, names.length === 0);
    columnText.value = "";
  }

  function listSheets(names, chosen) {
    setChoices(sheet, named(names), chosen);
    offer(sheet, names.length > 1);
  }

  function render(answer) {
    const { result, call, credit } = answer;
    const unit = result.unit ?? (result.column === source.column ? source.unit : null);
    const isSummed = call.fields.aggregate_by === "sum";
    const record = {
      ...result,
      unit: unit && (isSummed ? `${unit}, summed` : unit),
      source,
      fields: call.fields,
    };
    fileNote.textContent = credit ?? "";
    listSheets(record.sheets, record.sheet);
    listColumns(record.columns, record.column);
    share("record", record);
    return [warningList(record.warnings), overview(record), exportBar("series", answer)];
  }

  function read() {
    offer(statistic, aggregate.value !== "");
    share("record", null);
    panel.run(
      "Reading the file…",
      ({ signal }) => readSeries(source, valuesOf(form), signal),
      render,
    );
  }

  form.addEventListener("change", ({ target }) => {
    const givesOtherColumns = [sheet, site, latitude, longitude, headerRow, separator];
    if (givesOtherColumns.includes(target)) listColumns([]);
    read();
  });

  return (chosen) => {
    source = chosen;
    document.getElementById("inputs").classList.add("has-file");
    document.getElementById("choose-file").classList.remove("primary");
    document.getElementById("file-name").textContent = source.fileName;
    fileNote.textContent = "";
    form.reset();
    form.hidden = false;
    listSheets([]);
    listColumns(source.column ? [source.column] : []);
    read();
  };
}
