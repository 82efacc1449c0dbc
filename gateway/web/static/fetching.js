// Asks the gateway, by relative paths so that a proxy may put the page anywhere.

export async function fetchJson(path, patienceMs = 10_000) {
  const answer = await fetch(path, { signal: AbortSignal.timeout(patienceMs) });
  if (!answer.ok) throw Object.assign(new Error(await answer.text()), { status: answer.status });
  return answer.json();
}
