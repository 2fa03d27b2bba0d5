// The page works without this script. It adds live updates, times in the reader's
// zone, and forms that keep the reader's place. All HTML comes from the server.
"use strict";

const pollInterval = 2000;
const patience = 10000;
const maxRows = 300;

const byID = (id) => document.getElementById(id);
const list = byID("events");
// drawn holds the server's last HTML for each region, to tell when that changes.
const drawn = new Map();
// position is where in the history the list ends. It is empty if the list is not to grow.
let position = document.body.dataset.position;
let paused = false;
let polling = Promise.resolve();
let toastTimer;

const clock = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
const day = { month: "short", day: "numeric" };
const formats = {
  clock: new Intl.DateTimeFormat(undefined, clock),
  minute: new Intl.DateTimeFormat(undefined, { ...day, ...clock }),
  second: new Intl.DateTimeFormat(undefined, { ...day, ...clock, second: "2-digit" }),
};

function showLocalTimes(root) {
  for (const element of root.querySelectorAll("[data-format]")) {
    const time = new Date(element.getAttribute("datetime") ?? element.dataset.time);
    element.textContent = formats[element.dataset.format].format(time) + (element.dataset.suffix ?? "");
  }
}

function hasSelection(element) {
  const selection = getSelection();
  return !selection.isCollapsed && selection.containsNode(element, true);
}

function isOnScreen(element) {
  const box = element.getBoundingClientRect();
  return box.bottom > 0 && box.top < innerHeight;
}

// readersPlace returns the element that must not move on the screen, if there is one.
function readersPlace() {
  const focused = document.activeElement;
  if (focused.matches(":focus-visible") && isOnScreen(focused)) {
    return focused.closest("aside") ?? focused;
  }
  const rows = [...(list?.children ?? [])].filter(isOnScreen);
  const inUse = rows.find((row) => row.querySelector("[open]") || hasSelection(row));
  if (inUse || scrollY === 0) {
    return inUse;
  }
  const above = list ?? document.querySelector("main");
  if (above.getBoundingClientRect().top >= 0) {
    return above;
  }
  return rows[0] ?? document.querySelector("aside");
}

// redraw replaces a region's content, and gives the focus back to the same control.
function redraw(fresh) {
  const region = byID(fresh.id);
  const html = fresh.innerHTML;
  if (!region || drawn.get(fresh.id) === html || hasSelection(region)) {
    return;
  }
  drawn.set(fresh.id, html);
  const focused = region.contains(document.activeElement) ? document.activeElement : null;
  showLocalTimes(fresh);
  region.replaceChildren(...fresh.childNodes);
  if (focused) {
    (byID(focused.id) ?? region.closest("[tabindex]"))?.focus({ preventScroll: true });
  }
}

// addRows puts new events on top, and drops the oldest. It returns false if they
// have to wait, because the list is full and the reader is in it.
function addRows(fresh, place) {
  const rows = [...fresh.children].filter((row) => !byID(row.id));
  const leaving = [...list.children].slice(maxRows - rows.length);
  if (leaving.some((row) => row.contains(place) || row.contains(document.activeElement))) {
    return false;
  }
  showLocalTimes(fresh);
  rows.forEach((row) => row.classList.add("arrived"));
  list.prepend(...rows);
  leaving.forEach((row) => row.remove());
  if (leaving.length > 0) {
    byID("older").hidden = false;
    byID("older").querySelector("a").href = [...list.querySelectorAll("[data-older]")].at(-1).dataset.older;
  }
  if (rows.length > 0) {
    byID("no-events")?.remove();
  }
  return true;
}

function applyUpdate(update) {
  const place = readersPlace();
  const top = place?.getBoundingClientRect().top;
  update.querySelectorAll("[data-region]").forEach(redraw);
  const rows = update.getElementById("events");
  if (rows && addRows(rows, place)) {
    position = rows.dataset.position;
  }
  const moved = place?.isConnected ? place.getBoundingClientRect().top - top : 0;
  if (moved !== 0) {
    document.body.style.minHeight = `${scrollY + moved + innerHeight}px`; // A short page could not scroll.
    scrollBy(0, moved);
  }
}

function showOffline(reason) {
  const text = byID("offline").querySelector("strong");
  if (text.textContent !== reason) {
    text.textContent = reason;
  }
  byID("offline").hidden = reason === "";
  document.body.classList.toggle("is-offline", reason !== "");
}

async function fetchUpdate() {
  const address = new URL(document.body.dataset.live, location.href);
  if (position) {
    address.searchParams.set("after", position);
  }
  let update;
  try {
    const response = await fetch(address, { signal: AbortSignal.timeout(patience) });
    if (!response.ok) {
      showOffline(response.status === 401 ? "The token has changed: get the new address with “logkarp web”." : "logkarp does not answer.");
      return;
    }
    update = new DOMParser().parseFromString(await response.text(), "text/html");
  } catch {
    showOffline("logkarp does not answer.");
    return;
  }
  showOffline("");
  applyUpdate(update);
}

// poll fetches one update, after any that is under way.
function poll() {
  polling = polling.then(fetchUpdate, fetchUpdate);
  return polling;
}

async function keepPolling() {
  try {
    if (!paused && !document.hidden) {
      await poll();
    }
  } finally {
    setTimeout(keepPolling, pollInterval);
  }
}

function toast(text) {
  byID("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byID("toast").replaceChildren(), 8000);
}

async function post(form) {
  try {
    const response = await fetch(form.action, {
      method: "POST",
      headers: { Accept: "text/plain" },
      body: new URLSearchParams(new FormData(form)),
      signal: AbortSignal.timeout(patience),
    });
    const isOurs = response.headers.get("Content-Type")?.startsWith("text/plain");
    toast(isOurs ? await response.text() : `That was refused, with status ${response.status}.`);
  } catch {
    toast("logkarp does not answer.");
  }
  await poll();
}

document.addEventListener("submit", (event) => {
  if (event.target.method === "post") {
    event.preventDefault();
    post(event.target);
  }
});

// An address that is shared reads better without empty filters.
document.querySelector(".filters")?.addEventListener("formdata", ({ formData }) => {
  [...formData].filter(([, value]) => value === "").forEach(([name]) => formData.delete(name));
});

byID("pause").hidden = false;
byID("pause").addEventListener("click", () => {
  paused = !paused;
  byID("pause").textContent = paused ? "Resume" : "Pause";
  byID("pause").ariaLabel = `${byID("pause").textContent} live updates`;
  byID("pause").classList.toggle("primary", paused);
});

document.querySelectorAll("[data-region]").forEach((region) => drawn.set(region.id, region.innerHTML));
showLocalTimes(document);
byID("zone").textContent = formats.clock.resolvedOptions().timeZone;
setTimeout(keepPolling, pollInterval);
