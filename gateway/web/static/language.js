// The page's words, from en.json and ja.json.

import { fetchJson } from "./fetching.js";
import { recall, remember } from "./memory.js";

const [en, ja] = await Promise.all([fetchJson("en.json"), fetchJson("ja.json")]);
const CATALOGUES = { en, ja };
const wishes = [recall("language"), ...navigator.languages.map((tag) => tag.split("-")[0])];

export let language = wishes.find((each) => Object.hasOwn(CATALOGUES, each)) ?? "en";

export function t(key, values = {}) {
  const text = CATALOGUES[language].texts[key] ?? key;
  return text.replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

// A reason in the gateway's own English. One that the catalogue lacks stays as it is.
export function phrase(english) {
  for (const [pattern, translation] of CATALOGUES[language].phrases) {
    const whole = new RegExp(`^(?:${pattern})$`);
    if (whole.test(english)) return english.replace(whole, translation);
  }
  return english;
}

// In English the gateway's own action is used, which fits the very case.
export function explain(problem) {
  const { title = problem.code, action = problem.action } = CATALOGUES[language].problems[problem.code] ?? {};
  return { title, action };
}

export function translatePage() {
  document.documentElement.lang = language;
  document.title = t("title");
  for (const node of document.querySelectorAll("[data-text]")) node.textContent = t(node.dataset.text);
  for (const node of document.querySelectorAll("[data-label]")) node.ariaLabel = t(node.dataset.label);
}

export function switchLanguage() {
  language = language === "ja" ? "en" : "ja";
  remember("language", language);
  translatePage();
}
