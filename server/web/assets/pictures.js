// A job's pictures. fwid draws each for the width that it has here.

import { get, Refusal } from "./api.js";
import { element, notice } from "./dom.js";

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

class Card {
  /** The request whose answer is on show. */
  shown = "";
  #image;
  #panels = element("div", { class: "panels" });

  constructor(picture) {
    this.picture = picture;
    this.#image = element("img", { alt: picture.title });
    this.root = element(
      "figure",
      { id: picture.name, class: picture.wide ? "card wide" : "card" },
      element("h2", {}, picture.title),
      this.#panels,
      element("figcaption", {}, picture.caption),
    );
  }

  request({ checkpoint, iteration, position }) {
    const query = new URLSearchParams({
      width: clamp(this.#panels.clientWidth, 240, 1600),
      ratio: clamp(devicePixelRatio, 1, 3),
      checkpoint,
      ...(this.picture.sliced ? position : {}),
      ...(iteration !== null && ["model", "update"].includes(this.picture.name) ? { iteration } : {}),
    });
    return `pictures/${this.picture.name}?${query}`;
  }

  /** The old picture stays until the new one is ready, so nothing flickers. */
  async load(job, request) {
    try {
      const image = element("img", { alt: this.picture.title, "data-request": request });
      image.src = URL.createObjectURL(await (await get(`jobs/${job}/${request}`)).blob());
      await image.decode();
      this.close();
      this.#image = image;
      this.#panels.replaceChildren(image);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.#panels.replaceChildren(notice(`This cannot be drawn: ${error.message}`));
    }
    this.shown = request;
  }

  close() {
    URL.revokeObjectURL(this.#image.src);
  }
}

export class Pictures {
  root = element("div", { class: "pictures" });
  #cards = [];
  #job;
  #view = null;
  #next = 0;
  #loading = false;

  constructor(job) {
    this.#job = job;
  }

  /** Lays out the pictures that the job now has. */
  list(pictures) {
    const names = (list) => list.map((picture) => picture.name).join();
    const old = this.#cards;
    if (names(pictures) === names(old.map((card) => card.picture))) return;
    this.#cards = pictures.map((picture) => old.find((card) => card.picture.name === picture.name) ?? new Card(picture));
    this.root.replaceChildren(...this.#cards.map((card) => card.root));
  }

  /**
   * Loads whatever is out of date, one picture at a time and in turn, so that neither a fast job nor
   * a dragged slider builds up a queue. `urgent` starts again from the first picture.
   */
  async show(view, urgent) {
    this.#view = view;
    if (urgent) this.#next = 0;
    if (this.#loading) return;
    this.#loading = true;
    try {
      for (let card; (card = this.#nextStale()); ) await card.load(this.#job, card.request(this.#view));
    } catch {
      // The connection is down; the next refresh tries again.
    }
    this.#loading = false;
  }

  #nextStale() {
    const inTurn = [...this.#cards.slice(this.#next), ...this.#cards.slice(0, this.#next)];
    const stale = inTurn.find((card) => card.shown !== card.request(this.#view));
    this.#next = this.#cards.indexOf(stale) + 1;
    return stale;
  }

  close() {
    for (const card of this.#cards.splice(0)) card.close();
  }
}
