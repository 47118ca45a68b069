// An axis is `{label, log, range, ticks(min, max, pixels), tickText(value, ticks)}`, all optional.

import { figure } from "../ui/format.js";
import uPlot from "../vendor/uplot/uPlot.esm.js";
import { colourOf } from "./colours.js";

const FONT = `12px ${getComputedStyle(document.body).fontFamily}`;

export function scaleOptions({ log, range, levels }) {
  const options = { time: false, distr: log ? 3 : 1 };
  if (range) options.range = () => range;
  else if (levels?.length) {
    options.range = (plot, min, max) =>
      uPlot.rangeNum(Math.min(min, ...levels), Math.max(max, ...levels), 0.1, true);
  }
  return options;
}

/** Powers of ten, thinned or filled in with 2s and 5s to suit the room. */
function logTicks(min, max, pixels) {
  const pixelsPerDecade = pixels / Math.log10(max / min);
  const multiples = pixelsPerDecade > 160 ? [1, 2, 5] : [1];
  const ticks = [];
  for (
    let power = Math.floor(Math.log10(min));
    10 ** power <= max;
    power += Math.ceil(36 / pixelsPerDecade)
  ) {
    ticks.push(...multiples.map((multiple) => Number(`${multiple}e${power}`)));
  }
  return ticks.filter((tick) => tick >= min && tick <= max);
}

/** Whole numbers at a round spacing. */
export function wholeTicks(min, max, pixels, room = 44) {
  const least = Math.max(1, ((max - min) * room) / pixels);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= least);
  const ticks = [];
  for (let tick = Math.ceil(min / step) * step; tick <= max; tick += step) ticks.push(tick);
  return ticks;
}

/** For the whole numbers from 1 to `count`. */
export function countingAxis(count, label) {
  const values = Array.from({ length: count }, (_, index) => index + 1);
  return { values, label, range: [0.5, count + 0.5], ticks: wholeTicks };
}

function widthFor(plot, texts) {
  return 16 + 7 * Math.max(2, ...(texts ?? []).map((text) => text.length));
}

export function axisOptions({ label, log, ticks = log && logTicks, tickText }, direction) {
  const isX = direction === "x";
  const options = {
    font: FONT,
    labelFont: FONT,
    labelSize: 18,
    stroke: () => colourOf("muted"),
    grid: { stroke: () => colourOf("grid"), width: 1 },
    ticks: { show: false },
    size: isX ? 26 : widthFor,
    space: isX ? 60 : 32,
    filter: (plot, values) => values,
    values: (plot, values) =>
      values.map((value) => (tickText ? tickText(value, values) : figure(value, 8))),
  };
  if (label) options.label = label;
  if (ticks) {
    options.splits = (plot, axis, min, max) =>
      ticks(min, max, Math.max(100, isX ? plot.width - 70 : plot.height - 50));
  }
  return options;
}
