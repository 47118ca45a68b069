// One piece of work at a time, with its progress, its Cancel button and its errors.

import { Problem } from "../api/http.js";
import { button, element, note } from "./dom.js";
import { clearProblems, showProblem } from "./problems.js";

export class Activity {
  node = element("div.activity");
  #form;
  #controller = null;

  /** Errors that point to a control of `form` are shown there. */
  constructor(form = null) {
    this.#form = form;
  }

  /** Drops the work in hand, so that a late answer to an old question is never shown. */
  stop() {
    this.#controller?.abort();
    this.node.replaceChildren();
    if (this.#form) clearProblems(this.#form);
  }

  /**
   * Runs `work({signal, report})` and hands its outcome to `finish`, unless it was stopped.
   * `beforeCancel` must succeed for a cancellation to count.
   */
  async run(text, work, finish, beforeCancel) {
    this.stop();
    const { signal } = (this.#controller = new AbortController());
    const status = element("span", { role: "status" }, text);
    const bar = element("progress", { max: 100, "aria-label": "Progress" });
    const report = (words, percent) => {
      if (status.textContent !== words) status.textContent = words;
      if (percent) bar.value = percent;
      else bar.removeAttribute("value");
    };
    const cancel = button("Cancel", () => this.#cancel(signal, beforeCancel));
    this.node.append(element("div.working", bar, status, cancel));
    try {
      const outcome = await work({ signal, report });
      if (signal.aborted) return;
      this.node.replaceChildren();
      finish(outcome);
    } catch (error) {
      if (signal.aborted) return;
      this.node.replaceChildren();
      if (error.code === "job-dismissed") this.#sayCancelled();
      else this.#show(error);
    }
  }

  async #cancel(signal, beforeCancel) {
    clearProblems(this.node);
    try {
      await beforeCancel?.();
    } catch (error) {
      this.#show(error);
      return;
    }
    if (signal !== this.#controller.signal) return;
    this.stop();
    this.#sayCancelled();
  }

  #sayCancelled() {
    // The button that had the focus is gone, so give the keyboard somewhere to go on from.
    const message = note({ role: "status", tabindex: -1 }, "Cancelled.");
    this.node.append(message);
    if (document.activeElement === document.body) message.focus({ preventScroll: true });
  }

  #show(error) {
    if (error instanceof Problem) return showProblem(error, this.#form, this.node);
    showProblem({ message: `The page failed to show this result: ${error}` }, null, this.node);
    reportError(error);
  }
}
