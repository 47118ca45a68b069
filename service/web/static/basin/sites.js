// A basin's droughts and storage: of the sites' sum, and of each site alone.

import { planningResults } from "../ensemble/checks.js";
import { element, isNote, note, warningList } from "../ui/dom.js";
import { figure } from "../ui/format.js";
import { field, selectOf } from "../ui/forms.js";

export function sumView(sum, sites) {
  const { sites: names, threshold, demand } = sum;
  const summed = sites.filter(({ name }) => names.includes(name)).map(({ series }) => series);
  const units = [...new Set(summed.map(({ unit }) => unit).filter(Boolean))];
  return [
    units.length > 1 &&
      element(
        "p.problem",
        `These sites are in different units (${units.join(", ")}), so their sum means nothing.`,
      ),
    note(
      `The sum of ${names.join(", ")}. The demand is ${figure(demand)}, and a drought is a run below ${figure(threshold)}. `,
      "A gauge below another already includes its water: leave the upper one out under “More options”.",
    ),
    ...planningResults(sum, { series: summed[0], unit: units.length === 1 ? units[0] : null }),
  ];
}

export function siteView(results, sites) {
  const title = ({ name, warnings }) => (warnings.every(isNote) ? name : `${name} (has a warning)`);
  const select = selectOf(
    "site",
    results.map((site, index) => [index, title(site)]),
  );
  const shown = element("div.result");
  select.onchange = () => {
    const { name, warnings } = results[select.value];
    const { series } = sites.find((site) => site.name === name);
    shown.replaceChildren(
      warningList(warnings) || "",
      ...planningResults(results[select.value], { series, unit: series.unit }),
    );
  };
  select.onchange();
  return [element("div.fields", field("Site", select, { wide: true })), shown];
}
