// What a chart can show. uPlot draws a mark's `lines`, and `paint` draws underneath them.
// The y axis reaches every line and every one of `levels`.

import uPlot from "../vendor/uplot/uPlot.esm.js";
import { colourOf } from "./colours.js";

const xPixel = (plot, value) => plot.valToPos(value, "x", true);
const yPixel = (plot, value) => plot.valToPos(value, "y", true);
const isPresent = (value) => value !== null && value !== undefined;
const unseen = (values) => ({ values, style: { paths: () => null, points: { show: false } } });

function pointStyle(colour, size) {
  return { show: true, size, width: 0, fill: () => colourOf(colour) };
}

function strokeWith({ ctx }, colour, width, dash = []) {
  ctx.strokeStyle = colourOf(colour);
  ctx.lineWidth = width * devicePixelRatio;
  ctx.setLineDash(dash.map((length) => length * devicePixelRatio));
  ctx.stroke();
}

function fillWith({ ctx }, colour) {
  ctx.fillStyle = colourOf(colour);
  ctx.fill();
}

/** A null breaks the line, and a value with no neighbour is drawn as a dot. */
export function line(label, colour, values, { width = 1.75, dashed, smooth, dotted } = {}) {
  const isAlone = (index) =>
    isPresent(values[index]) && !isPresent(values[index - 1]) && !isPresent(values[index + 1]);
  const points = pointStyle(colour, dotted ? 5 : 4);
  if (!dotted && !values.includes(undefined)) {
    const alone = [...values.keys()].filter(isAlone);
    points.filter = () => alone;
  } else points.show = Boolean(dotted);
  const style = { stroke: () => colourOf(colour), width, points, pxAlign: 0 };
  if (dashed) style.dash = [6, 4].map((length) => length * devicePixelRatio);
  if (smooth) style.paths = uPlot.paths.spline();
  return { label, colour, shape: dashed ? "dashed" : "line", lines: [{ values, style }] };
}

export function dots(label, colour, values, size = 7) {
  const style = { paths: () => null, points: pointStyle(colour, size) };
  return { label, colour, shape: "dot", lines: [{ values, style }] };
}

/** The area between two curves, over the steps where they have values. */
export function band(label, colour, lower, upper) {
  const paint = (plot) => {
    const steps = [...lower.keys()].filter((index) => isPresent(lower[index]));
    const trace = (values, index) =>
      plot.ctx.lineTo(xPixel(plot, plot.data[0][index]), yPixel(plot, values[index]));
    for (const index of steps) trace(lower, index);
    for (const index of steps.reverse()) trace(upper, index);
    fillWith(plot, colour);
  };
  return { label, colour, shape: "area", lines: [unseen(lower), unseen(upper)], paint };
}

/** An upright bar from `lower` to `upper` at each x. `width` is in units of x. */
export function bars(label, colour, lower, upper, width) {
  const paint = (plot) => {
    plot.data[0].forEach((x, index) => {
      if (!isPresent(lower[index]) || !isPresent(upper[index])) return;
      const [left, right] = [xPixel(plot, x - width / 2), xPixel(plot, x + width / 2)];
      const top = yPixel(plot, upper[index]);
      plot.ctx.rect(left, top, right - left, yPixel(plot, lower[index]) - top);
    });
    fillWith(plot, colour);
  };
  return { label, colour, shape: "area", lines: [unseen(lower), unseen(upper)], paint };
}

export const columns = (label, colour, heights, width) =>
  bars(
    label,
    colour,
    heights.map(() => 0),
    heights,
    width,
  );

/** Full-height strips over `[from, to]` ranges of x. None is too thin to see. */
export function strips(label, colour, ranges) {
  const paint = (plot) => {
    for (const [from, to] of ranges) {
      const left = xPixel(plot, from);
      plot.ctx.rect(
        left,
        plot.bbox.top,
        Math.max(xPixel(plot, to) - left, devicePixelRatio),
        plot.bbox.height,
      );
    }
    fillWith(plot, colour);
  };
  return { label, colour, shape: "area", paint };
}

/** Dashed lines across the chart, at the listed values of `x` or of `y`. */
export function rules(label, colour, { x = [], y = [] }) {
  const paint = (plot) => {
    const { ctx, bbox } = plot;
    for (const value of x) {
      ctx.moveTo(xPixel(plot, value), bbox.top);
      ctx.lineTo(xPixel(plot, value), bbox.top + bbox.height);
    }
    for (const value of y) {
      ctx.moveTo(bbox.left, yPixel(plot, value));
      ctx.lineTo(bbox.left + bbox.width, yPixel(plot, value));
    }
    strokeWith(plot, colour, 1.25, [4, 4]);
  };
  return { label, colour, shape: "dashed", levels: y, paint };
}

/** The dashed line on which y equals x. */
export function diagonal(label, colour) {
  const paint = (plot) => {
    const { min, max } = plot.scales.x;
    for (const value of [min, max]) plot.ctx.lineTo(xPixel(plot, value), yPixel(plot, value));
    strokeWith(plot, colour, 1.25, [4, 4]);
  };
  return { label, colour, shape: "dashed", paint };
}
