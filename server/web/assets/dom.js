// Building elements and showing values. Strings only ever become text nodes or attribute values.

/** Children that are null or false are left out. */
export function element(tag, attributes, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat().filter((child) => child !== null && child !== false);

/** Gives `parent` these children, but keeps what is unchanged, and with it focus and selection. */
export function patch(parent, ...children) {
  const wanted = present(children);
  wanted.forEach((fresh, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(fresh);
    else if (!old.cloneNode().isEqualNode(fresh.cloneNode())) old.replaceWith(fresh);
    else patch(old, ...fresh.childNodes);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

export const badge = (state) => element("span", { class: "state", "data-state": state }, state);
/** A finished inversion shows its verdict, so that a wrong model is never plain green. */
export const jobBadge = (job) =>
  job.verdict ? element("span", { class: "state", "data-state": job.verdict }, `${job.state} · ${job.verdict}`) : badge(job.state);
export const notice = (text) => element("p", { class: "notice" }, text);

export function showDuration(seconds) {
  if (seconds === null) return "";
  const whole = Math.max(0, Math.round(seconds));
  const minutes = Math.round(whole / 60);
  const hours = Math.round(whole / 3600);
  if (whole < 90) return `${whole} s`;
  if (minutes < 60) return `${minutes} min`;
  if (hours < 48) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

export function showMisfit(value) {
  if (value === null) return "";
  const plain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e4);
  return plain ? value.toPrecision(4) : value.toExponential(3);
}

const dayAndTime = { month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
const toMinutes = new Intl.DateTimeFormat([], dayAndTime);
const toSeconds = new Intl.DateTimeFormat([], { ...dayAndTime, second: "2-digit" });
export const showTime = (seconds) => toMinutes.format(1000 * seconds);
export const showExactTime = (seconds) => toSeconds.format(1000 * seconds);

/** By iterations for an inversion, and by shots for the other kinds. */
export function progressOf(job) {
  const [done, all] = job.kind === "invert" ? [job.iteration, job.iterations] : [job.shots_done, job.shots];
  const value = job.state === "done" ? 1 : done / Math.max(all, 1);
  return { bar: element("progress", { value }), text: all > 0 ? `${done} of ${all}` : "" };
}
