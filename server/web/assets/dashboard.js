// Chooses the page from the address, and keeps it fresh while it can be seen.

import { Refusal } from "./api.js";
import { element } from "./dom.js";
import { JobPage } from "./job.js";
import { Overview } from "./overview.js";

const REFRESH_MILLISECONDS = 2000;
const view = document.getElementById("view");
const connection = document.getElementById("connection");
let page = null;

function showConnection(text, lost = false) {
  if (connection.textContent !== text) connection.textContent = text;
  connection.classList.toggle("lost", lost);
}

function showMessage(id, title, ...text) {
  page.close();
  page = null;
  document.title = "otfwi";
  showConnection("");
  view.replaceChildren(element("section", { id, class: "card message" }, element("h1", {}, title), element("p", {}, text)));
}

function explain(error) {
  if (error instanceof Refusal && error.status === 401) {
    const command = element("code", {}, "fwictl dashboard");
    showMessage("locked", "This page needs a token", "Run ", command, " and open the link that it prints.");
  } else if (error instanceof Refusal && error.status === 404) {
    showMessage("missing", "No such job", "It may have been removed. ", element("a", { href: "#/" }, "See all jobs."));
  } else {
    showConnection(error instanceof Refusal ? error.message : "Reconnecting…", true);
  }
}

/** Ends after a while, or when the tab is shown or hidden. */
function pause() {
  return new Promise((resolve) => {
    const timer = document.hidden ? null : setTimeout(end, REFRESH_MILLISECONDS);
    document.addEventListener("visibilitychange", end);
    function end() {
      clearTimeout(timer);
      document.removeEventListener("visibilitychange", end);
      resolve();
    }
  });
}

async function open() {
  page?.close();
  const id = location.hash.match(/^#\/jobs\/(\d+)$/)?.[1];
  const opened = id ? new JobPage(id) : new Overview();
  page = opened;
  view.replaceChildren(opened.root);
  for (; page === opened; await pause()) {
    try {
      await opened.refresh();
      if (page === opened) showConnection("Live");
    } catch (error) {
      if (page === opened) explain(error);
    }
  }
}

addEventListener("hashchange", open);
open();
