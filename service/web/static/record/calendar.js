// The dates and season names of a series, as the API lays them out. All dates are in UTC.

import { countingAxis, wholeTicks } from "../charts/axes.js";

export const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const DAY = 86_400_000;
const STEPS = {
  annual: { noun: "year", months: 12 },
  quarterly: { noun: "quarter", months: 3 },
  monthly: { noun: "month", months: 1 },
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
  const [year, month, day] = start.split("-").map(Number);
  const { months = 0, days = 0 } = STEPS[frequency];
  return timeOf(year, month - 1 + months * index, day + days * index);
}

export function stepName(series, index) {
  if (!series.start) return `step ${index + 1}`;
  const { year, month, day } = partsOf(positionOf(series, index));
  if (series.frequency === "annual")
    return month ? `year from ${MONTHS[month]} ${year}` : `${year}`;
  if (series.frequency === "quarterly") return `Q${month / 3 + 1} ${year}`;
  return `${series.frequency === "monthly" ? "" : `${day} `}${MONTHS[month]} ${year}`;
}

function dateTicks(min, max, pixels) {
  const daysPerTick = ((max - min) / DAY) * (85 / pixels);
  const { year, month } = partsOf(min);
  let ticks;
  if (daysPerTick > 183) {
    ticks = wholeTicks(year, partsOf(max).year + 1, pixels, 60).map((each) => timeOf(each));
  } else if (daysPerTick > 20) {
    const step = [1, 2, 3, 6].find((months) => months * 30.5 >= daysPerTick);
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
  if (series.start) return { values, ticks: dateTicks, tickText: dateTickText };
  return { values, label: "Step", ticks: (min, max, pixels) => wholeTicks(min, max, pixels, 70) };
}

/** `season` counts from 1. */
export function seasonName({ frequency, period }, season) {
  if (period === 1) return "All";
  if (frequency === "daily") {
    const { month, day } = partsOf(timeOf(2001, 0, season)); // any year without a leap day
    return `${day} ${MONTHS[month]}`;
  }
  const names = { monthly: MONTHS[season - 1], quarterly: `Q${season}`, weekly: `Week ${season}` };
  return names[frequency] ?? `Season ${season}`;
}

export function seasonAxis({ frequency, period }) {
  const axis = countingAxis(period);
  if (frequency === "quarterly") return { ...axis, tickText: (season) => `Q${season}` };
  if (frequency !== "monthly" && frequency !== "daily") {
    return { ...axis, label: frequency === "weekly" ? "Week" : "Season" };
  }
  const firstDay = (month) => 1 + (timeOf(2001, month) - timeOf(2001)) / DAY;
  const starts = MONTHS.map((_, month) => (frequency === "daily" ? firstDay(month) : month + 1));
  return {
    ...axis,
    ticks: (min, max, pixels) => starts.filter((_, month) => pixels > 380 || month % 2 === 0),
    tickText: (season) => MONTHS[starts.indexOf(season)],
  };
}
