// The parts that pages are made of. Text only ever becomes a text node, so nothing that a sender wrote is markup.

/** @typedef {Node | string | number | false | null | undefined} Leaf */
/** @typedef {Leaf | (Leaf | Leaf[])[]} Content */
/** @typedef {Record<string, string | number>} Style */
/** @typedef {Record<string, string | number | boolean | null | undefined | EventListener | Style>} Attributes */
/** @typedef {Record<string, string>} FormValues */

/** @param {unknown} value */
const isAbsent = (value) => value === false || value === null || value === undefined;

/**
 * @param {Element} parent
 * @param {...Content} content
 */
export function fill(parent, ...content) {
  const leaves = content.flat(2).filter((leaf) => !isAbsent(leaf));
  parent.replaceChildren(...leaves.map((leaf) => (leaf instanceof Node ? leaf : String(leaf))));
}

/**
 * Makes an element.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes | string} attributes Or just its class. A function listens to the event of its name.
 * @param {...Content} content
 */
export function h(tag, attributes = {}, ...content) {
  const element = document.createElement(tag);
  const named = typeof attributes === "string" ? { class: attributes } : attributes;
  for (const [name, value] of Object.entries(named)) {
    if (isAbsent(value)) continue;
    if (typeof value === "function") {
      element.addEventListener(name, value);
    } else if (typeof value === "object") {
      // The content security policy forbids the attribute `style`.
      for (const [property, setting] of Object.entries(value)) element.style.setProperty(property, String(setting));
    } else {
      element.setAttribute(name, value === true ? "" : String(value));
    }
  }
  fill(element, ...content);
  return element;
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/**
 * The value of the control that an event is about.
 * @param {Event} event
 */
export const valueOf = (event) => /** @type {HTMLInputElement | HTMLSelectElement} */ (event.target).value;

/**
 * Shows a notice for as long as it takes to read.
 * @param {string} text
 */
export function tell(text) {
  const notice = h("p", {}, text);
  document.getElementById("notices")?.append(notice);
  setTimeout(() => notice.remove(), 4000 + 60 * text.length);
}

/** Draws the present page again, with new data. */
export function redraw() {
  dispatchEvent(new PopStateEvent("popstate"));
}

/**
 * Opens a page.
 * @param {string} path
 */
export function go(path) {
  history.pushState(null, "", path);
  redraw();
}

/**
 * A listener that runs once at a time, and tells of its failure.
 * @param {(event: Event) => unknown} action
 */
export function listener(action) {
  let isBusy = false;
  return async (/** @type {Event} */ event) => {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    try {
      await action(event);
    } catch (error) {
      tell(messageOf(error));
    }
    isBusy = false;
  };
}

/** @type {(label: string, action: () => unknown, attributes?: Attributes) => HTMLButtonElement} */
export function button(label, action, attributes = {}) {
  return h("button", { type: "button", click: listener(() => action()), ...attributes }, label);
}

/**
 * A button that looks like a link. `fullLabel` tells a screen reader which row it is for.
 * @type {(label: string, action: () => unknown, fullLabel?: string) => HTMLButtonElement}
 */
export function quietButton(label, action, fullLabel) {
  return button(label, action, { class: "quiet", "aria-label": fullLabel });
}

/** @type {(href: string, ...content: Content[]) => HTMLAnchorElement} */
export const link = (href, ...content) => h("a", { href }, ...content);

/** @type {(...content: Content[]) => HTMLElement} */
export const remark = (...content) => h("p", "faint", ...content);

/** @type {(...content: Content[]) => HTMLElement} */
export const caution = (...content) => h("p", "caution", ...content);

/** @type {(label: string, name: string, attributes?: Attributes) => HTMLLabelElement} */
export function input(label, name, { grow, ...attributes } = {}) {
  return h("label", grow ? "grow" : {}, label, h("input", { name, autocomplete: "off", ...attributes }));
}

/** @type {(label: string, name: string, attributes?: Attributes) => HTMLLabelElement} */
export function checkbox(label, name, attributes = {}) {
  return h("label", "check", h("input", { type: "checkbox", name, ...attributes }), label);
}

/**
 * @param {string} label
 * @param {string} name
 * @param {(string | string[])[]} choices Each a value, or a value and its label.
 * @param {Attributes} [attributes]
 */
export function select(label, name, choices, { value: chosen, ...attributes } = {}) {
  const options = choices.map((choice) => {
    const [value, text] = typeof choice === "string" ? [choice, choice] : choice;
    return h("option", { value, selected: value === chosen }, text);
  });
  return h("label", {}, label, h("select", { name, ...attributes }, options));
}

/**
 * A form that shows its own failure.
 * @param {string} layout
 * @param {(values: FormValues, form: HTMLFormElement) => unknown} submit
 * @param {...Content} content
 */
export function form(layout, submit, ...content) {
  const problem = h("p", { class: "problem", role: "alert" });
  const element = h("form", "stack", h("div", layout, ...content), problem);
  async function run() {
    /** @type {FormValues} */
    const values = {};
    for (const [name, value] of new FormData(element)) values[name] = String(value).trim();
    fill(problem);
    try {
      await submit(values, element);
    } catch (error) {
      fill(problem, messageOf(error));
    }
  }
  element.addEventListener("submit", listener(run));
  return element;
}

/** @type {(dialog: HTMLDialogElement, content: HTMLElement) => void} */
function showDialog(dialog, content) {
  dialog.addEventListener("close", () => dialog.remove());
  dialog.append(content);
  document.body.append(dialog);
  dialog.showModal();
}

/**
 * A dialog that stays until `submit` has succeeded.
 * @param {string} title
 * @param {string} verb
 * @param {(values: FormValues) => unknown} submit
 * @param {...Content} content
 */
export function ask(title, verb, submit, ...content) {
  const dialog = h("dialog", { "aria-label": title });
  const cancel = button("Cancel", () => dialog.close());
  const buttons = h("div", "row", h("button", "primary", verb), cancel);
  /** @param {FormValues} values */
  async function submitAndClose(values) {
    await submit(values);
    dialog.close();
  }
  showDialog(dialog, form("stack", submitAndClose, h("h2", {}, title), ...content, buttons));
}

/**
 * A dialog for what must not vanish before it has been read.
 * @param {string} title
 * @param {...Content} content
 */
export function inform(title, ...content) {
  const dialog = h("dialog", { "aria-label": title });
  const close = button("Close", () => dialog.close());
  showDialog(dialog, h("div", "stack", h("h2", {}, title), ...content, h("div", "row", close)));
}

/** @type {(title: string, actions: Content, ...content: Content[]) => HTMLElement} */
export function page(title, actions, ...content) {
  const top = h("div", "row apart", h("h1", {}, title), h("div", "row", actions));
  return h("div", "stack", top, ...content);
}

/** @type {(title: string, ...content: Content[]) => HTMLElement} */
export const card = (title, ...content) => h("section", "card", title && h("h2", {}, title), ...content);

/** @param {Record<string, Content>} all Those without a value are left out. */
export function facts(all) {
  const given = Object.entries(all).filter(([, value]) => value || value === 0);
  const pairs = given.map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]);
  return h("dl", {}, pairs);
}

