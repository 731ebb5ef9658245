// Polls the service and fills in the status page. The drawing of the map is in map.js.

import { RoadMap } from "./map.js";

/**
 * @typedef {import("./map.js").Trip} Trip
 *
 * @typedef {object} ClosedWindow
 * @property {string} closed_at
 * @property {number} waiting_drivers
 * @property {number} waiting_riders
 * @property {number} matched
 * @property {number} largest_component
 * @property {number} deferred_riders
 * @property {Record<string, number>} pairs Those new in this window, and those left after each pruning.
 * @property {Record<string, number>} seconds By stage.
 *
 * @typedef {object} Region
 * @property {string} name
 * @property {number} reloads
 * @property {string} currency
 * @property {number} window_s
 * @property {string | null} attribution
 * @property {number} matched
 * @property {number} waiting_riders
 * @property {number} unmatched
 * @property {number} detour_m
 * @property {ClosedWindow[]} windows Oldest first.
 * @property {Trip[]} trips Oldest first.
 *
 * @typedef {{ready: boolean, problems: string[], warnings: string[], show_trips: boolean, regions: Region[]}} Status
 * @typedef {{name: string, labels: Record<string, string>, value: number}} Sample Of the metrics.
 */

const POLL_MS = 1000;
const STATUS_TIMEOUT_MS = 5000;
const ROADS_TIMEOUT_MS = 120_000;
const ROADS_RETRY_MS = 5000;
const LOCALE = "en";
const NO_VALUE = "–";

/** @type {Status | undefined} The last answer, which stays on show while the service is unreachable. */
let status;
/** @type {Sample[] | undefined} */
let samples;
/** @type {Date | undefined} */
let answeredAt;
let connected = true;
/** @type {{region: string, reloads: number, state: "loading" | "loaded" | "failed" | "outdated"} | undefined} */
let roads;

const map = new RoadMap(element("roads"), element("trips"), { onFocus: showMatch, onZoom: showScale });

/** @param {string} id @returns {HTMLElement} */
function element(id) {
  return document.getElementById(id);
}

/**
 * Leaves unchanged text alone, so that a selection survives the next poll.
 * @param {Element} target @param {string} text
 */
function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Shows the element only when there is something to say. @param {string} id @param {string} text */
function setOptionalText(id, text) {
  setText(element(id), text);
  element(id).hidden = !text;
}

/** @param {HTMLElement} list @param {string} tag @param {string[]} texts */
function setItems(list, tag, texts) {
  const items = [...list.children];
  if (items.length === texts.length && items.every((item, i) => item.textContent === texts[i])) return;
  list.replaceChildren(...texts.map((textContent) => Object.assign(document.createElement(tag), { textContent })));
}

/** @param {number} value @returns {string} */
function formatCount(value) {
  return value.toLocaleString(LOCALE, value >= 1e8 ? { notation: "compact", maximumSignificantDigits: 3 } : {});
}

