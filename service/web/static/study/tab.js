// Runs a study as a job, and finds that job again when the page is loaded.

import { JSON_TYPE, send } from "../api/http.js";
import { cancelJob, resultOf } from "../api/jobs.js";
import { Panel } from "../ui/panel.js";
import { remembered } from "../ui/storage.js";
import { studyResults } from "./results.js";
import { fillForm, setUpForm, studyOf } from "./settings.js";

const PATH = "/monte-carlo";
const lastStudy = remembered("localStorage", "pfar.study");

export function setUpStudyTab() {
  const panel = new Panel("monte-carlo");
  const { form } = panel;
  let isRunning = false;

  function setRunning(value) {
    isRunning = value;
    // Not `disabled`, which would take the keyboard's focus away.
    form.querySelector("button.primary").setAttribute("aria-disabled", value);
  }

  /** `submitted` resolves to the job's id. */
  async function follow(body, submitted) {
    async function work(task) {
      const id = await submitted;
      lastStudy.set({ id, body });
      try {
        const result = await resultOf(id, task);
        return {
          result,
          call: {
            path: PATH,
            body: { ...body, seed: result.seed },
            accept: JSON_TYPE,
            asJob: true,
          },
        };
      } catch (error) {
        if (["job-not-found", "job-dismissed"].includes(error.code)) lastStudy.set(null);
        throw error;
      }
    }
    async function cancel() {
      await cancelJob(await submitted);
      lastStudy.set(null);
    }
    setRunning(true);
    await panel.run("Starting…", work, studyResults, cancel);
    setRunning(false);
  }

  setUpForm(form);
  form.addEventListener("submit", () => {
    if (isRunning) return; // or the earlier job would run on unseen
    const body = studyOf(form);
    follow(
      body,
      send("POST", `${PATH}/jobs`, { body }).then((job) => job.id),
    );
  });

  const earlier = lastStudy.get();
  if (earlier) {
    fillForm(form, earlier.body);
    follow(earlier.body, earlier.id);
  }
}
