// Calls to /api/v1, and who is signed in.

/** @typedef {Record<string, any>} Row An object of the API. */
/** @typedef {{ id: string, query: Record<string, string>, signal: AbortSignal }} Visit A page's address, until it is left. */

/** @type {Row} */
export const me = {};

/**
 * A path with the parameters that have a value.
 * @param {string} path
 * @param {Row} [query]
 */
export function address(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => (value ?? "") !== "" && value !== false);
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

/**
 * @param {string} method
 * @param {string} path
 * @param {Row | Blob} [body]
 */
async function request(method, path, body) {
  const sent = body instanceof Blob ? body : body && JSON.stringify(body);
  const headers = { "x-csrf-token": me.csrf_token ?? "" };
  const response = await fetch(`api/v1/${path}`, { method, headers, body: sent }).catch(() => {
    throw new Error("The service does not answer.");
  });
  if (response.status === 401) {
    location.assign(address("sign-in", { next: location.href.slice(document.baseURI.length) }));
  }
  if (!response.ok) {
    const { detail } = await response.json().catch(() => ({ detail: response.statusText }));
    throw new Error(detail.replace(/^[a-z](?=[a-z]* )/, (/** @type {string} */ first) => first.toUpperCase()));
  }
  return response;
}

/**
 * @param {string} method
 * @param {string} path
 * @param {Row | Blob} [body]
 * @returns {Promise<Row>}
 */
export async function call(method, path, body) {
  const response = await request(method, path, body);
  return response.status === 204 ? {} : response.json();
}

/**
 * @param {string} path
 * @param {Row} [query]
 */
export function get(path, query) {
  return call("GET", address(path, query));
}

/**
 * Fetched first, so that a refusal is shown and not saved.
 * @param {string} path
 */
export async function download(path) {
  const response = await request("GET", path);
  const link = document.createElement("a");
  link.download = response.headers.get("content-disposition")?.split('"')[1] ?? "download";
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
