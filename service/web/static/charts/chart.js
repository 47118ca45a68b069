// A titled uPlot chart that follows its container's width and the colour scheme.

import { element } from "../ui/dom.js";
import uPlot from "../vendor/uplot/uPlot.esm.js";
import { axisOptions, scaleOptions } from "./axes.js";

const darkScheme = matchMedia("(prefers-color-scheme: dark)");

/** An element of its own, so that a plot is freed when its result leaves the page. */
class PlotArea extends HTMLElement {
  #plot = null;
  #observer = new ResizeObserver(() => this.#fit());
  #repaint = () => this.#plot?.redraw(true, true);

  connectedCallback() {
    this.#observer.observe(this);
    darkScheme.addEventListener("change", this.#repaint);
  }

  disconnectedCallback() {
    this.#observer.disconnect();
    darkScheme.removeEventListener("change", this.#repaint);
    this.#plot?.destroy();
    this.#plot = null;
  }

  #fit() {
    const size = { width: this.clientWidth, height: this.clientHeight };
    if (!size.width) return; // in a tab that is not open
    if (this.#plot) this.#plot.setSize(size);
    else this.#plot = new uPlot({ ...this.options, ...size }, this.data, this);
  }
}
customElements.define("plot-area", PlotArea);

function paint(plot, marks) {
  const { ctx, bbox } = plot;
  for (const mark of marks.filter((each) => each.paint)) {
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    ctx.beginPath();
    mark.paint(plot);
    ctx.restore();
  }
}

function moveTooltip(plot, tooltip, describe) {
  const { idx, left } = plot.cursor;
  tooltip.hidden = idx === null || idx === undefined || left < 0;
  if (tooltip.hidden) return;
  const [heading, ...lines] = describe(idx).filter(Boolean);
  tooltip.replaceChildren(element("strong", heading), ...lines.map((line) => element("div", line)));
  const leftOfCursor = left > plot.over.clientWidth / 2;
  tooltip.style.left = `${leftOfCursor ? Math.max(-40, left - tooltip.offsetWidth - 10) : left + 10}px`;
}

function legendEntry({ label, colour, shape }) {
  const swatch = element(`span.swatch.${shape}`);
  swatch.style.color = `var(--${colour})`;
  return element("li", swatch, label);
}

/**
 * `x` and `y` describe the axes (see axes.js), and `x.values` are shared by all `marks` (marks.js).
 * `describe(index)` gives the tooltip's lines.
 */
export function chart({ title, x, y = {}, marks, describe, height = 220, zoom = false }) {
  const lines = marks.flatMap((mark) => mark.lines ?? []);
  const tooltip = element("div.tooltip", { hidden: "" });
  const area = element("plot-area", { role: "img", "aria-label": `Chart: ${title}` });
  area.style.height = `${height}px`;
  area.data = [x.values, ...lines.map((line) => line.values)];
  area.options = {
    padding: [8, 18, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: zoom, y: false } },
    scales: {
      x: scaleOptions(x),
      y: scaleOptions({ ...y, levels: marks.flatMap((mark) => mark.levels ?? []) }),
    },
    axes: [axisOptions(x, "x"), axisOptions(y, "y")],
    series: [{}, ...lines.map((line) => line.style)],
    hooks: {
      init: [(plot) => plot.over.append(tooltip)],
      drawAxes: [(plot) => paint(plot, marks)],
      setCursor: [(plot) => moveTooltip(plot, tooltip, describe)],
    },
  };
  const legend = element("ul.legend", marks.filter((mark) => mark.label).map(legendEntry));
  return element("figure", element("figcaption", element("h3", title), legend), area);
}

export const chartGrid = (...charts) => element("div.charts", charts);
