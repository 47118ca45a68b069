// The dates and season names of a series, as the API lays them out. All dates are in UTC.

import { countingAxis, wholeTicks } from "../charts/axes.js";
import { offer, setChoices } from "../ui/forms.js";

export const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
export const MONTH_CHOICES = MONTHS.map((name, index) => [index + 1, name]);
const DAY = 86_400_000;
const STEPS = {
  annual: { noun: "year", months: 12 },
  quarterly: { noun: "quarter", months: 3 },
  monthly: { noun: "month", months: 1 },
  dekadal: { noun: "dekad" }, // from the 1st, 11th and 21st of each month
  weekly: { noun: "week", days: 7 },
  daily: { noun: "day", days: 1 },
};

/** Date.UTC would put the years 0 to 99 in the 1900s. */
const timeOf = (year, month = 0, day = 1) => new Date(0).setUTCFullYear(year, month, day);

function partsOf(time) {
  const date = new Date(time);
  return { year: date.getUTCFullYear(), month: date.getUTCMonth(), day: date.getUTCDate() };
}

export const stepNoun = ({ frequency }) => STEPS[frequency]?.noun ?? "step";

export const cycleNoun = ({ frequency }) => (frequency ? "year" : "cycle");

/** Where step `index` lies on a time axis. Without dates, steps count from 1. */
function positionOf({ start, frequency }, index) {
  if (!start) return index + 1;
  const [year, month = 1, day = 1] = start.split("-").map(Number);
  if (frequency === "dekadal") {
    const dekad = Math.floor(day / 10) + index;
    const months = Math.floor(dekad / 3);
    return timeOf(year, month - 1 + months, 1 + 10 * (dekad - 3 * months));
  }
  const { months = 0, days = 0 } = STEPS[frequency];
  return timeOf(year, month - 1 + months * index, day + days * index);
}

/** The months by which a record's quarters begin after the calendar's. */
const quarterOffset = ({ start }) => (start ? (Number(start.split("-")[1]) - 1) % 3 : 0);

/** The month in which the step after the record begins, counted from January of the year 0. */
export function monthAfter(series) {
  const { year, month } = partsOf(positionOf(series, series.values.length));
  return 12 * year + month;
}

/** Where a simulation on this calendar begins, as a request says it. */
export const beginningOf = ({ start, first_season }) => (start ? { start } : { first_season });

/** Leap days included. A date that cannot be read is left for the API to refuse. */
export function stepsInYears({ start, frequency, period }, years) {
  const { days } = STEPS[frequency] ?? {};
  const after = (months) => positionOf({ start, frequency: "monthly" }, months);
  return (days && Math.ceil((after(12 * years) - after(0)) / DAY / days)) || years * period;
}

/** The calendar, with its length `n`, that covers all of these series. */
export function sharedSpan(all) {
  const [first] = all.toSorted((a, b) => positionOf(a, 0) - positionOf(b, 0));
  const end = Math.max(...all.map((series) => positionOf(series, series.values.length)));
  let n = first.values.length;
  while (positionOf(first, n) < end) n += 1;
  const { start, frequency, period, first_season } = first;
  return { start, frequency, period, first_season, n };
}

/** Lists the months, or the seasons, in which a year's total may begin. */
export function offerYearStarts(select, series) {
  const seasons = Array.from({ length: series.period }, (_, index) => [
    index + 1,
    seasonName(series, index + 1),
  ]);
  const beginsStep = ([month]) =>
    series.frequency !== "quarterly" || (month - 1) % 3 === quarterOffset(series);
  setChoices(select, series.frequency ? MONTH_CHOICES.filter(beginsStep) : seasons);
  offer(select, series.period > 1);
}

/** `date` is as the API writes it. */
export const dayName = (date) => stepName({ start: date, frequency: "daily" }, 0);

