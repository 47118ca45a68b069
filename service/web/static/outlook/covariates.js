// The outlook's covariates: other columns of the record's file, and columns of other files.

import { fileSource, readSeries } from "../api/files.js";
import { Problem } from "../api/http.js";
import { MONTH_CHOICES, stepName } from "../record/calendar.js";
import { Activity } from "../ui/activity.js";
import { button, element, note, warningList } from "../ui/dom.js";
import { fixed, span } from "../ui/format.js";
import {
  chooseFileWith,
  field,
  named,
  numberOf,
  offer,
  selectOf,
  setChoices,
  valuesOf,
} from "../ui/forms.js";
import { watch, workspace } from "../workspace.js";

const STATISTICS = [
  ["mean", "Mean (indices, flows)"],
  ["last", "Last value (snow)"],
  ["sum", "Sum (rain)"],
];

/** The Record panel's further options, blank, for another file. */
function readingOptions() {
  const details = document.querySelector("#reading form details").cloneNode(true);
  details.open = false;
  for (const message of details.querySelectorAll(".problem")) message.remove();
  for (const control of details.querySelectorAll("input, select")) control.value = "";
  details.querySelector(".fields").prepend(field("Sheet", element("input", { name: "sheet" })));
  return details;
}

function extentOf(series) {
  const isKnown = (value) => value !== null;
  const { values } = series;
  const [first, last] = [values.findIndex(isKnown), values.findLastIndex(isKnown)];
  const missing = last - first + 1 - values.filter(isKnown).length;
  const extent = span(first, last, (index) => stepName(series, index));
  return missing ? `${extent}, with ${fixed(missing)} missing` : extent;
}

/** One covariate: a small form that reads its series again whenever it changes. */
class Covariate {
  #series = null;
  #reading = null;
  #activity;
  #outcome = element("div.result");

  /** `file` is another file's source. Without one, `column` is of the record's file. */
  constructor({ file, column, accumulate_from: month }, onRemove) {
    Object.assign(this, { file, column });
    const controls = element(
      "div.fields",
      field("Name", element("input", { name: "covariate", value: column ?? "" })),
      file && field("Column", selectOf("column", [])),
      field("Each step takes its", selectOf("aggregate_by", STATISTICS)),
      field(
        "Running total from",
        selectOf("accumulate_from", [["", "Not summed"], ...MONTH_CHOICES], month),
      ),
      button("Remove", onRemove),
      this.#outcome,
    );
    const label = `Covariate ${column ?? file.fileName}`;
    this.form = element(
      "form.covariate",
      { "aria-label": label },
      controls,
      file && readingOptions(),
    );
    this.#activity = new Activity(this.form);
    this.form.append(this.#activity.node);
    this.form.onsubmit = (event) => event.preventDefault();
    this.form.onchange = ({ target }) => {
      if (["covariate", "accumulate_from"].includes(target.name)) return;
      if (file && target.closest("details")) setChoices(this.form.elements.column, []);
      this.refresh();
    };
    this.refresh();
  }

  get name() {
    return valuesOf(this.form).covariate ?? this.column ?? this.file.fileName;
  }

  async #read(signal) {
    const { record } = workspace;
    const { elements } = this.form;
    const { covariate, accumulate_from, aggregate_by, ...own } = valuesOf(this.form);
    const read = async (source, fields) => (await readSeries(source, fields, signal)).result;
    const aggregated = (fields) => {
      offer(elements.aggregate_by, true);
      return {
        ...fields,
        aggregate: record.series.frequency,
        aggregate_by: elements.aggregate_by.value,
      };
    };
    if (!this.file) {
      const fields = { ...record.fields, column: this.column };
      offer(elements.aggregate_by, false);
      return read(record.source, fields.aggregate ? aggregated(fields) : fields);
    }
    // A file of hours, for one, can be read only if it is aggregated.
    let found = await read(this.file, own).catch(() => signal.throwIfAborted());
    offer(elements.aggregate_by, false);
    if (found?.series.frequency !== record.series.frequency)
      found = await read(this.file, aggregated(own));
    setChoices(elements.column, named(found.columns), found.column);
    // The name follows the column, until the user gives another.
    elements.covariate.defaultValue = found.column;
    return found;
  }

