// Synthetic records as a file, of any length and in any format.

import { CSV_TYPE, JSON_TYPE, Problem } from "../api/http.js";
import { compute } from "../api/jobs.js";
import { stepsInYears } from "../record/calendar.js";
import { Activity } from "../ui/activity.js";
import { disclosure, element, note, warningList } from "../ui/dom.js";
import { commandBox, save } from "../ui/exports.js";
import { field, numberOf, selectOf, valuesOf } from "../ui/forms.js";

const YEARS_WITHOUT_RECORD = 50;
const FORMATS = {
  csv: { label: "CSV", accept: CSV_TYPE },
  nc: { label: "NetCDF", accept: "application/x-netcdf" },
  xml: { label: "Delft-FEWS PI XML", accept: "application/xml", needsDates: true },
  json: { label: "JSON", accept: JSON_TYPE },
};

/** A calendar with a length `n`, for a model that comes with no record: from next January. */
export function spanWithoutRecord(model) {
  const { frequency, period } = model.record ?? model;
  const start = frequency && `${new Date().getUTCFullYear() + 1}-01-01`;
  const calendar = { frequency, period, start, first_season: 1 };
  return { ...calendar, n: stepsInYears(calendar, YEARS_WITHOUT_RECORD) };
}

function spanOf({ years, start }, body, calendar) {
  const count = numberOf(years);
  if (count !== undefined && !(Number.isInteger(count) && count > 0)) {
    const detail = "Give a whole number above 0, or leave it blank.";
    throw new Problem({ detail, errors: [{ pointer: "/n", detail }] });
  }
  const first = start?.trim() ?? body.start;
  return { start: first, n: count ? stepsInYears({ ...calendar, start: first }, count) : body.n };
}

/** `body` asks `path` for the ensemble that is shown. `more(task)` resolves to fields that it lacks. */
export function downloadForm({ name, path, body, calendar, more }) {
  const input = (attributes) => element("input", { inputmode: "numeric", ...attributes });
  const formats = Object.entries(FORMATS).filter(([, each]) => body.start || !each.needsDates);
  const years = Math.round(body.n / calendar.period);
  const controls = [
    field(
      "Format",
      selectOf(
        "format",
        formats.map(([ending, { label }]) => [ending, label]),
      ),
    ),
    field("Records in the file", input({ name: "n_paths", placeholder: body.n_paths })),
    field(
      calendar.frequency ? "Years in each" : "Cycles in each",
      input({ name: "years", "data-pointer": "/n", placeholder: years }),
    ),
    body.start && field("First date", element("input", { name: "start", placeholder: body.start })),
  ];
  const form = element(
    "form",
    element("div.fields", controls, element("button.primary", "Download")),
  );
  const activity = new Activity(form);
  const outcome = element("div.result");

  async function request(values, task) {
    const n_paths = numberOf(values.n_paths) ?? body.n_paths;
    const asked = { ...body, n_paths, ...spanOf(values, body, calendar), ...(await more?.(task)) };
    return compute(path, asked, { ...task, accept: FORMATS[values.format].accept, asFile: true });
  }

  form.onsubmit = (event) => {
    event.preventDefault();
    const values = valuesOf(form);
    const output = `pfar-${name}.${values.format}`;
    const finish = ({ result, call }) => {
      save(output, result);
      const message = "This came with the file. The JSON format has the full message.";
      outcome.append(
        note({ role: "status" }, `Saved as ${output}.`),
        warningList(result.warnings.map((each) => ({ ...each, message }))) || "",
        disclosure("curl command for this file", () => commandBox(name, { ...call, output })),
      );
    };
    outcome.replaceChildren();
    activity.run("Making the file…", (task) => request(values, task), finish);
  };
  return [
    note(
      "Leave the boxes blank for the very records behind these results, whole and without gaps.",
    ),
    form,
    activity.node,
    outcome,
  ];
}
