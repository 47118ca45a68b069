// What the panels that follow a fit have in common.

import { valuesOf } from "../ui/forms.js";
import { Panel } from "../ui/panel.js";

/**
 * Returns the function that takes each new fit, or null.
 * `adapt(controls, record)` suits the form to a new record. `request(fitted, values, task)` calls
 * the API, and `render(answer, fitted)` gives the nodes to show.
 */
export function followFit(id, { working, adapt, request, render }) {
  const panel = new Panel(id);
  const { form } = panel;
  let fitted = null;
  let adaptedTo = null;

  const run = () =>
    panel.run(
      working,
      (task) => request(fitted, valuesOf(form), task),
      (answer) => render(answer, fitted),
    );
  form.addEventListener(form.querySelector("button") ? "submit" : "change", run);

  return (next) => {
    fitted = next;
    if (!fitted) return panel.clear();
    if (adaptedTo !== fitted.record) {
      adaptedTo = fitted.record;
      form.reset(); // a threshold in one record's units means nothing for the next
      adapt(form.elements, fitted.record);
    }
    run();
  };
}