/**
 * Null if there are no items.
 * @param {Content[]} items
 */
export function list(items) {
  const entries = items.map((item) => h("li", {}, item));
  return entries.length > 0 ? h("ul", "plain", entries) : null;
}

/**
 * Any JSON value as one line.
 * @type {(value: unknown) => string}
 */
export function plain(value) {
  if (Array.isArray(value)) return value.map(plain).join(", ");
  if (value && typeof value === "object") {
    const pairs = Object.entries(value).map(([name, inner]) => `${name}: ${plain(inner)}`);
    return pairs.join(" · ");
  }
  return String(value ?? "");
}

/** @type {(count: number, noun: string) => string} */
export function counted(count, noun) {
  const plural = `${noun.replace(/y$/, "ie")}s`;
  return `${count.toLocaleString("en")} ${count === 1 ? noun : plural}`;
}

/**
 * In the service's time zone, as its schedules are.
 * @param {string | null} time
 */
export function when(time) {
  if (!time) return null;
  return h("time", { datetime: time, title: time }, time.slice(0, 16).replace("T", " "));
}

/** @param {number} bytes */
export function size(bytes) {
  const units = ["bytes", "KB", "MB", "GB", "TB", "PB"];
  const power = Math.floor(Math.log2(Math.max(bytes, 1)) / 10);
  const decimals = power === 0 ? 0 : 1;
  return `${(bytes / 1024 ** power).toFixed(decimals)} ${units[power]}`;
}

const STATES_OF_TONE = {
  good: ["sent", "archived", "routed", "released", "approved", "connected", "ok"],
  warn: ["held", "retrying", "paused", "unapproved", "flagged", "interrupted"],
  bad: ["failed", "rejected", "late"],
};

/** @param {string} state */
export function badge(state) {
  for (const [tone, states] of Object.entries(STATES_OF_TONE)) {
    if (states.includes(state)) return h("span", `badge ${tone}`, state);
  }
  return h("span", "badge", state);
}
