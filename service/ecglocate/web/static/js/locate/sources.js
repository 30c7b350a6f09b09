// Where a recording comes from: dropped files, chosen files, or a model's example.

import { getExample, ProblemError } from "../api.js";
import { button, byId, html } from "../dom.js";
import { subject } from "../format.js";

/** @typedef {{title: string, files: File[], example?: {model: string, truth: Site}}} Source */

/** @param {(files: File[]) => void} onFiles */
export function listenForFiles(onFiles) {
  const input = byId("files", HTMLInputElement);
  const zone = byId("drop", HTMLElement);
  input.addEventListener("change", () => {
    const files = [...(input.files ?? [])];
    // Or choosing the same file again would do nothing.
    input.value = "";
    if (files.length > 0) onFiles(files);
  });
  // The whole window takes the drop, as a near miss would have the browser open the file.
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    zone.classList.add("hovered");
  });
  addEventListener("dragleave", () => zone.classList.remove("hovered"));
  addEventListener("drop", (event) => {
    zone.classList.remove("hovered");
    const files = [...(event.dataTransfer?.files ?? [])];
    if (files.length === 0) return;
    event.preventDefault();
    location.hash = "locate";
    onFiles(files);
  });
}

/** @param {File[]} files @returns {Promise<Source>} */
export async function fileSource(files) {
  for (const file of files) {
    // Uploading a folder fails just as if the server were down.
    await (file.size ? file.slice(0, 1) : file).arrayBuffer().catch(() => {
      const detail = `${file.name} cannot be opened. If it is a folder, drop the files in it, or a zip.`;
      throw new ProblemError({ status: 422, code: "unreadable_file", detail });
    });
  }
  return { title: files.map((file) => file.name).join(", "), files };
}

/** An example goes the same way as any file. @param {Card} card @param {AbortSignal} signal @returns {Promise<Source>} */
export async function exampleSource(card, signal) {
  const { parameters, request } = await getExample(card.name, signal);
  return {
    title: `Simulated example of ${card.name}`,
    files: [new File([JSON.stringify(request.ecg)], "example.json")],
    example: { model: card.name, truth: parameters },
  };
}

/** @param {Card} card @param {string} kicker @param {() => void} onClick */
export function modelButton(card, kicker, onClick) {
  const element = button(html("small", {}, kicker), onClick, {
    class: card.population ? "choice whole" : "choice",
    title: card.summary,
  });
  element.append(
    html("strong", {}, subject(card)),
    html("span", {}, `${card.name} · ${card.leads.length} leads`),
  );
  return element;
}
