// What an ensemble takes for granted.

import { stepNoun } from "../record/calendar.js";
import { element, facts, note } from "../ui/dom.js";
import { fixed, span, transformName } from "../ui/format.js";

const hurstText = (value) => fixed(value, 2);

export function assumptionsOf({ assumptions, model, seed }, { n_paths: paths }, calendar) {
  const { hurst, hurst_prior: prior, parameter_uncertainty: isDrawn } = assumptions ?? {};
  const pairs = [
    ["Synthetic records", fixed(paths)],
    isDrawn
      ? ["H in 90% of them", span(hurst.lower, hurst.upper, hurstText)]
      : ["H", hurstText(model.hurst)],
    prior && ["Prior on H", `${hurstText(prior.mean)} ± ${hurstText(prior.standard_deviation)}`],
    ["Transform", transformName(model.transform)],
    ["Seed", `${seed}`],
  ];
  return element(
    "div.assumptions",
    element("h3", "What was assumed"),
    facts(pairs.filter(Boolean)),
    note(
      "The Hurst index H measures long memory: above 0.5, dry years cluster. ",
      isDrawn
        ? "Each synthetic record draws its own H and other parameters. "
        : "The model's parameters are taken as exact, so the band tends to be too narrow for planning. ",
      prior &&
        "One record says little about H, so it is weighed with a prior: what long records of other rivers show. ",
      assumptions?.divided_from_months &&
        `Months are generated, and then divided into ${stepNoun(calendar)}s as the record's own months were. `,
      model.level_changes?.length > 0 &&
        "The synthetic records, and the record's own statistics, are at its latest level.",
    ),
  );
}