export function stepName(series, index) {
  if (!series.start) return `step ${index + 1}`;
  const { year, month, day } = partsOf(positionOf(series, index));
  if (series.frequency === "annual")
    return month ? `year from ${MONTHS[month]} ${year}` : `${year}`;
  if (series.frequency === "quarterly")
    return month % 3 ? `quarter from ${MONTHS[month]} ${year}` : `Q${month / 3 + 1} ${year}`;
  return `${series.frequency === "monthly" ? "" : `${day} `}${MONTHS[month]} ${year}`;
}

/** Steps of a month or more get no ticks within a month. */
function dateTicks(min, max, pixels, { months }) {
  const daysPerTick = ((max - min) / DAY) * (85 / pixels);
  const { year, month } = partsOf(min);
  let ticks;
  if (daysPerTick > 183) {
    ticks = wholeTicks(year, partsOf(max).year + 1, pixels, 60).map((each) => timeOf(each));
  } else if (daysPerTick > 20 || months) {
    const step = [1, 2, 3, 6].find((each) => each * 30.5 >= daysPerTick);
    const first = month - (month % step);
    ticks = Array.from({ length: pixels / 30 }, (_, index) => timeOf(year, first + step * index));
  } else ticks = wholeTicks(min / DAY, max / DAY, pixels, 85).map((days) => days * DAY);
  return ticks.filter((tick) => tick >= min && tick <= max);
}

function dateTickText(time, ticks) {
  const { year, month, day } = partsOf(time);
  const all = ticks.map(partsOf);
  if (all.some((tick) => tick.day !== 1)) return `${day} ${MONTHS[month]} ${year}`;
  return all.some((tick) => tick.month !== 0) ? `${MONTHS[month]} ${year}` : `${year}`;
}

/** For the steps from `first` up to `stop`, which may lie past the record's end. */
export function timeAxis(series, first, stop) {
  const values = Array.from({ length: stop - first }, (_, index) =>
    positionOf(series, first + index),
  );
  const ticks = (min, max, pixels) => dateTicks(min, max, pixels, STEPS[series.frequency]);
  if (series.start) return { values, ticks, tickText: dateTickText };
  return { values, label: "Step", ticks: (min, max, pixels) => wholeTicks(min, max, pixels, 70) };
}

/** `season` counts from 1. */
export function seasonName(series, season) {
  const { frequency, period } = series;
  if (period === 1) return "All";
  if (frequency === "dekadal") {
    return `${1 + 10 * ((season - 1) % 3)} ${MONTHS[Math.floor((season - 1) / 3)]}`;
  }
  if (frequency === "quarterly" && quarterOffset(series)) {
    const first = 3 * (season - 1) + quarterOffset(series);
    return `${MONTHS[first]}–${MONTHS[(first + 2) % 12]}`;
  }
  if (frequency === "daily") {
    const { month, day } = partsOf(timeOf(2001, 0, season)); // any year without a leap day
    return `${day} ${MONTHS[month]}`;
  }
  const names = { monthly: MONTHS[season - 1], quarterly: `Q${season}`, weekly: `Week ${season}` };
  return names[frequency] ?? `Season ${season}`;
}

export function seasonAxis(series) {
  const { frequency, period } = series;
  const axis = countingAxis(period);
  if (frequency === "quarterly")
    return { ...axis, tickText: (season) => seasonName(series, season) };
  const firstSeasonIn = {
    monthly: (month) => month + 1,
    dekadal: (month) => 3 * month + 1,
    daily: (month) => 1 + (timeOf(2001, month) - timeOf(2001)) / DAY,
  }[frequency];
  if (!firstSeasonIn) return { ...axis, label: frequency === "weekly" ? "Week" : "Season" };
  const starts = MONTHS.map((_, month) => firstSeasonIn(month));
  return {
    ...axis,
    ticks: (min, max, pixels) => starts.filter((_, month) => pixels > 380 || month % 2 === 0),
    tickText: (season) => MONTHS[starts.indexOf(season)],
  };
}
