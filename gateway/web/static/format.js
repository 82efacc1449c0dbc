// Figures and times as text. What is not known stays null.

import { language, t } from "./language.js";

const known = (format) => (value) => (value === null || value === undefined ? null : format(value));

export const whole = known((value) => value.toFixed(0));
export const centimetres = known((value) => `${value.toFixed(1)}\u00a0cm`);
// Rounded down, so that only a perfect record reads 100 %.
export const percent = known((share) => `${Math.floor(100 * share + 1e-9)}\u00a0%`);

export const duration = known((seconds) => {
  if (seconds < 120) return t("seconds", { n: seconds < 10 ? +seconds.toFixed(1) : Math.round(seconds) });
  if (seconds < 7200) return t("minutes", { n: Math.round(seconds / 60) });
  return t("hours", { n: Math.round(seconds / 3600) });
});

const local = (options) =>
  known((unixS) => new Date(1000 * unixS).toLocaleString(language, { hourCycle: "h23", ...options }));

export const localTime = local({ dateStyle: "medium", timeStyle: "long" });
export const clockTime = (unixS) => local({ timeStyle: "short" })(60 * Math.round(unixS / 60));
export const networkName = (number) => `${number}\u00a0${t(`network_${number}`)}`;
