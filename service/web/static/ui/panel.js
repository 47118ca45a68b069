// A card on the page: its form, the work that the form starts, and the result.

import { Activity } from "./activity.js";
import { element } from "./dom.js";

export class Panel {
  #result = element("div.result");
  #outdated = element("p.outdated", { role: "status", hidden: "" });
  #activity;
  #asked = null;

  constructor(id) {
    this.section = document.getElementById(id);
    this.form = this.section.querySelector("form");
    this.#activity = new Activity(this.form);
    this.#outdated.append("The options have changed. The results below are for the earlier ones.");
    this.section.append(this.#activity.node, this.#outdated, this.#result);
    this.form?.addEventListener("submit", (event) => event.preventDefault());
    if (this.form?.querySelector("button")) {
      this.form.addEventListener("input", () => this.#markIfOutdated());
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
    this.#markIfOutdated();
  }

  clear() {
    this.#activity.stop();
    this.show([]);
  }

  #formState() {
    return this.form && JSON.stringify([...new FormData(this.form)]);
  }

  #markIfOutdated() {
    const canBeOutdated = this.#result.hasChildNodes() && this.form?.querySelector("button");
    this.#outdated.hidden = !canBeOutdated || this.#asked === this.#formState();
  }
}
