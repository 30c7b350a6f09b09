// Keeping an answer: as JSON, as a printed report, or as the heart's map for other programs.

import { Activity } from "../activity.js";
import { getMap, ProblemError } from "../api.js";
import { button, html, saveFile } from "../dom.js";
import { cardLink } from "../models.js";
import { isLocated } from "./verdict.js";

/** @import { Provenance } from "./answer.js" */

const MAP_FORMATS = { vtp: "For ParaView", ply: "For mapping systems and mesh viewers" };

/** @param {Card} card @param {Result} result @param {Provenance} provenance */
export function answerActions(card, result, { fileStem }) {
  const json = () => new Blob([JSON.stringify(result)], { type: "application/json" });
  return html(
    "div",
    { class: "actions" },
    button("Download JSON", () => saveFile(`${fileStem}.json`, json())),
    button("Print report", () => print()),
    cardLink(card),
  );
}

/** Offers the map as a file, where the answer has one to give. @param {Result} result @param {Provenance} provenance */
export function mapExport(result, { fileStem, jobId }) {
  if (!isLocated(result) || !result.map || (result.referenced && !result.referenced.position_cm)) return null;
  const activity = new Activity();
  /** @param {string} format */
  const save = (format) =>
    activity.run(async ({ report, signal }) => {
      report("Exporting");
      const content = await getMap(jobId, format, signal).catch((error) => {
        if (!(error instanceof ProblemError && error.problem.code === "unknown_job")) throw error;
        throw new ProblemError({
          ...error.problem,
          detail: "The server no longer keeps this answer. Fit it again, and export that.",
        });
      });
      saveFile(`${fileStem}.${format}`, content);
    });
  const buttons = Object.entries(MAP_FORMATS).map(([format, title]) =>
    button(`.${format}`, () => save(format), { title, "aria-label": `Export the map as .${format}` }),
  );
  const words = `Export the map, in mm${result.referenced ? " in the references' frame" : ""}:`;
  return html("div", { class: "export unprinted" }, html("p", {}, words, ...buttons), activity.element);
}
