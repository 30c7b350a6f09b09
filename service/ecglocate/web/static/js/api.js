// The public routes. Every failure becomes a ProblemError.

import { askForKey, keyHeaders } from "./key.js";

export class ProblemError extends Error {
  /** @param {Partial<Problem> & {code: string, detail: string}} problem */
  constructor(problem, retryAfterS = 0) {
    super(problem.detail);
    this.problem = problem;
    this.retryAfterS = retryAfterS;
  }

  /** Whether the same request would be refused again. */
  get isAboutInput() {
    return this.problem.status === 413 || this.problem.status === 422;
  }
}

/** @param {Response} response */
async function readProblem(response) {
  // A proxy in between answers with pages of its own.
  const problem = response.headers.get("Content-Type")?.startsWith("application/problem+json")
    ? await response.json()
    : { status: response.status, code: "http_error", detail: `The server answered ${response.status}.` };
  return new ProblemError(problem, Number(response.headers.get("Retry-After")) || 0);
}

/** @param {string} path @param {RequestInit} options */
async function send(path, options) {
  for (;;) {
    const response = await fetch(path, { ...options, headers: keyHeaders() }).catch(() => {
      options.signal?.throwIfAborted();
      throw new ProblemError({ code: "unreachable", detail: "The server does not answer. Is it running?" });
    });
    if (response.ok) return response;
    if (response.status !== 401) throw await readProblem(response);
    await askForKey();
  }
}

/** @param {string} path @param {RequestInit} options @returns {Promise<unknown>} */
const request = async (path, options) => (await send(path, options)).json();

/** @param {object} body */
const asJson = (body) => ({ method: "POST", body: JSON.stringify(body) });

/** @typedef {Record<string, string | number | boolean>} Fields An empty string is left out. */

/** @param {File[]} files @param {Fields} fields @param {File[]} baselineFiles */
function asForm(files, fields, baselineFiles = []) {
  const body = new FormData();
  for (const file of baselineFiles) body.append("baseline_files", file);
  for (const file of files) body.append("files", file);
  for (const [name, value] of Object.entries(fields)) if (value !== "") body.append(name, String(value));
  return { method: "POST", body };
}

/** @param {AbortSignal} signal */
export const listModels = (signal) => /** @type {Promise<Card[]>} */ (request("models", { signal }));

/** @param {string} model @param {AbortSignal} signal */
export const getExample = (model, signal) =>
  /** @type {Promise<Example>} */ (request(`models/${encodeURIComponent(model)}/example`, { signal }));

/** @param {string} model @param {AbortSignal} signal */
export const getAnatomy = (model, signal) =>
  /** @type {Promise<Anatomy>} */ (request(`models/${encodeURIComponent(model)}/anatomy`, { signal }));

/** @param {string} model @param {Site} parameters */
export const forward = (model, parameters) =>
  /** @type {Promise<ForwardResponse>} */ (request("forward", asJson({ model, parameters })));

/** @param {File[]} files @param {Fields} fields @param {AbortSignal} signal */
export const readEcg = (files, fields, signal) =>
  /** @type {Promise<Reading>} */ (request("ecg/read", { ...asForm(files, fields), signal }));

/** @param {string} model @param {Ecg} ecg @param {Partial<Options>} [options] */
export const invert = (model, ecg, options) =>
  /** @type {Promise<Job>} */ (request("invert?wait=0", asJson({ model, ecg, options })));

/** @param {File[]} files @param {Fields} fields @param {File[]} [baselineFiles] */
export const invertFiles = (files, fields, baselineFiles) =>
  /** @type {Promise<Job>} */ (request("invert/file?wait=0", asForm(files, fields, baselineFiles)));

/** Answers when the job ends, or after a second. @param {string} id @param {AbortSignal} signal */
export const awaitJob = (id, signal) =>
  /** @type {Promise<Job>} */ (request(`jobs/${id}?wait=1`, { signal }));

/** Fetches a job's map as a file. @param {string} id @param {string} format @param {AbortSignal} signal */
export const getMap = async (id, format, signal) =>
  (await send(`jobs/${id}/map?format=${format}`, { signal })).blob();

/** @param {string} id */
export const deleteJob = (id) => request(`jobs/${id}`, { method: "DELETE" });
