// The page of one job.

import { getJson } from "./api.js";
import { jobBadge, element, notice, patch, progressOf, showDuration, showExactTime, showMisfit, showTime } from "./dom.js";
import { Pictures } from "./pictures.js";

const AXES = { x: "x", y: "y", z: "Depth" };
const MOST_LOG_LINES = 2000;

/** In the unit of the pictures' axes: the largest in which the grid reaches 0.1. */
function showPosition(metres, { origin, shape, spacing }) {
  const ends = origin.flatMap((first, i) => [first, first + (shape[i] - 1) * spacing[i]]);
  const farthest = Math.max(...ends.map(Math.abs));
  const [size, unit] = farthest >= 100 ? [1000, "km"] : farthest >= 0.1 ? [1, "m"] : [0.001, "mm"];
  return `${Number((metres / size).toFixed(4))} ${unit}`;
}

function summary(job) {
  const inverts = job.kind === "invert";
  const progress = progressOf(job);
  const coreSeconds = Object.values(job.timing ?? {}).reduce((sum, seconds) => sum + seconds, 0);
  const facts = Object.entries({
    [inverts ? "Iteration" : "Shots"]: progress.text,
    Stage: inverts && job.stages > 1 ? `${job.stage} of ${job.stages}` : "",
    Misfit: showMisfit(job.misfit),
    "Of the batch's start": job.relative_misfit === null ? "" : `${(100 * job.relative_misfit).toFixed(1)}%`,
    "Time left": showDuration(job.seconds_left),
    Elapsed: job.started === null ? "" : showDuration((job.finished ?? Date.now() / 1000) - job.started),
    "Core time": coreSeconds > 0 ? showDuration(coreSeconds) : "",
    Pools: job.finished === null ? String(job.pools) : "",
  }).filter(([, value]) => value !== "");
  const doing = [job.activity, `${job.shots_done} of ${job.shots} shots`].filter(Boolean).join(" · ");
  const fact = (attributes, name, value) => element("div", attributes, element("dt", {}, name), element("dd", {}, value));
  return [
    element(
      "header",
      { class: "heading" },
      element("h1", {}, job.name),
      jobBadge(job),
      element("p", {}, `Job ${job.id} · ${job.kind} · submitted by ${job.user}, ${showTime(job.submitted)}`),
    ),
    ...(job.verdict ? [element("p", { class: "verdict card" }, job.verdict_reasons.join(" "))] : []),
    element(
      "dl",
      { class: "facts card" },
      facts.map(([name, value]) => fact({}, name, value)),
      job.finished === null && fact({ class: "course" }, doing, progress.bar),
    ),
    ...[job.reason, ...job.warnings].filter(Boolean).map(notice),
  ];
}

function slider(name, label, onInput) {
  const input = element("input", { id: `slider-${name}`, type: "range", min: 0 });
  const output = element("output", {});
  const root = element("div", { class: `slider ${name}`, hidden: "" }, element("label", { for: input.id }, label), input, output);
  input.addEventListener("input", () => onInput(input.valueAsNumber));
  return {
    root,
    set(index, count, text) {
      root.hidden = count < 2;
      Object.assign(input, { max: count - 1, value: index, ariaValueText: text });
      output.textContent = text;
    },
  };
}

export class JobPage {
  #id;
  #details = null;
  #closed = false;
  /** Null follows the latest. */
  #iteration = null;
  /** The node of each slice that has been moved. */
  #nodes = {};
  #lastLine = 0;
  #summary = element("div", {});
  #log = element("pre", { id: "log", class: "log", tabindex: 0 });
  #latest = element("button", { id: "latest" }, "Latest");
  #sliders = {};
  #controls;
  #pictures;

  constructor(id) {
    this.#id = id;
    this.#pictures = new Pictures(id);
    const choose = (index) => {
      const { models } = this.#details;
      this.#iteration = index < models.length - 1 ? models[index] : null;
      this.#showView(true);
    };
    this.#sliders.iteration = slider("iteration", "Iteration", choose);
    this.#sliders.iteration.root.append(this.#latest);
    this.#latest.addEventListener("click", () => choose(Infinity));
    for (const [axis, label] of Object.entries(AXES)) {
      this.#sliders[axis] = slider(axis, label, (node) => {
        this.#nodes[axis] = node;
        this.#showView(true);
      });
    }
    this.#controls = element("div", { class: "controls card" }, Object.values(this.#sliders).map(({ root }) => root));
    this.root = element(
      "div",
      { hidden: "" },
      this.#summary,
      element("div", {}, this.#controls, this.#pictures.root),
      element("section", { class: "card" }, element("h2", {}, "Log"), this.#log),
    );
  }

  async refresh() {
    const details = await getJson(`jobs/${this.#id}`);
    if (this.#closed) return;
    this.#details = details;
    this.root.hidden = false;
    document.title = `${details.job.name} · otfwi`;
    patch(this.#summary, summary(details.job));
    this.#pictures.list(details.pictures);
    this.#showView(false);
    await this.#readLog();
  }

  #showView(urgent) {
    const { job, models, grid } = this.#details;
    // The chosen model may have been thinned out since.
    const index = models.findLastIndex((kept) => kept <= (this.#iteration ?? Infinity));
    this.#sliders.iteration.set(index, models.length, String(models[index]));
    this.#latest.disabled = this.#iteration === null;

    const position = {};
    const volume = grid !== null && grid.shape[1] > 1;
    for (const [i, axis] of volume ? Object.keys(AXES).entries() : []) {
      const node = this.#nodes[axis] ?? Math.round((grid.shape[i] - 1) / 2);
      position[axis] = grid.origin[i] + node * grid.spacing[i];
      this.#sliders[axis].set(node, grid.shape[i], showPosition(position[axis], grid));
    }
    this.#controls.hidden = !volume && models.length < 2;
    const iteration = this.#iteration === null ? null : models[index];
    this.#pictures.show({ checkpoint: job.checkpoint, iteration, position }, urgent);
  }

  async #readLog() {
    const log = this.#log;
    for (;;) {
      const { lines } = await getJson(`jobs/${this.#id}/log?after=${this.#lastLine}`);
      if (lines.length === 0) return;
      const atEnd = log.scrollTop + log.clientHeight > log.scrollHeight - 20;
      for (const { time, text } of lines) {
        log.append(element("div", {}, element("time", {}, showExactTime(time)), element("span", {}, text)));
      }
      this.#lastLine = lines.at(-1).number;
      while (log.childElementCount > MOST_LOG_LINES) log.firstChild.remove();
      if (atEnd) log.scrollTop = log.scrollHeight;
      if (lines.length < 1000) return;
    }
  }

  close() {
    this.#closed = true;
    this.#pictures.close();
  }
}
