import { $, notice, update } from "./dom.js";

const GONE = "The app is not running. Start it again, and use the window that it opens.";

// The token is now in a cookie, and should not stay in the address bar.
if (location.search) history.replaceState(null, "", location.pathname + location.hash);

async function request(path, options) {
  let response, value;
  try {
    response = await fetch(path, options);
    value = await response.json();
  } catch {
    update($("offline"), notice(GONE, "bad"));
    throw Object.assign(new Error(GONE), { offline: true });
  }
  update($("offline"), response.status === 401 && notice(value.error, "bad"));
  if (!response.ok) throw Object.assign(new Error(value.error), { offline: response.status === 401 });
  return value;
}

export const address = (path, query) => (query ? `${path}?${new URLSearchParams(query)}` : path);

export const get = (path, query) => request(address(path, query));

export const upload = (path, query, body) => request(address(path, query), { method: "POST", body });

export const post = (path, fields = {}) =>
  request(path, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(fields),
  });

/** Calls `step` over and over while the page is in view. Returns a way to call it at once. */
export function poll(step, everyMs, onOffline = () => {}) {
  let turn = Promise.resolve();
  const once = () =>
    (turn = turn.then(step).catch((error) => (error.offline ? onOffline() : console.error(error))));
  const again = async () => {
    if (!document.hidden) await once();
    setTimeout(again, everyMs);
  };
  again();
  return once;
}
