// The Basin task: several sites of one file, generated together and judged against their records.

import { readSeries } from "../api/files.js";
import { Problem } from "../api/http.js";
import { compute } from "../api/jobs.js";
import { downloadForm, spanWithoutRecord } from "../ensemble/download.js";
import { modelChoice } from "../model/choice.js";
import { beginningOf, offerYearStarts, sharedSpan } from "../record/calendar.js";
import { element, facts, note, warningList } from "../ui/dom.js";
import { exportBar } from "../ui/exports.js";
import { fixed } from "../ui/format.js";
import { numbersIn, offer, valuesOf } from "../ui/forms.js";
import { Panel } from "../ui/panel.js";
import { views } from "../ui/tabs.js";
import { watch, workspace } from "../workspace.js";
import { correlationView } from "./correlations.js";
import { siteView, sumView } from "./sites.js";

const PATHS = 200;
const MOST_TICKED = 30;

function listSites(fieldset, names, isTicked) {
  const box = (name) => {
    const input = element("input", { type: "checkbox", name: fieldset.name, value: name });
    input.checked = isTicked(name);
    return element("label", input, name);
  };
  fieldset.replaceChildren(fieldset.querySelector("legend"), ...names.map(box));
  fieldset.hidden = names.length < 2;
}

const tickedIn = (fieldset) => [...fieldset.querySelectorAll(":checked")].map(({ value }) => value);

async function judge({ source, fields }, names, options, task) {
  if (names.length < 2) {
    throw new Problem({
      detail: "A basin needs two sites or more, each a column of the file. Tick them.",
    });
  }
  const { column, ...reading } = fields;
  const { result: read } = await readSeries(source, { ...reading, all_columns: true }, task.signal);
  const sites = read.sites.filter(({ name }) => names.includes(name));
  const body = { ...options, sites };
  const { result, call } = await compute("/multisite/validate", body, task);
  const unread = names
    .filter((name) => !sites.some((site) => site.name === name))
    .map((name) => ({
      code: "site-left-out",
      message: `${name} could not be read, and is left out.`,
      severity: "warning",
    }));
  const warnings = [...unread, ...read.warnings];
  return { result, warnings, call: { ...call, body: { ...body, seed: result.seed } } };
}

function render(answer, record) {
  const { result, call } = answer;
  const { sites, n_paths, seed, lower_bound } = call.body;
  const calendar = sharedSpan(sites.map(({ series }) => series));
  let { model } = call.body;
  // POST /multisite/validate does not return the model that it fitted.
  const modelOf = async (task) =>
    (model ??= (await compute("/multisite/fit", { sites }, task)).result.model);
  const download = {
    name: "basin",
    path: "/multisite/simulate",
    body: { n: calendar.n, ...beginningOf(calendar), n_paths, seed, lower_bound },
    calendar,
    more: async (task) => ({ model: await modelOf(task) }),
  };
  const isNew = ({ message }) => !record.warnings.some((shown) => shown.message === message);
  const statistics = { label: "Statistics as CSV", name: "basin-validation", ...call };
  return [
    warningList([...answer.warnings.filter(isNew), ...result.warnings]),
    views("Basin", [
      ["Pairs", () => correlationView(result, calendar)],
      result.sum && ["Their sum", () => sumView(result.sum, sites)],
      ["Each site", () => siteView(result.sites, sites)],
      ["Download", () => downloadForm(download)],
    ]),
    facts([
      ["Sites", fixed(sites.length)],
      ["Synthetic basins", fixed(n_paths)],
      ["Seed", `${seed}`],
    ]),
    exportBar("basin-validation", answer, [statistics], modelOf),
  ];
}

/** With no records to judge it by, a loaded model can still be drawn from. */
async function drawOnce(options, task) {
  const [first] = options.model.sites;
  const { frequency, period = first.model.phi.length } = first.record ?? first.model;
  const calendar = spanWithoutRecord({ frequency, period });
  const path = "/multisite/simulate";
  const { result } = await compute(path, { ...options, n: 1, n_paths: 1 }, task);
  const body = { n: calendar.n, ...beginningOf(calendar), ...options, seed: result.seed };
  return { name: "basin", path, body, calendar };
}

export function setUpBasinTab() {
  const panel = new Panel("sites");
  const { form } = panel;
  const [chosen, summed] = form.querySelectorAll("fieldset");
  const { water_year_start: yearStart, demand } = form.elements;
  const chosenModel = modelChoice(panel, { forBasin: true });
  const listSummed = () => listSites(summed, tickedIn(chosen), () => true);

  function adapt() {
    const { record, loaded } = workspace;
    const columns = record?.columns ?? [];
    const known = loaded?.model.sites
      ?.map(({ name }) => name)
      .filter((name) => columns.includes(name));
    const ticked = known?.length ? known : columns.slice(0, MOST_TICKED);
    listSites(chosen, columns, (name) => ticked.includes(name));
    listSummed();
    form.hidden = columns.length === 1;
    document.getElementById("one-site").hidden = !form.hidden;
    for (const control of [yearStart, demand]) offer(control, record);
    if (record) offerYearStarts(yearStart, record.series);
  }
  watch("record", () => {
    for (const input of form.querySelectorAll(".fields input")) input.value = input.defaultValue;
    adapt();
  });
  watch("loaded", (loaded) => (loaded?.model.sites || !workspace.record) && adapt());
  chosen.addEventListener("input", listSummed);

  form.addEventListener("submit", async () => {
    const { record } = workspace;
    const { source, sites, summed_sites, ...values } = valuesOf(form);
    const options = { n_paths: PATHS, ...numbersIn(values), ...chosenModel() };
    if (!record) {
      const hint = note("Choose the sites' file too, to check this model against their records.");
      const show = (download) => [...downloadForm(download), hint];
      return panel.run("Checking the options…", (task) => drawOnce(options, task), show);
    }
    const names = tickedIn(chosen);
    if (tickedIn(summed).length < names.length) options.summed_sites = tickedIn(summed);
    await panel.run(
      "Fitting the sites, and drawing synthetic basins…",
      (task) => judge(record, names, options, task),
      (answer) => render(answer, record),
    );
    panel.reveal();
  });
}
