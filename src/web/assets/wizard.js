// The report wizard: from a sample and a suggestion to a rule file with its test.

/** @import { SampleDocument, WizardState } from "./api-types.js" */
/** @import { Visit } from "./api.js" */
/** @import { FormValues } from "./dom.js" */
/** @import { Stretch, Trigger } from "./marking.js" */
/** @import { Column } from "./table.js" */
import { call } from "./api.js";
import {
  ask,
  button,
  card,
  caution,
  checkbox,
  counted,
  fill,
  form,
  go,
  h,
  input,
  list,
  page,
  plain,
  quietButton,
  remark,
  select,
  tell,
  valueOf,
} from "./dom.js";
import { box, markable, placeOf } from "./marking.js";
import { cellsOf, cut, desk } from "./sheet.js";
import { table } from "./table.js";

/**
 * The keys of a report that the wizard reads. The API passes them on as the rule file has them.
 * @typedef {object} ReportKeys
 * @property {Record<string, { hidden?: boolean }>} [field]
 * @property {Record<string, Trigger>} [trigger]
 * @property {string[]} [split_by]
 */

/** @typedef {Record<string, unknown>} NewKeys Keys of the report, such as `field.account`. Null removes one. */

const NAME = { required: true, pattern: "[A-Za-z][A-Za-z0-9_]*", title: "Letters, digits and _" };
/** What a trigger can do, and the key whose condition it joins. */
const USES = [
  ["", "A field is measured from it"],
  ["split_on", "Its page starts a document"],
  ["continues", "Its page continues the one before"],
  ["skip", "Its page is a banner"],
];
const HELD_JOBS_OFFERED = 200;

/** @param {SampleDocument} sampled */
function pageRanges({ ranges }) {
  return ranges.map(([first, last]) => (first === last ? first : `${first}–${last}`)).join(", ");
}

class Wizard {
  pageNumber = 1;
  /** @type {string[]} */
  lines = [];
  /**
   * The rule file before each change.
   * @type {string[]}
   */
  earlierTexts = [];
  desk = desk();
  place = h("span", { class: "faint", role: "status" });
  definition = h("div", "stack");
  outcome = h("div", "stack");
  editor = h("textarea", { class: "code", rows: 16, spellcheck: "false", "aria-label": "The rule file" });

  /** @param {WizardState} state */
  constructor(state) {
    this.state = state;
    this.sample = state.id;
    this.pageCount = state.pages;
  }

  /** @returns {ReportKeys} */
  get report() {
    return this.state.report ?? {};
  }

  get fields() {
    return Object.entries(this.report.field ?? {});
  }

  get triggers() {
    return Object.entries(this.report.trigger ?? {});
  }

  /**
   * @param {string} text
   * @param {NewKeys} set
   */
  async tryOut(text, set) {
    this.state = await call("POST /samples/{id}/trial", { key: this.sample, body: { text, set } });
    this.pageCount = this.state.pages ?? this.pageCount;
    this.draw();
  }

  /** @param {NewKeys} set */
  async change(set, text = this.state.text) {
    const before = this.state.text;
    await this.tryOut(text, set);
    this.earlierTexts.push(before);
  }

  async undo() {
    const text = this.earlierTexts.pop();
    if (text !== undefined) await this.tryOut(text, {});
  }

  /** @param {number} number */
  async show(number) {
    if (number < 1 || number > (this.pageCount ?? Infinity)) return;
    const shown = await call("GET /samples/{id}/page", { key: this.sample, query: { page: number } });
    this.pageNumber = shown.page;
    this.lines = shown.lines;
    this.draw();
  }

  /**
   * The report's `split_by`, with or without a field.
   * @param {string} name
   * @param {boolean} splits
   */
  splitBy(name, splits) {
    const names = (this.report.split_by ?? []).filter((other) => other !== name);
    if (splits) names.push(name);
    return names.length > 0 ? names : null;
  }

  /** The triggers that stand on this page, and where. */
  anchors() {
    /** @type {Map<string, Stretch>} */
    const places = new Map();
    for (const [name, trigger] of this.triggers) {
      const place = placeOf(this.lines, trigger);
      if (place) places.set(name, place);
    }
    return places;
  }

  /** @param {Stretch} stretch */
  textAt({ line, column, width }) {
    return cut(this.lines[line - 1] ?? "", column, width);
  }