/** @param {number} value @param {string} noun @returns {string} */
function formatCountOf(value, noun) {
  return `${formatCount(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/** @param {number} value @returns {string} */
function threeDigits(value) {
  return value.toLocaleString(LOCALE, { maximumSignificantDigits: 3 });
}

/** @param {number} metres @returns {string} */
function formatDistance(metres) {
  return metres < 999.5 ? `${Math.round(metres)} m` : `${threeDigits(metres / 1000)} km`;
}

/** @param {number} seconds @returns {string} */
function formatDuration(seconds) {
  if (seconds < 1e-3) return `${Math.round(seconds * 1e6)} µs`;
  if (seconds < 1) return `${threeDigits(seconds * 1e3)} ms`;
  return seconds < 120 ? `${threeDigits(seconds)} s` : `${threeDigits(seconds / 60)} min`;
}

/** @param {Date} time @returns {string} */
function formatClock(time) {
  return time.toLocaleTimeString(LOCALE, { hourCycle: "h23" });
}

/** @param {number} cents In the currency's smallest unit. @param {string} currency @returns {string} */
function formatPrice(cents, currency) {
  if (!/^[a-z]{3}$/i.test(currency)) return `${formatCount(cents)} (${currency})`;
  const money = new Intl.NumberFormat(LOCALE, { style: "currency", currency });
  return money.format(cents / 10 ** money.resolvedOptions().maximumFractionDigits);
}

/** The region named in the address, so that a link or a reload keeps the choice. @returns {Region | undefined} */
function chosenRegion() {
  const name = new URLSearchParams(location.search).get("region");
  return status?.regions.find((region) => region.name === name) ?? status?.regions[0];
}

/** @returns {{state: string, label: string, title: string}} */
function describeHealth() {
  if (!connected) {
    const age = answeredAt ? ` These figures are from ${formatClock(answeredAt)}.` : "";
    return { state: "disconnected", label: "Disconnected", title: `The service does not answer.${age} Trying again.` };
  }
  if (!status.ready) return { state: "not-ready", label: "Not ready", title: "The service is not ready." };
  return { state: "live", label: "Live", title: "" };
}

function showHealth() {
  const { state, label, title } = describeHealth();
  const problems = connected ? [...status.problems, ...status.warnings] : [];
  document.body.classList.toggle("stale", !connected);
  element("health").dataset.state = state;
  setText(element("health"), label);
  setOptionalText("alert-title", title);
  setItems(element("problems"), "li", problems);
  element("alert").hidden = !title && problems.length === 0;
}

/** @param {Region | undefined} region */
function showRegionChoice(region) {
  const names = status?.regions.map(({ name }) => name) ?? [];
  const picker = element("region-picker");
  setItems(picker, "option", names);
  const index = names.indexOf(region?.name);
  if (picker.selectedIndex !== index) picker.selectedIndex = index;
  picker.hidden = names.length < 2;
  setOptionalText("region-name", names.length === 1 ? names[0] : "");

  const last = region?.windows.at(-1);
  const closed = last ? `, the last closed at ${formatClock(new Date(last.closed_at))}` : "";
  setText(element("cadence"), region ? `Windows of ${formatDuration(region.window_s)}${closed}` : "");
}

/** @param {Region | undefined} region */
function showTotals(region) {
  setText(element("total-matched"), region ? formatCount(region.matched) : NO_VALUE);
  setText(element("total-waiting"), region ? formatCount(region.waiting_riders) : NO_VALUE);
  setText(element("total-unmatched"), region ? formatCount(region.unmatched) : NO_VALUE);
  setText(element("mean-detour"), region?.matched ? formatDistance(region.detour_m / region.matched) : NO_VALUE);
}

/** @param {string} text In Prometheus's format. No label that is used here has a quote in it. @returns {Sample[]} */
function parseMetrics(text) {
  return [...text.matchAll(/^(\w+)\{(.*)\} (\S+)$/gm)].map(([, name, labels, value]) => ({
    name,
    labels: Object.fromEntries([...labels.matchAll(/(\w+)="([^"]*)"/g)].map((pair) => pair.slice(1))),
    value: Number(value),
  }));
}

/** @param {string} metric @param {string} label @returns {[string, number][]} The sums above zero, largest first. */
function sumsBy(metric, label) {
  const sums = new Map();
  for (const { name, labels, value } of samples ?? []) {
    if (name === metric && value > 0) sums.set(labels[label], (sums.get(labels[label]) ?? 0) + value);
  }
  return [...sums].sort((one, other) => other[1] - one[1]);
}

/** These are of the whole instance, since intake belongs to no region. */
function showStream() {
  const total = (sums) => sums.reduce((sum, [, value]) => sum + value, 0);
  const lag = total(sumsBy("uroad_consumer_lag_records", "topic"));
  const deadLetters = sumsBy("uroad_dead_letters_total", "code");
  const parked = sumsBy("uroad_region_parked", "region").map(([region]) => region);
  setText(element("lag"), samples ? formatCountOf(lag, "event") : NO_VALUE);
  setText(element("dead-letters"), samples ? formatCount(total(deadLetters)) : NO_VALUE);
  setText(element("parked"), samples ? formatCount(parked.length) : NO_VALUE);
  element("dead-letters").classList.toggle("warning", deadLetters.length > 0);
  element("parked").classList.toggle("warning", parked.length > 0);

  const causes = deadLetters.map(([code, count]) => `${formatCount(count)} ${code}`);
  const notes = [];
  if (parked.length) notes.push(`Parked, and not counted in the lag: ${parked.join(", ")}.`);
  if (causes.length) notes.push(`Dead letters: ${causes.join(", ")}. Read them with uroad tail --from-start.`);
  setOptionalText("stream-note", notes.join(" "));
}

/**
 * @param {string} id A list whose rows name their value in `data-key`.
 * @param {Record<string, number>} values
 * @param {(value: number) => string} format
 * @param {(value: number) => number} length Of a value's bar, in any unit.
 */
function showBars(id, values, format, length) {
  const longest = Math.max(0, ...Object.values(values).map(length));
  for (const row of element(id).children) {
    const value = values[row.dataset.key];
    // A value above zero always gets a visible sliver.
    row.style.setProperty("--share", value ? Math.max(length(value) / longest, 0.015) : 0);
    setText(row.querySelector("b"), value === undefined ? NO_VALUE : format(value));
  }
}

/** @param {ClosedWindow | undefined} last @returns {string} */
function describePruning(last) {
  if (!last) return "No window has closed yet.";
  const { all, road } = last.pairs;
  if (all === 0) return "The last window had no new pairs to consider.";
  if (road === 0) return "No new pair was feasible.";
  const share = all >= 2 * road ? `1 pair in ${formatCount(Math.round(all / road))}` : `${Math.round((100 * road) / all)}%`;
  return `Feasible: ${share}. Largest component: ${formatCountOf(last.largest_component, "trip")}.`;
}

/** @param {ClosedWindow | undefined} last */
function showFunnel(last) {
  showBars("funnel", last ? { ...last.pairs, matched: last.matched } : {}, formatCount, Math.log1p);
  setText(element("funnel-note"), describePruning(last));
  const deferred = last?.deferred_riders;
  setOptionalText(
    "deferred",
    deferred ? `At the limit on candidate pairs: ${formatCountOf(deferred, "rider")} left for the next window.` : "",
  );
}

/** @param {ClosedWindow | undefined} last */
function showStages(last) {
  const seconds = last?.seconds ?? {};
  showBars("stages", seconds, formatDuration, (value) => value);
  const total = Object.values(seconds).reduce((sum, value) => sum + value, 0);
  setText(element("stage-total"), last ? `${formatDuration(total)} in the last window` : "");
}

/** Each sparkline runs from zero to its own peak. @param {ClosedWindow[]} windows */
function showHistory(windows) {
  setText(element("history-span"), windows.length > 1 ? `the last ${windows.length} windows` : "");
  for (const row of element("history").children) {
    const values = windows.map((closed) => closed[row.dataset.key]);
    const peak = Math.max(0, ...values);
    const points = values.map((value, i) => `${(100 * i) / (values.length - 1)},${100 - (100 * value) / (peak || 1)}`);
    const line = values.length > 1 ? `M${points.join(" ")}` : "";
    row.querySelector(".line").setAttribute("d", line);
    row.querySelector(".area").setAttribute("d", line && `${line}V100H0Z`);
    row.title = values.length ? `Peak: ${formatCount(peak)}` : "";
    setText(row.querySelector("b"), values.length ? formatCount(values.at(-1)) : NO_VALUE);
  }
}

/** @param {Trip | undefined} trip @param {boolean} isLatest */
function showMatch(trip, isLatest) {
  element("match").hidden = !trip;
  if (!trip) return;
  setText(element("match-title"), isLatest ? "Latest match" : "Earlier match");
  setText(element("match-ride"), formatDistance(trip.ride_m));
  setText(element("match-detour"), formatDistance(trip.detour_m));
  setText(element("match-walk"), formatDistance(trip.walk_m));
  element("match-walking").hidden = trip.walks.length === 0;
  setText(element("match-price"), formatPrice(trip.price_cents, chosenRegion().currency));
}

/** Sizes the scale bar to a round distance. @param {number} metresPerPixel */
function showScale(metresPerPixel) {
  const longest = 100 * metresPerPixel;
  const power = 10 ** Math.floor(Math.log10(longest));
  const metres = power * [5, 2, 1].find((step) => step * power <= longest);
  setText(element("scale"), formatDistance(metres));
  element("scale").style.width = `${metres / metresPerPixel}px`;
}

/** @param {Region | undefined} region @returns {string} Why the map shows no trips, if it shows none. */
function describeEmptyMap(region) {
  if (!status) return "";
  if (!region) return "This instance matches no region at present. It may be starting, parked, or standing by as a spare.";
  if (roads?.state === "loading") return "Loading the roads…";
  if (roads?.state === "failed") return "The roads could not be loaded. Trying again.";
  if (!status.show_trips) return "Trips are hidden, since their locations are personal. Set show_trips to draw them.";
  return region.trips.length ? "" : "No matches to draw yet.";
}

/** @param {Region | undefined} region */
function showMap(region) {
  const note = describeEmptyMap(region);
  const trips = region && !note ? region.trips : [];
  map.setTrips(trips);
  setOptionalText("map-note", note);
  setOptionalText("attribution", region?.attribution ?? "");
  element("legend").hidden = trips.length === 0;
  element("legend-pooled").hidden = !trips.some(({ legs }) => legs.some(({ riders }) => riders > 1));
  element("legend-walk").hidden = !trips.some(({ walks }) => walks.length > 0);
  element("scale").hidden = element("zoom").hidden = !map.hasRoads;
}

/**
 * @param {string} url @param {number} timeoutMs @param {(text: string) => any} parse
 * @returns {Promise<any>} Undefined on any failure.
 */
async function load(url, timeoutMs, parse = JSON.parse) {
  try {
    const response = await fetch(url, { cache: "no-store", signal: AbortSignal.timeout(timeoutMs) });
    return response.ok ? parse(await response.text()) : undefined;
  } catch {
    return undefined;
  }
}

/** Starts loading the region's roads, unless they are on the map or on their way. @param {Region | undefined} region */
async function loadRoads(region) {
  const isSameMap = roads?.region === region?.name && roads?.reloads === region?.reloads;
  if (isSameMap && roads?.state !== "outdated") return;
  map.setRoads([]);
  const request = region && { region: region.name, reloads: region.reloads, state: "loading" };
  roads = request;
  if (!request) return;
  const answer = await load(`api/roads?region=${encodeURIComponent(region.name)}`, ROADS_TIMEOUT_MS);
  if (roads !== request) return;
  request.state = answer ? "loaded" : "failed";
  if (answer) map.setRoads(answer.roads);
  else setTimeout(() => (request.state = "outdated"), ROADS_RETRY_MS);
  render();
}

function render() {
  const region = chosenRegion();
  const windows = region?.windows ?? [];
  if (connected) loadRoads(region);
  showHealth();
  showRegionChoice(region);
  showTotals(region);
  showStream();
  showFunnel(windows.at(-1));
  showStages(windows.at(-1));
  showHistory(windows);
  showMap(region);
}

async function poll() {
  const answer = await load("api/status", STATUS_TIMEOUT_MS);
  if (answer) samples = await load("metrics", STATUS_TIMEOUT_MS, parseMetrics);
  // The service may have restarted with another network.
  if (answer && !connected && roads) roads = { ...roads, state: "outdated" };
  connected = answer !== undefined;
  if (answer) {
    status = answer;
    answeredAt = new Date();
  }
  // An animation frame does not come while the tab is hidden, so a forgotten tab asks for nothing.
  setTimeout(() => requestAnimationFrame(poll), POLL_MS);
  render();
}

element("region-picker").addEventListener("change", ({ target }) => {
  history.replaceState(null, "", `?region=${encodeURIComponent(target.selectedOptions[0].textContent)}`);
  render();
});
element("zoom-in").addEventListener("click", () => map.zoom(2));
element("zoom-out").addEventListener("click", () => map.zoom(0.5));
element("zoom-fit").addEventListener("click", () => map.fit());
poll();
