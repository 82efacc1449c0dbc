// Every text from the server goes in as a text node: names and agents come from strangers.
"use strict";

const REFRESH_MS = 2000;
const byId = (id) => document.getElementById(id);
let place = [35.68, 139.77];
let loggedIn = false;

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function fill(id, rows) {
  const row = (cells) => element("tr", "", ...cells.map((cell) => element("td", "", cell ?? "–")));
  byId(id).replaceChildren(...rows.map(row));
}

const verdict = (problem, good) => element("span", problem ? "bad" : "good", problem || good);

function duration(seconds) {
  if (seconds === null) return null;
  if (seconds < 120) return `${Math.round(seconds)}\u00a0s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)}\u00a0min` : `${Math.round(seconds / 3600)}\u00a0h`;
}

function showState(text, good) {
  byId("state").textContent = text;
  byId("state").className = `badge ${good ? "good" : "bad"}`;
}

function showHealth(health) {
  showState(health.status === "ok" ? "Corrections flow" : "No service", health.status === "ok");
  byId("simulated").hidden = !health.simulated;
  byId("when").textContent = health.time ?? "";
  byId("problems").replaceChildren(
    ...health.problems.map((each) => element("li", "", element("strong", "", each.message), each.action)));
  fill("services", Object.entries(health.services).map(([name, each]) =>
    [name.toUpperCase(), duration(each.age_s), each.satellites, verdict(each.problem, "fresh")]));
  const signal = (each) =>
    `PRN\u00a0${each.prn} ${each.content}${each.cn0_dbhz ? ` ${Math.round(each.cn0_dbhz)}\u00a0dB‑Hz` : ""}`;
  fill("inputs", health.inputs.map((each) => [
    each.name, duration(each.age_s), each.signals.map(signal).join("\n") || null,
    verdict(each.state !== "up" && each.state, "up"),
  ]));
  fill("monitors", Object.entries(health.monitors).map(([name, each]) => [
    name, each.network, each.rms_m && `${(100 * each.rms_m).toFixed(1)}\u00a0cm`,
    verdict(each.verdict !== "good" && each.verdict, "good"),
  ]));
  fill("mounts", Object.entries(health.mounts).map(([name, each]) =>
    [name, each.listeners, verdict(each.problem, "serving")]));
}

function showSky(sky) {
  const where = place.map((degrees) => degrees.toFixed(2)).join(", ");
  byId("where").textContent = `at ${where}${sky.network ? `, network ${sky.network}` : ""}`;
  const rings = [30, 60, 90].map((r) => shape("circle", { r, class: "rule" }));
  const cross = shape("path", { d: "M-90 0H90M0-90V90", class: "rule" });
  const compass = [["N", 0, -98], ["E", 98, 0], ["S", 0, 98], ["W", -98, 0]]
    .map(([name, x, y]) => shape("text", { x, y }, name));
  const visible = sky.satellites.filter((each) => each.elevation_deg > 0);
  const marks = visible.sort((a, b) => a.used - b.used).map((each) => {
    const radius = 90 - each.elevation_deg, angle = each.azimuth_deg * Math.PI / 180;
    return shape("g", {
      class: `satellite ${each.satellite[0]}${each.used ? " used" : ""}`,
      transform: `translate(${radius * Math.sin(angle)} ${-radius * Math.cos(angle)})`,
    }, shape("title", {}, each.reason ?? "in use"), shape("circle", { r: 7 }), shape("text", {}, each.satellite));
  });
  byId("sky").replaceChildren(...rings, cross, ...compass, ...marks);
  const reasons = new Map();
  for (const each of sky.satellites.filter((each) => !each.used)) {
    reasons.set(each.reason, [...(reasons.get(each.reason) ?? []), each.satellite]);
  }
  const rows = [...reasons].map(([reason, names]) => [names.join(" "), reason]);
  fill("excluded", rows.length || !sky.problem ? rows : [["all", sky.problem]]);
}

const project = ([latitude, longitude]) => [(longitude - 121) * 8, (46.8 - latitude) * 10];

function showMap(grid, network, stations) {
  const rules = [];
  for (const latitude of [25, 30, 35, 40, 45]) {
    const y = project([latitude, 0])[1];
    rules.push(shape("path", { d: `M14 ${y}H208`, class: "rule" }), shape("text", { x: 7, y }, `${latitude}°N`));
  }
  for (const longitude of [125, 130, 135, 140, 145]) {
    const x = project([0, longitude])[0];
    rules.push(shape("path", { d: `M${x} 0V232`, class: "rule" }), shape("text", { x, y: 236 }, `${longitude}°E`));
  }
  const points = grid.flatMap((each) => each.points.map((point) => {
    const [cx, cy] = project(point);
    const kind = `point${each.fresh ? " fresh" : ""}${each.network === network ? " chosen" : ""}`;
    const dot = shape("circle", { cx, cy, r: 1.9, class: kind }, shape("title", {}, `Network ${each.network}`));
    dot.addEventListener("click", () => { place = point; refresh(); });
    return dot;
  }));
  const squares = stations.map(project).map(([x, y]) =>
    shape("rect", { x: x - 1.3, y: y - 1.3, width: 2.6, height: 2.6, class: "station" }));
  byId("map").replaceChildren(...rules, ...points, ...squares);
}

function showRovers(listing) {
  byId("login").hidden = listing !== null;
  const rovers = listing?.rovers ?? [];
  const more = listing && listing.count > rovers.length ? `, the first ${rovers.length} shown` : "";
  byId("count").textContent = listing ? `${listing.count} connected${more}` : "";
  fill("rovers", rovers.map((each) => [
    element("span", "", each.name ?? "anonymous", "\n", element("span", "dim", each.agent || each.via)),
    each.mount,
    each.position?.slice(0, 2).map((degrees) => degrees.toFixed(4)).join(", "),
    duration(each.connected_s),
    verdict(each.problem, each.station_id ? `station ${each.station_id}` : "serving"),
  ]));
}

async function fetchJson(path) {
  const answer = await fetch(path, { signal: AbortSignal.timeout(60_000) });
  if (!answer.ok) throw new Error(await answer.text());
  return answer.json();
}

async function fetchRovers() {
  try {
    return await fetchJson("rovers");
  } catch (error) {
    loggedIn = false;
    byId("login").querySelector("span").textContent = error.message;
    return null;
  }
}

async function refresh() {
  const main = document.querySelector("main");
  try {
    const status = await fetchJson(`status?at=${place},40`);
    const listing = loggedIn || !status.needs_login ? await fetchRovers() : null;
    showHealth(status.health);
    showSky(status.sky);
    showMap(status.grid, status.sky.network, listing?.stations ?? []);
    showRovers(listing);
    main.classList.remove("unreachable");
  } catch {
    showState("The gateway does not answer", false);
    main.classList.add("unreachable");
  }
}

async function keepRefreshing() {
  await refresh();
  setTimeout(keepRefreshing, REFRESH_MS);
}

byId("login").querySelector("button").addEventListener("click", () => { loggedIn = true; refresh(); });
keepRefreshing();