  /**
   * @param {Stretch} stretch
   * @param {FormValues} values
   */
  addField(stretch, { name, type, format, from, splits }) {
    const { line, column, width } = stretch;
    const anchor = this.anchors().get(from);
    const place = anchor ? { from, down: line - anchor.line, right: column - anchor.column, width } : stretch;
    const field = { ...place, type: type === "text" ? null : type, format: type === "date" && format ? format : null };
    return this.change({ [`field.${name}`]: field, split_by: this.splitBy(name, Boolean(splits)) });
  }

  /**
   * @param {Stretch} stretch
   * @param {FormValues} values
   */
  addTrigger(stretch, { name, use, floats }) {
    const text = this.textAt(stretch);
    const column = stretch.column + text.search(/\S/);
    /** @type {NewKeys} */
    const set = { [`trigger.${name}`]: { text: text.trim(), line: floats ? null : stretch.line, column } };
    if (use) {
      const condition = this.state.report?.[use];
      set[use] = typeof condition === "string" ? `(${condition}) or ${name}` : name;
    }
    return this.change(set);
  }

  /** @param {Stretch} stretch */
  askMark(stretch) {
    const text = this.textAt(stretch).trim();
    const types = select("Type", "type", ["text", "integer", "decimal", "date"]);
    const forField = h(
      "div",
      "stack",
      h("div", "row", types, input("A date's format", "format", { placeholder: "DD/MM/YYYY" })),
      select("Measured from", "from", [["", "The top of the page"], ...this.anchors().keys()]),
      checkbox("A new value starts a document", "splits"),
    );
    const forTrigger = h(
      "div",
      { class: "stack", hidden: true },
      select("Use", "use", USES),
      checkbox("It may be on any line", "floats"),
    );
    /** @param {Event} event */
    function showControlsOfKind(event) {
      forField.hidden = valueOf(event) !== "field";
      forTrigger.hidden = valueOf(event) !== "trigger";
    }
    const kinds = [["field", "A field: a value to keep"]];
    if (text) kinds.push(["trigger", "A trigger: text to look for"]);
    ask(
      "Mark",
      "Mark",
      (values) => (values.kind === "field" ? this.addField(stretch, values) : this.addTrigger(stretch, values)),
      remark(`Line ${stretch.line}, column ${stretch.column}, ${stretch.width} wide: “${text}”`),
      input("Name", "name", NAME),
      select("This is", "kind", kinds, { change: showControlsOfKind }),
      forField,
      forTrigger,
    );
  }

  /** @param {string} name */
  splitButton(name) {
    const splits = this.report.split_by?.includes(name) ?? false;
    const label = splits ? "Stop splitting" : "Split";
    return quietButton(label, () => this.change({ split_by: this.splitBy(name, !splits) }), `${label} by ${name}`);
  }

  /**
   * @param {"field" | "trigger"} kind
   * @param {[name: string, keys: object][]} items
   */
  definitionList(kind, items) {
    const entries = items.map(([name, keys]) => {
      const remove = () => this.change({ [`${kind}.${name}`]: null, split_by: this.splitBy(name, false) });
      const removeButton = quietButton("Remove", remove, `Remove ${name}`);
      const buttons = h("span", {}, kind === "field" && this.splitButton(name), removeButton);
      return [h("div", "row apart", h("strong", {}, name), buttons), h("div", "faint", plain(keys))];
    });
    return list(entries) ?? remark("None.");
  }

  /** Around the values and the triggers on this page. */
  boxes() {
    const boxes = [];
    const sources = (this.state.documents ?? []).flatMap((sampled) => sampled.values);
    for (const { page, line, column, text } of sources) {
      if (page !== this.pageNumber || line === 0) continue;
      // A value may start further right than its field.
      const place = placeOf(this.lines, { text, line, column: [column, Infinity] });
      boxes.push(box(place ?? { line, column, width: cellsOf(text).length }));
    }
    for (const place of this.anchors().values()) boxes.push(box(place, "trigger"));
    return boxes;
  }

  documentsTable() {
    const documents = this.state.documents ?? [];
    /** @param {SampleDocument} row */
    const pagesButton = (row) => quietButton(pageRanges(row), () => this.show(row.first_page ?? 0));
    /** @type {Column<SampleDocument>[]} */
    const columns = [["Pages", (row) => [pagesButton(row), row.unmatched && " in no document"]]];
    for (const [name, keys] of this.fields) {
      if (!keys.hidden) columns.push([name, (row) => plain(row.fields[name])]);
    }
    const rows = table("Documents", documents, columns);
    rows.classList.add("short");
    const listed = documents.filter((row) => !row.unmatched).length;
    return [rows, listed < (this.state.count ?? 0) && remark(`These are the first ${listed}.`)];
  }

