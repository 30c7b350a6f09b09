// Following an inversion to its end.

import { awaitJob, deleteJob, ProblemError } from "./api.js";

/** @import { Run } from "./activity.js" */

/** @param {Job} job @param {Run} run */
async function nextState(job, run) {
  try {
    return await awaitJob(job.id, run.signal);
  } catch (error) {
    // The job goes on through a rate limit or a restart of the queue.
    if (!(error instanceof ProblemError && error.retryAfterS)) throw error;
    const pauseMs = 1000 * error.retryAfterS;
    run.report("The server is busy; still waiting");
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
    return job;
  }
}

/**
 * The submission itself is never aborted: without its id, a job could not be cancelled.
 * @param {Promise<Job>} submission @param {Run} run @returns {Promise<{jobId: string, result: Result}>}
 */
export async function finishedJob(submission, run) {
  run.report("Submitting");
  let job = await submission;
  try {
    while (job.status === "queued" || job.status === "running") {
      if (job.status === "queued") run.report("Waiting for a worker");
      else run.report("Fitting", job.progress);
      job = await nextState(job, run);
    }
    run.signal.throwIfAborted();
  } catch (error) {
    // If this fails too, the job just runs out unread.
    if (run.signal.aborted) await Promise.allSettled([deleteJob(job.id)]);
    throw error;
  }
  if (job.result) return { jobId: job.id, result: job.result };
  throw new ProblemError(job.error ?? { code: "cancelled", detail: "The job was cancelled on the server." });
}
