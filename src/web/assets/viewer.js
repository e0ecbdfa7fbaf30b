// Reading a document. Only the page that is shown is fetched.

/** @import { DocumentDetails, NamedView } from "./api-types.js" */
/** @import { Query, Visit } from "./api.js" */
import { annotations, RELATED_AT_A_TIME } from "./annotations.js";
import { address, call } from "./api.js";
import {
  button,
  card,
  checkbox,
  fill,
  form,
  go,
  h,
  input,
  messageOf,
  page,
  remark,
  select,
  tell,
  valueOf,
} from "./dom.js";
import { editView, guessView, logicalSheet, rowsOf } from "./logical-view.js";
import { sendingActions } from "./sending.js";
import { desk, patternOf, sheet } from "./sheet.js";

/** How far one turn looks for a page with rows that pass a view's filters. */
const MOST_SKIPPED = 50;

/**
 * Matches `text` in any case, with any number of blanks for each of its own.
 * @param {string} text
 */
function literalPattern(text) {
  const escaped = text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  return new RegExp(`(${escaped.replace(/\s+/g, "\\s+")})`, "i");
}

class Viewer {
  desk = desk();
  pageNumber = 1;
  /** @type {string[]} */
  lines = [];
  /** The line of the hit that was found last, from 1. */
  hitLine = 0;
  /** How many pages have been asked for. Only the answer to the last is drawn. */
  requests = 0;

  /**
   * @param {DocumentDetails} details
   * @param {NamedView | undefined} view
   * @param {Visit} visit
   */
  constructor(details, view, { query, signal }) {
    this.details = details;
    this.view = view;
    this.words = query.text;
    this.pattern = patternOf(query.text);
    this.signal = signal;
    this.asText = !details.drawn || Boolean(view || query.text);
    this.pageInput = h("input", {
      type: "number",
      name: "page",
      min: 1,
      max: details.pages,
      required: true,
      "aria-label": "Page",
    });
    this.desk.classList.toggle("bars", localStorage.getItem("bars") !== "off");
  }

  /** @param {Query} [changes] */
  address(changes) {
    const query = { page: this.pageNumber, text: this.words, view: this.view?.name, ...changes };
    return address(`documents/${this.details.id}`, query);
  }

  draw() {
    if (!this.asText) {
      const src = `api/v1/documents/${this.details.id}/picture?page=${this.pageNumber}`;
      fill(this.desk, h("img", { src, alt: `Page ${this.pageNumber}` }));
      return;
    }
    const drawn = this.view ? logicalSheet(this.lines, this.view, this.pattern) : sheet(this.lines, this.pattern);
    fill(this.desk, drawn);
    const line = drawn.querySelectorAll(".line")[this.hitLine - 1];
    line?.classList.add("current");
    const hit = line ?? drawn.querySelector("mark");
    hit?.scrollIntoView({ block: "nearest" });
  }

  /** @param {number} wanted */
  async show(wanted, hitLine = 0) {
    this.requests += 1;
    const request = this.requests;
    const number = Math.max(1, Math.min(wanted, this.details.pages));
    const { lines } = await call("GET /documents/{id}/page", { key: this.details.id, query: { page: number } });
    if (request !== this.requests || this.signal.aborted) return;
    this.pageNumber = number;
    this.pageInput.value = String(number);
    this.lines = lines;
    this.hitLine = hitLine;
    history.replaceState(null, "", this.address());
    this.draw();
  }

  isFilteredOut() {
    if (!this.view?.columns.some((column) => column.filter)) return false;
    return rowsOf(this.lines, this.view).length === 0;
  }

  /** @param {1 | -1} step */
  async turn(step) {
    for (let skipped = 0; skipped < MOST_SKIPPED; skipped++) {
      const next = this.pageNumber + step;
      if (next < 1 || next > this.details.pages) return;
      await this.show(next);
      if (!this.isFilteredOut()) return;
    }
  }

