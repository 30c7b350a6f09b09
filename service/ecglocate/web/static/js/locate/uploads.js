// Files as the user gives them: chosen, dropped, or a model's example.

import { getExample, ProblemError } from "../api.js";
import { html } from "../dom.js";

/** @typedef {{id: number, title: string, files: File[], example?: {model: string, truth: Site}}} Upload */

const HEADER = /\.(hea|inf)$/i;
const MOST_NAMES = 3;
let lastId = 0;

/** @param {string} name */
export const fileStem = (name) => name.replace(/\.[^.]*$/, "");

/** @param {File[]} files @returns {Upload} */
export function newUpload(files) {
  const names = files.map((file) => file.name);
  const more = names.length > MOST_NAMES ? ` and ${names.length - MOST_NAMES} more` : "";
  lastId += 1;
  return { id: lastId, title: names.slice(0, MOST_NAMES).join(", ") + more, files };
}

/** An example goes the same way as any file. @param {Card} card @param {AbortSignal} signal @returns {Promise<Upload>} */
export async function exampleUpload(card, signal) {
  const { parameters, request } = await getExample(card.name, signal);
  return {
    ...newUpload([new File([JSON.stringify(request.ecg)], "example.json")]),
    title: `Simulated example of ${card.name}`,
    example: { model: card.name, truth: parameters },
  };
}

/** Joins a header and its signal files that come one after the other; other files stand alone.
 * @param {Upload | null} unread @param {File[]} files @param {string} complaint What the server said that it lacks. */
export function joinedFiles(unread, files, complaint = "") {
  const old = unread?.files ?? [];
  /** @param {File} one @param {File} other */
  const arePair = (one, other) =>
    HEADER.test(one.name) !== HEADER.test(other.name) &&
    (fileStem(one.name).toLowerCase() === fileStem(other.name).toLowerCase() ||
      complaint.includes(`'${other.name}'`));
  const isNew = files.every((file) => old.every(({ name }) => name !== file.name));
  return isNew && old.some((one) => files.some((other) => arePair(one, other))) ? [...old, ...files] : files;
}

/** Throws if a file is gone, changed or a folder: an upload would then fail as if the server were down.
 * @param {Upload} upload */
export async function checkReadable({ files }, wasRead = false) {
  for (const file of files) {
    await (file.size ? file.slice(0, 1) : file).arrayBuffer().catch(() => {
      const detail = wasRead
        ? `The file has changed or moved since you chose it: ${file.name}. Choose it again.`
        : `${file.name} cannot be opened. If it is a folder, drop the files in it, or a zip.`;
      throw new ProblemError({ status: 422, code: wasRead ? "file_changed" : "unreadable_file", detail });
    });
  }
}

/** Makes a file input. @param {(files: File[]) => void} onFiles @param {import("../dom.js").Attributes} attributes */
export function fileChooser(onFiles, attributes = {}) {
  const input = html("input", { type: "file", multiple: true, ...attributes });
  input.addEventListener("change", () => {
    const files = [...(input.files ?? [])];
    // Or choosing the same file again would do nothing.
    input.value = "";
    if (files.length > 0) onFiles(files);
  });
  return input;
}

/** Takes the files that are dropped on `target`, but for those that a zone inside it takes.
 * @param {HTMLElement} target @param {(files: File[]) => void} onFiles @param {HTMLElement} lit What lights up. */
export function takeDrops(target, onFiles, lit = target) {
  target.addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    event.stopPropagation();
    lit.classList.add("hovered");
  });
  target.addEventListener("dragleave", () => lit.classList.remove("hovered"));
  target.addEventListener("drop", (event) => {
    lit.classList.remove("hovered");
    const files = [...(event.dataTransfer?.files ?? [])];
    if (files.length === 0) return;
    event.preventDefault();
    event.stopPropagation();
    onFiles(files);
  });
}
