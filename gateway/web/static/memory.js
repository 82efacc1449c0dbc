// Keeps a visitor's choices in the browser, where it allows that.

export function recall(key) {
  try {
    return JSON.parse(localStorage.getItem(`l6cast.${key}`));
  } catch {
    return null;
  }
}

export function remember(key, value) {
  try {
    localStorage.setItem(`l6cast.${key}`, JSON.stringify(value));
  } catch {
    // The choice then lasts until the page is closed.
  }
}