  refresh() {
    this.#series = null;
    this.#outcome.replaceChildren();
    const finish = ({ series, warnings }) => {
      this.#series = series;
      const shown = this.file ? [] : (workspace.record?.warnings ?? []);
      // Most covariates begin later than the record, and the extent says so more quietly.
      const isNew = ({ code, message }) =>
        code !== "missing-values" && !shown.some((each) => each.message === message);
      this.#outcome.append(
        note(this.file && `${this.file.fileName}, `, extentOf(series)),
        warningList(warnings.filter(isNew)) || "",
      );
    };
    this.#reading = this.#activity.run("Reading…", ({ signal }) => this.#read(signal), finish);
  }

  stop() {
    this.#activity.stop();
  }

  /** As a request holds it. */
  async given() {
    await this.#reading;
    if (!this.#series) {
      throw new Problem({
        detail: `The covariate ${this.name} has not been read. Put it right, or remove it.`,
      });
    }
    const month = numberOf(this.form.elements.accumulate_from.value);
    return { name: this.name, accumulate_from: month, series: this.#series };
  }
}

export class CovariateList {
  node = document.getElementById("covariates");
  #rows = [];
  #columns = this.node.querySelector("select");
  #source = null;
  #changes = 0;
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
    this.#columns.onchange = () => this.#add({ column: this.#columns.value });
    chooseFileWith(this.node.querySelector("button"), (file) =>
      this.#add({ file: fileSource(file) }),
    );
    this.node.addEventListener("input", () => this.#changed());
    watch("record", (record) => record && this.#follow(record));
    watch(
      "loaded",
      (loaded) => workspace.record && loaded?.model.phi && this.#suit(loaded.model.covariates),
    );
  }

  /** Differs after any change. */
  state = () => this.#changes;

  read = () => Promise.all(this.#rows.map((row) => row.given()));

  #follow({ source, columns, column }) {
    const isNewFile = source !== this.#source;
    this.#source = source;
    const isGone = (row) => !row.file && (row.column === column || !columns.includes(row.column));
    for (const row of [...this.#rows]) {
      if (isNewFile || isGone(row)) this.#remove(row);
      else row.refresh();
    }
    const model = workspace.loaded?.model;
    if (isNewFile) this.#suit(model?.phi ? model.covariates : source.covariates);
    this.#listColumns();
  }

  /** Takes the covariates that a model or an example names, so far as the file has them. */
  #suit(wanted = []) {
    for (const row of this.#rows.filter(({ file }) => !file)) this.#remove(row);
    for (const { name, accumulate_from } of wanted) {
      const isTaken = this.#rows.some((row) => row.name === name);
      if (!isTaken && this.#freeColumns().includes(name))
        this.#add({ column: name, accumulate_from });
    }
  }

  #freeColumns() {
    const { columns = [], column } = workspace.record ?? {};
    const taken = [column, ...this.#rows.map((row) => row.column)];
    return columns.filter((name) => !taken.includes(name));
  }

  #listColumns() {
    const free = this.#freeColumns();
    setChoices(this.#columns, [["", "Choose…"], ...named(free)]);
    offer(this.#columns, free.length > 0);
  }

  #add(given) {
    const row = new Covariate(given, () => {
      this.#remove(row);
      this.node.querySelector(":scope > .fields button").focus();
    });
    this.#rows.push(row);
    this.node.lastElementChild.before(row.form);
    this.#listColumns();
    this.#changed();
  }

  #remove(row) {
    row.stop();
    row.form.remove();
    this.#rows = this.#rows.filter((each) => each !== row);
    this.#listColumns();
    this.#changed();
  }

  #changed() {
    this.#changes += 1;
    this.#onChange();
  }
}
