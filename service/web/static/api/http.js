// One request to the service. Every failure but a cancellation becomes a Problem.

import { currentKey, replaceKey } from "./key.js";

export const JSON_TYPE = "application/json";
export const CSV_TYPE = "text/csv";

export class Problem extends Error {
  constructor({ detail, code, status = 0, errors = [] }) {
    super(detail);
    Object.assign(this, { code, status, errors });
  }
}

/** Relative to the page, so that a proxy may serve both under a prefix. */
export const urlOf = (path) => new URL(`.${path}`, document.baseURI).href;

async function fileOf(response) {
  const codesIn = (header) => response.headers.get(header)?.split(",") ?? [];
  const warnings = codesIn("PFAR-Warnings").map((code) => ({
    code,
    severity: codesIn("PFAR-Notes").includes(code) ? "note" : "warning",
  }));
  return Object.assign(await response.blob(), { warnings });
}

/**
 * `body` is FormData, or anything to send as JSON. Resolves to parsed JSON or, for another format
 * or with `asFile`, to a Blob that has `warnings`, without messages.
 */
export async function send(method, path, { body, accept = JSON_TYPE, asFile, ...options } = {}) {
  const read = accept === JSON_TYPE && !asFile ? (response) => response.json() : fileOf;
  const isJson = body !== undefined && !(body instanceof FormData);
  for (;;) {
    const key = currentKey();
    const headers = { Accept: accept };
    if (isJson) headers["Content-Type"] = JSON_TYPE;
    if (key) headers.Authorization = `Bearer ${key}`;
    const request = { method, headers, body: isJson ? JSON.stringify(body) : body, ...options };
    let problem;
    try {
      const response = await fetch(urlOf(path), request);
      if (response.ok) return await read(response);
      problem = await problemOf(response);
    } catch {
      options.signal?.throwIfAborted();
      const detail = "The service did not answer in full. Check that it is running, and try again.";
      throw new Problem({ code: "unreachable", detail });
    }
    if (problem.status !== 401 || !(await replaceKey(key, problem.message))) throw problem;
  }
}

async function problemOf(response) {
  if (response.headers.get("Content-Type")?.startsWith("application/problem+json")) {
    return new Problem(await response.json());
  }
  const { status } = response;
  return new Problem({ status, detail: `A proxy in front of the service answered ${status}.` });
}
