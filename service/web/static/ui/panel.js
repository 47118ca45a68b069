// A card on the page: its form, the work that the form starts, and the result.

import { Activity } from "./activity.js";
import { element } from "./dom.js";

export class Panel {
  #result = element("div.result");
  #outdated = element("p.outdated", { role: "status", hidden: "" });
  #activity;
  #asked = null;
  #otherState;
  /** Called whenever the result is taken away. */
  onClear = null;

  /** `otherState()` stands for any input that lies outside the form. */
  constructor(id, otherState = () => null) {
    this.#otherState = otherState;
    this.section = document.getElementById(id);
    this.form = this.section.querySelector(":scope > form");
    this.#activity = new Activity(this.form);
    this.#outdated.append("The options have changed. The results below are for the earlier ones.");
    this.section.append(this.#activity.node, this.#outdated, this.#result);
    this.form?.addEventListener("submit", (event) => event.preventDefault());
    if (this.form?.querySelector("button")) {
      this.form.addEventListener("input", () => this.markIfOutdated());
    }
  }

  /** As `Activity.run`. `render(outcome)` gives the nodes to show. */
  run(text, work, render, beforeCancel) {
    this.clear();
    this.#asked = this.#formState();
    return this.#activity.run(text, work, (outcome) => this.show(render(outcome)), beforeCancel);
  }

  show(nodes) {
    this.#result.replaceChildren(...nodes.flat().filter(Boolean));
    this.markIfOutdated();
  }

  clear() {
    this.#activity.stop();
    this.#asked = null;
    this.show([]);
    this.onClear?.();
  }

  /** The value that a control had when the work in hand, or on show, was asked for. */
  askedFor(name) {
    return this.#asked?.fields.find(([each]) => each === name)?.[1];
  }

  /** The answer often lands below the fold. Follow it, unless the user has moved on. */
  reveal() {
    if (this.form.contains(document.activeElement))
      this.section.scrollIntoView({ block: "nearest" });
  }

  #formState() {
    return this.form && { fields: [...new FormData(this.form)], other: this.#otherState() };
  }

  markIfOutdated() {
    const canBeOutdated = this.#result.hasChildNodes() && this.form?.querySelector("button");
    const isAsAsked = JSON.stringify(this.#asked) === JSON.stringify(this.#formState());
    this.#outdated.hidden = !canBeOutdated || isAsAsked;
  }
}