  /**
   * Shows the next hit on this page, then on later ones, then from the start.
   * @param {string} text
   */
  async find(text) {
    const pattern = literalPattern(text);
    const linesPassed = pattern.source === this.pattern?.source ? this.hitLine : 0;
    this.pattern = pattern;
    this.asText = true;
    const index = this.lines.findIndex((line, place) => place >= linesPassed && pattern.test(line));
    if (index >= 0) return this.show(this.pageNumber, index + 1);
    for (const from of [this.pageNumber + 1, 1]) {
      const found = await call("GET /documents/{id}/find", { key: this.details.id, query: { text, from } });
      if (found.page) return this.show(found.page, found.line ?? 0);
    }
    tell(`“${text}” is not in this document.`);
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    const isTyping = event.target instanceof Element && event.target.closest("input, select, textarea, dialog");
    if (isTyping || event.ctrlKey || event.altKey || event.metaKey) return;
    /** @type {Record<string, () => Promise<void>>} */
    const actions = {
      PageDown: () => this.turn(1),
      PageUp: () => this.turn(-1),
      Home: () => this.show(1),
      End: () => this.show(this.details.pages),
    };
    const action = actions[event.key];
    if (!action) return;
    event.preventDefault();
    action().catch((error) => tell(messageOf(error)));
  }
}

/** @type {(shown: Viewer, views: NamedView[]) => HTMLElement} */
function viewControls(shown, views) {
  const { view, details } = shown;

  /** @param {string} name */
  const open = (name) => go(shown.address({ view: name }));

  /** @param {NamedView} edited */
  async function save({ name, ...definition }) {
    if (name !== view?.name) {
      const { items } = await call("GET /views");
      const taken = items.find((other) => other.name === name);
      if (taken) throw new Error(`You have a view of that name already, for ${taken.report}.`);
    }
    await call("PUT /views/{name}", { key: name, body: definition });
    open(name);
  }

  /** @param {string} name */
  async function remove(name) {
    await call("DELETE /views/{name}", { key: name });
    open("");
  }

  function toggleBars() {
    const hasBars = shown.desk.classList.toggle("bars");
    localStorage.setItem("bars", hasBars ? "on" : "off");
  }

  function toggleText() {
    shown.asText = !shown.asText;
    shown.draw();
  }

  const edit = () => editView(view ?? guessView(shown.lines, details.report), shown.lines, save);
  const choices = [["", "As printed"], ...views.map(({ name }) => name)];
  return h(
    "div",
    "row",
    select("View", "view", choices, { value: view?.name, change: (event) => open(valueOf(event)) }),
    button(view ? "Edit view" : "New view", edit),
    view && button("Delete view", () => remove(view.name)),
    details.drawn && button("Text or picture", toggleText),
    checkbox("Green bars", "bars", { checked: shown.desk.classList.contains("bars"), change: toggleBars }),
  );
}

/** @param {Viewer} shown */
function turningForm(shown) {
  return form(
    "row middle",
    (values) => shown.show(Number(values.page)),
    button("‹", () => shown.turn(-1), { "aria-label": "Previous page", title: "Page Up" }),
    shown.pageInput,
    h("span", "faint", `of ${shown.details.pages.toLocaleString("en")}`),
    button("›", () => shown.turn(1), { "aria-label": "Next page", title: "Page Down" }),
  );
}

/** @param {Viewer} shown */
function findingForm(shown) {
  const control = input("Find", "text", { required: true, size: 14 });
  return form("row", ({ text }) => shown.find(text), control, h("button", {}, "Find next"));
}

/** @param {Visit} visit */
export async function viewer(visit) {
  const [details, saved] = await Promise.all([
    call("GET /documents/{id}", { key: visit.id, query: { limit: RELATED_AT_A_TIME } }),
    call("GET /views"),
  ]);
  const views = saved.items.filter(({ report }) => report === details.report);
  const view = views.find(({ name }) => name === visit.query.view);
  const shown = new Viewer(details, view, visit);
  const title = `${details.report} ${details.id}`;
  const beside = annotations(
    details,
    () => shown.pageNumber,
    (number) => shown.show(number),
  );
  if (details.pages === 0) {
    return page(title, null, h("div", "split", card("", remark("This document has no pages.")), beside));
  }
  await shown.show(Number(visit.query.page) || 1);
  addEventListener("keydown", (event) => shown.press(event), { signal: visit.signal });
  const controls = h("div", "row", turningForm(shown), findingForm(shown), viewControls(shown, views));
  const buttons = sendingActions().map(({ label, run }) => button(label, () => run([details.id])));
  return page(title, buttons, h("div", "split", card("", controls, shown.desk), beside));
}