  draw() {
    const { count, problem, remarks, text } = this.state;
    const sample = markable(this.lines, this.boxes(), (stretch) => this.askMark(stretch));
    fill(this.desk, sample);
    fill(this.place, `Page ${this.pageNumber} of ${this.pageCount ?? "the sample"}`);
    fill(
      this.definition,
      card("Fields", this.definitionList("field", this.fields)),
      card("Triggers", this.definitionList("trigger", this.triggers)),
    );
    fill(
      this.outcome,
      h("h2", { "aria-live": "polite" }, problem ? "This does not work yet" : counted(count ?? 0, "document")),
      problem ? h("pre", "problem", problem) : this.documentsTable(),
      remarks?.map((words) => caution(words)),
    );
    this.editor.value = text;
  }
}

/** @type {(work: Wizard, name: string, attributes: Record<string, string>) => void} */
function askSave(work, name, attributes) {
  /** @param {FormValues} values */
  async function save({ when }) {
    const body = { text: work.state.text, when: when || null };
    const file = await call("POST /samples/{id}/save", { key: work.sample, body });
    if (when) tell("The report is in force. Reprocess the jobs that are held for it.");
    else tell("The report is saved. No job reaches it until an interceptor names it.");
    go(`rules/${file.name}`);
  }
  const known = ["queue", "name"].filter((key) => attributes[key]);
  const suggested = known.map((key) => `${key} = '${attributes[key].replaceAll("'", "''")}'`).join(" and ");
  ask(
    `Save ${name}.toml`,
    "Save",
    save,
    input("Capture the jobs for which", "when", { value: suggested, placeholder: "queue = 'reports'" }),
    remark("The sample is saved beside the rules, for their test."),
  );
}

/** @param {Wizard} work */
function sampleCard(work) {
  const turning = h(
    "div",
    "row middle",
    button("‹", () => work.show(work.pageNumber - 1), { "aria-label": "Previous page" }),
    work.place,
    button("›", () => work.show(work.pageNumber + 1), { "aria-label": "Next page" }),
  );
  const hint = h("span", "faint", "Drag over the page to mark a field or a trigger.");
  return card("", h("div", "row apart", turning, hint), work.desk);
}

/** @param {Wizard} work */
function editorCard(work) {
  const submit = h("div", "row", h("button", {}, "Try this text"));
  const editing = form("stack", () => work.change({}, work.editor.value), work.editor, submit);
  return card("", h("details", {}, h("summary", {}, "The rule file"), editing));
}

/** @type {(name: string, start: WizardState) => Promise<HTMLElement>} */
async function workbench(name, start) {
  const work = new Wizard(start);
  const firstDocument = start.documents?.find((sampled) => !sampled.unmatched);
  await work.show(firstDocument?.first_page ?? 1);
  const advice = list(start.advice ?? []);
  const buttons = [
    button("Undo", () => work.undo()),
    button("Save", () => askSave(work, name, start.job ?? {}), { class: "primary" }),
  ];
  const left = h("div", "stack", sampleCard(work), card("", work.outcome), editorCard(work));
  const right = h("div", "stack", work.definition, advice && card("What was suggested", advice));
  return page(`New report: ${name}`, buttons, h("div", "split", left, right));
}

/** @param {Visit} visit */
export async function wizard({ query }) {
  const held = await call("GET /jobs", { query: { state: "held", limit: HELD_JOBS_OFFERED } });
  const choices = held.items.map((job) => [String(job.id), `${job.id}: ${job.name} in ${job.queue}`]);
  if (query.job && !choices.some(([id]) => id === query.job)) choices.push([query.job, `Job ${query.job}`]);

  /** @type {(values: FormValues, element: HTMLFormElement) => Promise<void>} */
  async function begin({ name, job }, element) {
    const file = /** @type {HTMLInputElement} */ (element.elements.namedItem("file")).files?.[0];
    const start = await call("POST /samples", { query: { name, job: file ? null : job }, body: file });
    const bench = await workbench(name, start);
    whole.replaceWith(bench);
    bench.querySelector("button")?.focus();
  }

  const choosing = form(
    "row",
    begin,
    input("Name of the report", "name", NAME),
    select("A held job", "job", [["", "None"], ...choices], { value: query.job }),
    input("Or a file", "file", { type: "file" }),
    h("button", "primary", "Start"),
  );
  const older =
    held.next && remark(`The newest ${HELD_JOBS_OFFERED} held jobs are listed. For an older one, start from its page.`);
  const whole = page("Report wizard", null, card("Choose a sample", choosing, older));
  return whole;
}
