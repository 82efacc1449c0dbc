// The last day, as one small bar chart for each figure.

import { byId, element, replace, shape } from "./dom.js";
import { centimetres, clockTime, percent, whole } from "./format.js";
import { t } from "./language.js";

const FEWEST_STEPS = 12;
const HEIGHT = 100;
const STUB = 3; // shows a zero, which a gap must not be taken for

function bars(values, steps, top, format, timeOf) {
  return values.flatMap((value, step) => {
    if (value === null) return [];
    const height = Math.max(STUB, HEIGHT * value / top), x = steps - values.length + step;
    const box = { x, y: HEIGHT - height, width: steps > 48 ? 1 : 0.9, height };
    return [shape("rect", box, shape("title", {}, `${timeOf(step)} ${format(value)}`))];
  });
}

function chart(history, name, title, format, fullScale = 0) {
  const values = history.series[name] ?? [], known = values.filter((each) => each !== null);
  const heading = element("figcaption", "", title, element("strong", "", format(values.at(-1) ?? values.at(-2)) ?? "–"));
  if (!known.length) return element("figure", name, heading, element("p", "dim blank", t("no_figures")));
  const timeOf = (step) => clockTime(history.start_unix_s + step * history.step_s);
  const steps = Math.max(FEWEST_STEPS, values.length), top = Math.max(fullScale, ...known) || 1;
  const range = t("range", { low: format(Math.min(...known)), high: format(Math.max(...known)) });
  const frame = { viewBox: `0 0 ${steps} ${HEIGHT}`, preserveAspectRatio: "none", role: "img", "aria-label": range };
  const axis = [timeOf(values.length - steps), range, t("now")].map((each) => element("span", "", each));
  return element("figure", name, heading,
    shape("svg", frame, ...bars(values, steps, top, format, timeOf)), element("div", "axis dim", ...axis));
}

export function showCharts(history, network) {
  const restlessness = network ? t("chart_restlessness", { network: t(`network_${network}`) }) : t("restlessness");
  replace(byId("charts"),
    chart(history, "served", t("chart_served"), percent, 1),
    chart(history, "satellites", t("chart_satellites"), whole),
    chart(history, `restlessness_cm_${network}`, restlessness, centimetres),
    chart(history, "residual_cm", t("chart_residual"), centimetres),
    chart(history, "fixed", t("chart_fixed"), percent, 1));
}
