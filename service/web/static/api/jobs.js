// Following a job, and running an operation at once or as a job, whichever the service asks for.

import { JSON_TYPE, Problem, send } from "./http.js";

const RETRY_MILLISECONDS = 2000;
const isOutage = (error) => error.code === "unreachable" || error.status >= 502;

/** Resolves to the job's result. `report(text, percent)` hears of its progress. */
export async function resultOf(id, { signal, report, ...form }) {
  for (let wait = 0; ; wait = 1) {
    let job;
    try {
      job = await send("GET", `/jobs/${id}?wait=${wait}`, { signal });
    } catch (error) {
      if (!isOutage(error)) throw error;
      // A job outlives a restart of the service, so keep asking.
      report("The service is not answering. Still trying…");
      await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
      continue;
    }
    if (job.status === "accepted") report("Waiting for a worker…");
    else if (job.status === "running") report(`Running as a job: ${job.progress}%`, job.progress);
    else return send("GET", `/jobs/${id}/result`, { signal, ...form }); // or the job's own problem
  }
}

export const cancelJob = (id) => send("DELETE", `/jobs/${id}`, { keepalive: true });

/** Resolves to `{result, call}`, where `call` is what `curlCommand` needs to repeat it. */
export async function compute(path, body, { signal, report, accept = JSON_TYPE, asFile }) {
  const call = { path, body, accept };
  try {
    return { result: await send("POST", path, { body, accept, asFile, signal }), call };
  } catch (error) {
    if (!(error instanceof Problem && error.code === "use-a-job")) throw error;
  }
  // Sent without the signal: a job whose id never arrived could not be cancelled.
  const { id } = await send("POST", `${path}/jobs`, { body });
  // Nobody will see the result now. If this fails too, the job just runs on and expires.
  const abandon = () => cancelJob(id).catch(() => {});
  addEventListener("pagehide", abandon);
  try {
    const result = await resultOf(id, { signal, report, accept, asFile });
    return { result, call: { ...call, asJob: true } };
  } finally {
    removeEventListener("pagehide", abandon);
    if (signal.aborted) abandon();
  }
}
