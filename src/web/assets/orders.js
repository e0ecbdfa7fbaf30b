// Giving an order for the chosen rows of a list, and saying what came of it.

/** @import { Row } from "./api.js" */
/** @import { Content } from "./dom.js" */
import { call } from "./api.js";
import { ask, go, h, tell } from "./dom.js";

/**
 * @typedef {object} Order
 * @property {string} order
 * @property {string} [warning] It is confirmed first.
 * @property {() => Content} [asks] Controls, whose values go with it.
 */

/** @type {(path: string, body: Row) => Promise<void>} */
export async function give(path, body) {
  const { done, passed = [], words } = await call("POST", path, body);
  tell([words || (done === undefined ? "Done." : `Done for ${done}.`), ...passed.slice(0, 3).map((/** @type {Row} */ one) => one.reason)].join(" "));
  go();
}

/**
 * @param {string} path
 * @param {Record<string, Order>} orders By their labels.
 * @param {Row} [filter] What stands for all that match.
 * @returns {Record<string, (ids: number[] | null) => unknown>}
 */
export function actionsFor(path, orders, filter = {}) {
  const actions = Object.entries(orders).map(([label, { order, warning, asks }]) => {
    const act = (/** @type {number[] | null} */ ids) => {
      const run = (/** @type {Row} */ { to }) => give(path, { order, to: to || undefined, ...(ids ? { ids } : { all: true, filter }) });
      const title = `${label}: ${ids ? `${ids.length} chosen` : "all that match"}`;
      return warning || asks || !ids ? ask(title, label, run, warning && h("p", {}, warning), asks?.()) : run({});
    };
    return [label, act];
  });
  return Object.fromEntries(actions);
}

/** A page's query as the API takes it in a body. @type {(query: Row) => Row} */
export const asFilter = (query) =>
  Object.fromEntries(Object.entries(query).map(([key, value]) => [key, ["job", "document"].includes(key) ? Number(value) : value]));
