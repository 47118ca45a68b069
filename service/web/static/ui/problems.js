// Showing an error in the API's words, beside the control that it points to.

import { element } from "./dom.js";

let problemsShown = 0;

const pointerOf = (control) => control.dataset.pointer ?? `/${control.name}`;

function controlAt(form, pointer) {
  const owns = (control) => `${pointer}/`.startsWith(`${pointerOf(control)}/`);
  return [...(form?.elements ?? [])]
    .filter((control) => control.name && !control.disabled && owns(control))
    .sort((a, b) => pointerOf(b).length - pointerOf(a).length)[0];
}

/** What no control of `form` owns goes into `fallback`. */
export function showProblem(problem, form, fallback) {
  const faults = problem.errors?.length ? problem.errors : [{ detail: problem.message }];
  for (const { pointer, detail } of faults) {
    const control = pointer && controlAt(form, pointer);
    const id = `problem-${++problemsShown}`;
    const message = element("p.problem", { role: "alert", id }, detail);
    if (!control) {
      // Some details make sense only with the name of their field.
      if (pointer && problem.code === "invalid-request") message.prepend(`${pointer}: `);
      fallback.append(message);
      continue;
    }
    const label = control.closest("label");
    if (label) message.prepend(element("strong", `${label.firstChild.textContent.trim()}: `));
    control.setAttribute("aria-invalid", "true");
    control.setAttribute("aria-describedby", id);
    (control.closest(".fields") ?? control).append(message);
    control.closest("details")?.setAttribute("open", "");
  }
}

export function clearProblems(container) {
  for (const message of container.querySelectorAll(".problem")) message.remove();
  for (const control of container.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.removeAttribute("aria-describedby");
  }
}
