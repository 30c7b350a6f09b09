// Compiled against the types that are generated from openapi.json, and run by test_typescript_client.py.
import createClient from "openapi-fetch";
import type { components, paths } from "./schema.js";

declare const process: { argv: string[] };
const [url, idleUrl, key] = process.argv.slice(2);
const headers = { Authorization: `Bearer ${key}` };
const client = createClient<paths>({ baseUrl: url, headers });
const idle = createClient<paths>({ baseUrl: idleUrl, headers });

function ok<T>(answer: { data?: T; error?: components["schemas"]["Problem"] }): T {
  if (answer.data === undefined) throw new Error(answer.error?.detail);
  return answer.data;
}

const model = "stimulus-2d";
const { ecg } = ok(await client.POST("/forward", { body: { model, parameters: { x: 1.2, y: 0.3 } } }));
const body = { model, ecg, options: { calibrated: true } };
const inverted = ok(await client.POST("/invert", { body, params: { query: { wait: 100 } } }));

const uploaded = ok(
  await client.POST("/invert/file", {
    params: { query: { wait: 0 } },
    body: { model, files: [JSON.stringify(ecg)] },
    bodySerializer(fields) {
      const form = new FormData();
      for (const content of fields.files) form.append("files", new Blob([content]), "beat.json");
      form.append("model", fields.model ?? "");
      return form;
    },
  }),
);
const polled = ok(await client.GET("/jobs/{id}", { params: { path: { id: uploaded.id }, query: { wait: 100 } } }));

const queued = ok(await idle.POST("/invert", { body, params: { query: { wait: 0 } } }));
const cancelled = ok(await idle.DELETE("/jobs/{id}", { params: { path: { id: queued.id } } }));

const { version } = ok(await client.GET("/models/{name}", { params: { path: { name: model } } }));
const reference = "typescript";
const batch = ok(
  await client.POST("/invert/batch", {
    body: { model, model_version: version, reference, files: [JSON.stringify(ecg), "?"] },
    bodySerializer({ files, ...fields }) {
      const form = new FormData();
      files.forEach((content, index) => form.append("files", new Blob([content]), index ? "junk.txt" : "beat.json"));
      for (const [name, value] of Object.entries(fields)) form.append(name, String(value));
      return form;
    },
  }),
);
ok(await client.GET("/jobs/{id}", { params: { path: { id: batch.jobs[0].id }, query: { wait: 100 } } }));
const listed = ok(await client.GET("/jobs", { params: { query: { reference, status: "succeeded" } } }));
const firstPage = ok(await client.GET("/jobs", { params: { query: { limit: 1 } } }));
const nextPage = ok(await client.GET("/jobs", { params: { query: { cursor: firstPage.next_cursor ?? "" } } }));
const pinned = await client.POST("/invert", { body: { ...body, model_version: "older" } });
const missing = await client.GET("/jobs/{id}", { params: { path: { id: "none" } } });

console.log(
  JSON.stringify({
    inverted: inverted.result?.parameters,
    uploaded: uploaded.status,
    polled: polled.result?.parameters,
    cancelled: cancelled.status,
    batch: [batch.jobs[0].name, batch.refused[0].code],
    listed: listed.jobs.map((job) => [job.reference, Date.parse(job.created_at ?? "") <= Date.parse(job.ended_at ?? "")]),
    nextPage: nextPage.jobs.find((job) => job.id === uploaded.id)?.status,
    pinned: pinned.error?.code,
    missing: missing.error?.code,
  }),
);
