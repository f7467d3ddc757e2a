// The list of jobs and pools.

import { getJson } from "./api.js";
import { badge, jobBadge, element, patch, progressOf, showDuration, showMisfit, showTime } from "./dom.js";

const jobLink = (id, text) => element("a", { href: `#/jobs/${encodeURIComponent(id)}` }, text);
const quiet = (...text) => element("p", { class: "quiet" }, ...text);

const JOB_COLUMNS = {
  Job: (job) => [
    jobLink(job.id, `${job.id} · ${job.name}`),
    job.reason !== "" && element("small", {}, job.reason.replace(/^(.{160}).+/su, "$1…")),
  ],
  State: (job) => jobBadge(job),
  Progress: (job) => Object.values(progressOf(job)),
  Misfit: (job) => showMisfit(job.misfit),
  "Time left": (job) => showDuration(job.seconds_left),
  Kind: (job) => job.kind,
  User: (job) => job.user,
  Submitted: (job) => showTime(job.submitted),
};

const POOL_COLUMNS = {
  Pool: (pool) => pool.name,
  State: (pool) => badge(pool.state),
  Job: (pool) => (pool.job === null ? "" : jobLink(pool.job, pool.job)),
  "Ranks × threads": (pool) => `${pool.ranks} × ${pool.threads}`,
  Memory: (pool) => `${(pool.memory_bytes / 1e9).toFixed(1)} GB`,
  Shots: (pool) => pool.shots_done.toLocaleString(),
  "Shots/min": (pool) => pool.shots_per_minute?.toFixed(pool.shots_per_minute < 100 ? 1 : 0) ?? "",
  "Time left": (pool) => showDuration(pool.seconds_left),
};

function table(id, columns, items) {
  const heads = Object.keys(columns).map((label) => element("th", {}, label));
  const cells = (item) =>
    Object.entries(columns).map(([label, show]) => element("td", { "data-label": label }, show(item) || null));
  return element(
    "table",
    { id },
    element("thead", {}, element("tr", {}, heads)),
    element("tbody", {}, items.map((item) => element("tr", {}, cells(item)))),
  );
}

export class Overview {
  root = element("div", {});
  #finished = 20;

  constructor() {
    document.title = "otfwi";
    this.root.addEventListener("click", (event) => {
      if (event.target.id !== "older") return;
      this.#finished = Math.min(5 * this.#finished, 10_000);
      event.target.disabled = true;
    });
  }

  async refresh() {
    const asked = this.#finished;
    const { jobs, pools, notes } = await getJson(`jobs?finished=${asked}`);
    const ended = jobs.filter((job) => job.finished !== null).reverse();
    const active = jobs.filter((job) => job.finished === null).reverse();
    patch(
      this.root,
      element(
        "section",
        { class: "card" },
        element("h2", {}, "Jobs"),
        jobs.length > 0
          ? table("jobs", JOB_COLUMNS, [...active, ...ended])
          : quiet("There are none yet. ", element("code", {}, "fwictl submit JOB.toml"), " queues one."),
        ended.length === asked && element("button", { id: "older" }, "Show older jobs"),
      ),
      element(
        "section",
        { class: "card" },
        element("h2", {}, "Pools"),
        pools.length > 0 ? table("pools", POOL_COLUMNS, pools) : quiet("None is connected."),
        notes.map((note) => quiet(note)),
      ),
    );
  }

  close() {}
}
