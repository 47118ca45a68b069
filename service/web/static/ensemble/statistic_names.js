// The names of POST /validate's statistics in words, with their units.

import { cycleNoun, stepNoun } from "../record/calendar.js";
import { capitalised } from "../ui/format.js";

export const SEASONAL_TITLES = {
  mean: "Mean",
  standard_deviation: "Standard deviation",
  skewness: "Skewness",
  lag1_correlation: "Correlation with the step before",
};

/** Gives `[title, unit]`. A sum over steps is in the record's unit times that step. */
export function describeStatistic(name, { series, unit }) {
  const [step, year] = [stepNoun(series), cycleNoun(series)];
  const level = unit ?? "record's unit";
  const sumOver = (noun) => `${level} × ${noun}s`;
  const [, years] = name.match(/^lowest_(\d+)_year_mean$/) ?? [];
  if (years) return [`Lowest ${years}-${year} mean`, level];
  const [, share] = name.match(/^exceeded_(\d+)_percent$/) ?? [];
  if (share) return [`Exceeded ${share}% of the time`, level];
  const known = {
    annual_coefficient_of_variation: [`Coefficient of variation between ${year}s`],
    annual_lag1_correlation: [`Correlation from ${year} to ${year}`],
    five_year_mean_standard_deviation: [
      `Standard deviation of 5-${year} mean totals`,
      sumOver(step),
    ],
    rescaled_range: [`Rescaled range of the ${year}s' totals`],
    longest_drought: ["Longest drought", `${step}s`],
    largest_deficit: ["Largest deficit", sumOver(step)],
    longest_annual_drought: [`Longest run of dry ${year}s`, `${year}s`],
    largest_annual_deficit: [`Largest deficit over dry ${year}s`, sumOver(year)],
    dry_share: [`Share of ${step}s with no flow`],
    dry_spells: ["Spells with no flow"],
    longest_dry_spell: ["Longest spell with no flow", `${step}s`],
    annual_maximum: ["A year's highest day, on average", level],
    lowest_7_day_mean: ["A year's lowest 7-day mean, on average", level],
    month_end_lag1_correlation: ["Correlation across the ends of months"],
    required_storage: ["Storage to meet the demand", sumOver(step)],
  };
  return known[name] ?? [capitalised(name.replaceAll("_", " "))];
}
