// The CLAS networks, as a map and as a table. Either chooses a place.

import { byId, element, fill, replace, shape } from "./dom.js";
import { fetchJson } from "./fetching.js";
import { centimetres, networkName } from "./format.js";
import { t } from "./language.js";
import { isUnused, serviceState } from "./tables.js";

const project = ([latitude, longitude]) =>
  [(longitude - 121) * 8, (46.8 - latitude) * 10].map((each) => +each.toFixed(1));
const centre = (points) => [0, 1].map((axis) => points.reduce((sum, each) => sum + each[axis], 0) / points.length);

const [coast, points, stations] = [shape("path", { class: "coast" }), shape("g", {}), shape("g", {})];
byId("map").append(coast, points, stations);
fetchJson("coast.json").then(({ rings }) => {
  coast.setAttribute("d", rings.map((ring) => `M${ring.map(project).join("L")}Z`).join(""));
}, console.warn);

export function onChoice(choose) {
  for (const id of ["map", "networks"]) {
    byId(id).addEventListener("click", ({ target }) => {
      const place = target.closest("[data-place]")?.dataset.place;
      if (place) choose(place.split(",").map(Number));
    });
  }
}

function networkMarks({ network, fresh, points }, chosen, unused) {
  const kind = `point ${unused ? "unused" : fresh ? "fresh" : "down"}${network === chosen ? " chosen" : ""}`;
  const marks = points.map((point) => {
    const [x, y] = project(point), common = { class: kind, "data-place": point };
    const title = shape("title", {}, networkName(network));
    return fresh || unused
      ? shape("circle", { ...common, cx: x, cy: y, r: 1.3 }, title)
      : shape("path", { ...common, d: `M${x - 1.4} ${y - 1.4}l2.8 2.8m0-2.8l-2.8 2.8` }, title);
  });
  const [x, y] = project(centre(points));
  return [...marks, shape("text", { x: points.length < 12 ? x + 9 : x, y, class: "number" }, network)];
}

function middlePoint(points) {
  const [latitude, longitude] = centre(points);
  const distance = (point) => Math.hypot(point[0] - latitude, point[1] - longitude);
  return points.reduce((best, each) => (distance(each) < distance(best) ? each : best));
}

function networkRow({ network, points }, { health, overview, sky }, listing) {
  const button = element("button", "link", networkName(network));
  button.dataset.place = middlePoint(points);
  button.ariaPressed = network === sky.network;
  const { problem, restlessness_cm } = health.networks[network], fixes = listing?.networks[network];
  const total = fixes && Object.values(fixes).reduce((sum, count) => sum + count);
  const state = serviceState(overview, "clas", problem && t("no_service"));
  return [button, state, centimetres(restlessness_cm), fixes && `${fixes.fixed ?? 0}\u00a0/\u00a0${total}`];
}

export function showMap(status, listing) {
  const unused = isUnused(status.overview, "clas");
  replace(points, ...status.grid.flatMap((each) => networkMarks(each, status.sky.network, unused)));
  replace(stations, ...(listing?.stations ?? []).map(project).map(([x, y]) =>
    shape("rect", { x: x - 1.5, y: y - 1.5, width: 3, height: 3, class: "station" })));
  const headings = ["network", "state", "restlessness", "fixed"].map((key) => t(key));
  fill("networks", headings, status.grid.map((each) => networkRow(each, status, listing)));
}
