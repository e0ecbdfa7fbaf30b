// The parts that pages are made of. Text only ever becomes a text node, so nothing that a sender wrote is markup.

/** @import { Row } from "./api.js" */
/** @typedef {Node | string | number | false | null | undefined} Leaf */
/** @typedef {Leaf | (Leaf | Leaf[])[]} Content */

/**
 * @param {Element} parent
 * @param {...Content} content
 */
export function fill(parent, ...content) {
  const shown = content.flat(2).filter((one) => one !== false && one !== null && one !== undefined);
  parent.replaceChildren(...shown.map((one) => (one instanceof Node ? one : String(one))));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Row | string} attributes Or just its class. A function listens to the event of its name.
 * @param {...Content} content
 */
export function h(tag, attributes = {}, ...content) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(typeof attributes === "string" ? { class: attributes } : attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (name === "style") Object.entries(value).forEach(([key, set]) => element.style.setProperty(key, set));
    else if (value !== false && value !== null && value !== undefined) element.setAttribute(name, value === true ? "" : value);
  }
  fill(element, ...content);
  return element;
}

/** @param {unknown} error */
export const wordsOf = (error) => (error instanceof Error ? error.message : String(error));

/** @param {string} text */
export function tell(text) {
  const notice = h("p", {}, text);
  document.getElementById("notices")?.append(notice);
  setTimeout(() => notice.remove(), 4000 + 60 * text.length);
}

/**
 * Opens a page; without one, draws this one again.
 * @param {string} [path]
 */
export function go(path) {
  if (path !== undefined) history.pushState(null, "", path);
  dispatchEvent(new PopStateEvent("popstate"));
}

/**
 * A listener that runs once at a time, and tells of its failure.
 * @param {() => unknown} action
 */
export function once(action) {
  let isBusy = false;
  return async (/** @type {Event} */ event) => {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    try {
      await action();
    } catch (error) {
      tell(wordsOf(error));
    }
    isBusy = false;
  };
}

/** @type {(label: string, action: () => unknown, attributes?: Row) => HTMLButtonElement} */
export const button = (label, action, attributes = {}) => h("button", { type: "button", click: once(action), ...attributes }, label);

/** @type {(href: string, ...content: Content[]) => HTMLAnchorElement} */
export const link = (href, ...content) => h("a", { href }, ...content);

/** @type {(label: string, name: string, attributes?: Row) => HTMLLabelElement} */
export const input = (label, name, { grow, ...attributes } = {}) =>
  h("label", grow ? "grow" : {}, label, h("input", { name, autocomplete: "off", ...attributes }));

/** @type {(label: string, name: string, attributes?: Row) => HTMLLabelElement} */
export const check = (label, name, attributes = {}) => h("label", "check", h("input", { type: "checkbox", name, ...attributes }), label);

/**
 * @param {string} label
 * @param {string} name
 * @param {(string | string[])[]} options Each a value, or a value and its label.
 * @param {Row} [attributes]
 */
export function select(label, name, options, { value: chosen, ...attributes } = {}) {
  const pairs = options.map((option) => (typeof option === "string" ? [option, option] : option));
  const all = pairs.map(([value, text]) => h("option", { value, selected: value === chosen }, text));
  return h("label", {}, label, h("select", { name, ...attributes }, all));
}

/**
 * A form that shows its own failure.
 * @param {string} layout
 * @param {(values: Record<string, string>, form: HTMLFormElement) => unknown} submit
 * @param {...Content} content
 */
export function form(layout, submit, ...content) {
  const problem = h("p", { class: "problem", role: "alert" });
  const element = h("form", "stack", h("div", layout, ...content), problem);
  const run = async () => {
    fill(problem);
    try {
      await submit(Object.fromEntries([...new FormData(element)].map(([name, value]) => [name, String(value).trim()])), element);
    } catch (error) {
      fill(problem, wordsOf(error));
    }
  };
  element.addEventListener("submit", once(run));
  return element;
}

/**
 * A dialog that stays until `submit` has succeeded.
 * @param {string} title
 * @param {string} verb
 * @param {(values: Record<string, string>) => unknown} submit
 * @param {...Content} content
 */
export function ask(title, verb, submit, ...content) {
  const dialog = h("dialog", { "aria-label": title, close: () => dialog.remove() });
  const buttons = h("div", "row", h("button", "primary", verb), button("Cancel", () => dialog.close()));
  const run = async (/** @type {Record<string, string>} */ values) => {
    await submit(values);
    dialog.close();
  };
  fill(dialog, form("stack", run, h("h2", {}, title), ...content, buttons));
  document.body.append(dialog);
  dialog.showModal();
}

/** @type {(title: string, actions: Content, ...content: Content[]) => HTMLElement} */
export const page = (title, actions, ...content) =>
  h("div", "stack", h("div", "row apart", h("h1", {}, title), h("div", "row", actions)), ...content);

/** @type {(title: string, ...content: Content[]) => HTMLElement} */
export const card = (title, ...content) => h("section", "card", title && h("h2", {}, title), ...content);

/** @param {Record<string, Content>} all Those without a value are left out. */
export function facts(all) {
  const given = Object.entries(all).filter(([, value]) => value || value === 0);
  return h("dl", {}, given.map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]));
}

/** @type {(items: Content[]) => Leaf} */
export const list = (items) => items.length > 0 && h("ul", "plain", items.map((item) => h("li", {}, item)));

/** @type {(value: unknown) => string} */
export function plain(value) {
  if (Array.isArray(value)) return value.map(plain).join(", ");
  if (value && typeof value === "object") return Object.entries(value).map(([name, own]) => `${name}: ${plain(own)}`).join(" · ");
  return String(value ?? "");
}

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** In the service's time zone, as its schedules are. @type {(time: string | null) => Leaf} */
export const when = (time) => time && h("time", { datetime: time, title: time }, time.slice(0, 16).replace("T", " "));

/** @param {number} bytes */
export function size(bytes) {
  const power = Math.floor(Math.log2(Math.max(bytes, 1)) / 10);
  return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${["bytes", "KB", "MB", "GB", "TB", "PB"][power]}`;
}

const TONES = {
  good: ["sent", "archived", "routed", "released", "approved", "connected", "ok"],
  warn: ["held", "retrying", "paused", "unapproved", "flagged", "interrupted"],
  bad: ["failed", "rejected", "late"],
};

/** @type {(state: string) => HTMLElement} */
export const badge = (state) =>
  h("span", `badge ${Object.entries(TONES).find(([, states]) => states.includes(state))?.[0] ?? ""}`, state);
