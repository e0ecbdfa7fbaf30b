// Calls to /api/v1, and who is signed in.

/** @import { Me, Problem, Routes } from "./api-types.js" */

/** @typedef {Record<string, string | number | boolean | null | undefined>} Query */

/**
 * A page's address, until it is left.
 * @typedef {object} Visit
 * @property {string} id What follows the page's name in the path.
 * @property {Record<string, string>} query
 * @property {AbortSignal} signal It is aborted when the page is left.
 */

/**
 * @template {keyof Routes} Route
 * @typedef {object} Inputs
 * @property {string | number} [key] What stands in the place of the route's `{…}`.
 * @property {AsTyped<Routes[Route]["query"]>} [query]
 * @property {Routes[Route]["body"]} [body]
 */

/**
 * Any value of a query may also be text, as a form or an address has it.
 * @template Keys
 * @typedef {{ [Key in keyof Keys]: Keys[Key] | string }} AsTyped
 */

/** It is filled in before any page is drawn. */
export const me = /** @type {Me} */ ({});

/**
 * A path with the parameters that have a value.
 * @param {string} path
 * @param {Query} [query]
 */
export function address(path, query = {}) {
  const parameters = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) {
    if (value || value === 0) parameters.set(name, String(value));
  }
  return parameters.size > 0 ? `${path}?${parameters}` : path;
}

/** @param {Response} response */
async function failureOf(response) {
  /** @type {Pick<Problem, "detail">} */
  const problem = await response.json().catch(() => ({ detail: response.statusText }));
  // Only a plain word gets a capital, and not the name of a key or a file.
  return new Error(problem.detail.replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase()));
}

/**
 * @template {keyof Routes} Route
 * @param {Route} route
 * @param {Inputs<Route>} inputs
 */
async function request(route, { key = "", query, body }) {
  const [method, pattern] = route.split(" ");
  const path = pattern.replace(/\{\w+\}/, encodeURIComponent(key));
  const response = await fetch(address(`api/v1${path}`, /** @type {Query | undefined} */ (query)), {
    method,
    headers: { "x-csrf-token": me.csrf_token ?? "" },
    body: body instanceof Blob ? body : JSON.stringify(body),
  }).catch(() => {
    throw new Error("The service does not answer.");
  });
  if (response.status === 401) {
    location.assign(address("sign-in", { next: location.href.slice(document.baseURI.length) }));
  }
  if (!response.ok) throw await failureOf(response);
  return response;
}

/**
 * @template {keyof Routes} Route
 * @param {Route} route
 * @param {Inputs<Route>} [inputs]
 * @returns {Promise<Routes[Route]["answer"]>}
 */
export async function call(route, inputs = {}) {
  const response = await request(route, inputs);
  return response.status === 204 ? undefined : response.json();
}

/**
 * Saves a file. It is fetched first, so that a refusal is shown and not saved.
 * @template {keyof Routes} Route
 * @param {Route} route
 * @param {Inputs<Route>} inputs
 */
export async function download(route, inputs) {
  const response = await request(route, inputs);
  const link = document.createElement("a");
  link.download = response.headers.get("content-disposition")?.split('"')[1] ?? "download";
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Why the service is not healthy, such as its stalled stages. Null if it is healthy. */
export async function healthProblem() {
  const response = await fetch("healthz").catch(() => null);
  return response?.status === 503 ? (await response.text()).trim() : null;
}
