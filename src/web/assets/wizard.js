// The report wizard: from a sample and a suggestion to a rule file with its test.

/** @import { Row, Visit } from "./api.js" */
/** @import { Stretch } from "./marking.js" */
import { address, call, get } from "./api.js";
import { ask, button, card, check, counted, fill, form, go, h, input, list, page, plain, select, tell } from "./dom.js";
import { box, markable, placeOf } from "./marking.js";
import { cellsOf, cut, desk } from "./sheet.js";
import { table } from "./table.js";

const NAME = { required: true, pattern: "[A-Za-z][A-Za-z0-9_]*", title: "Letters, digits and _" };
/** What a trigger can do, and the key whose condition it joins. */
const USES = [["", "A field is measured from it"], ["split_on", "Its page starts a document"], ["continues", "Its page continues the one before"], ["skip", "Its page is a banner"]];

class Wizard {
  number = 1;
  /** @type {string[]} */
  lines = [];
  /** The text before each change. @type {string[]} */
  past = [];
  parts = { desk: desk(), place: h("span", { class: "faint", role: "status" }), definition: h("div", "stack"), outcome: h("div", "stack") };
  editor = h("textarea", { class: "code", rows: 16, spellcheck: "false", "aria-label": "The rule file" });

  /** @param {Row} state */
  constructor(state) {
    this.state = state;
    this.path = `samples/${state.id}`;
    this.pages = state.pages;
  }

  /** @param {Row} set */
  async change(set, text = this.state.text) {
    const state = await call("POST", `${this.path}/trial`, { text, set });
    this.past.push(this.state.text);
    this.state = state;
    this.pages = state.pages ?? this.pages;
    this.draw();
  }

  async undo() {
    const text = this.past.pop();
    if (text === undefined) return;
    await this.change({}, text);
    this.past.pop();
  }

  /** @param {number} number */
  async show(number) {
    if (number < 1 || number > this.pages) return;
    ({ page: this.number, lines: this.lines } = await get(`${this.path}/page`, { page: number }));
    this.draw();
  }

  /** @param {string} kind @returns {[string, Row][]} */
  items(kind) {
    return Object.entries(this.state.report?.[kind] ?? {});
  }

  /** @param {string} name @param {boolean} splits */
  splitBy(name, splits) {
    const others = (this.state.report?.split_by ?? []).filter((/** @type {string} */ other) => other !== name);
    return splits ? [...others, name] : others.length ? others : null;
  }

  /** @param {Stretch} stretch */
  mark(stretch) {
    const { line, column, width } = stretch;
    const text = cut(this.lines[line - 1] ?? "", column, width);
    const anchors = new Map(this.items("trigger").map(([name, trigger]) => [name, placeOf(this.lines, trigger)]));
    const field = (/** @type {Row} */ { name, type, format, from, splits }) => {
      const anchor = anchors.get(from);
      const place = anchor ? { from, down: line - anchor.line, right: column - anchor.column, width } : stretch;
      const typed = { type: type === "text" ? null : type, format: (type === "date" && format) || null };
      return { [`field.${name}`]: { ...place, ...typed }, split_by: this.splitBy(name, Boolean(splits)) };
    };
    const trigger = (/** @type {Row} */ { name, use, floats }) => {
      const [place, before] = [{ text: text.trim(), line: floats ? null : line, column: column + text.search(/\S/) }, this.state.report?.[use]];
      return { [`trigger.${name}`]: place, ...(use && { [use]: typeof before === "string" ? `(${before}) or ${name}` : name }) };
    };
    const forField = h(
      "div",
      "stack",
      h("div", "row", select("Type", "type", ["text", "integer", "decimal", "date"]), input("A date's format", "format", { placeholder: "DD/MM/YYYY" })),
      select("Measured from", "from", [["", "The top of the page"], ...[...anchors].filter(([, place]) => place).map(([name]) => name)]),
      check("A new value starts a document", "splits"),
    );
    const forTrigger = h("div", { class: "stack", hidden: true }, select("Use", "use", USES), check("It may be on any line", "floats"));
    const swap = () => ([forField.hidden, forTrigger.hidden] = [forTrigger.hidden, forField.hidden]);
    const kinds = [["field", "A field: a value to keep"], ...(text.trim() ? [["trigger", "A trigger: text to look for"]] : [])];
    const submit = (/** @type {Row} */ values) => this.change(values.kind === "field" ? field(values) : trigger(values));
    const where = h("p", "faint", `Line ${line}, column ${column}, ${width} wide: “${text.trim()}”`);
    ask("Mark", "Mark", submit, where, input("Name", "name", NAME), select("This is", "kind", kinds, { change: swap }), forField, forTrigger);
  }

  /** @param {string} kind */
  listed(kind) {
    const one = (/** @type {[string, Row]} */ [name, keys]) => {
      const splits = this.state.report.split_by?.includes(name) ?? false;
      const remove = () => this.change({ [`${kind}.${name}`]: null, split_by: this.splitBy(name, false) });
      const toggle = () => this.change({ split_by: this.splitBy(name, !splits) });
      const splitter = kind === "field" && button(splits ? "Stop splitting" : "Split", toggle, { class: "quiet", "aria-label": `${splits ? "Stop splitting" : "Split"} by ${name}` });
      const buttons = h("span", {}, splitter, button("Remove", remove, { class: "quiet", "aria-label": `Remove ${name}` }));
      return [h("div", "row apart", h("strong", {}, name), buttons), h("div", "faint", plain(keys))];
    };
    return list(this.items(kind).map(one)) || h("p", "faint", "None.");
  }

  draw() {
    const { documents = [], count, problem, remarks = [], text } = this.state;
    const values = documents.flatMap((/** @type {Row} */ one) => one.values).filter((/** @type {Row} */ value) => value.page === this.number && value.line);
    const boxes = [
      ...values.map((/** @type {Row} */ { line, column, text: own }) => box(placeOf(this.lines, { text: own, line, column: [column, Infinity] }) ?? { line, column, width: cellsOf(own).length }, "")),
      ...this.items("trigger").flatMap(([, trigger]) => placeOf(this.lines, trigger) ?? []).map((place) => box(place, "trigger")),
    ];
    fill(this.parts.desk, markable(this.lines, boxes, (stretch) => this.mark(stretch)));
    fill(this.parts.place, `Page ${this.number} of ${this.pages ?? "the sample"}`);
    fill(this.parts.definition, card("Fields", this.listed("field")), card("Triggers", this.listed("trigger")));
    const pages = (/** @type {Row} */ row) => button(row.ranges.map((/** @type {number[]} */ ends) => [...new Set(ends)].join("–")).join(", "), () => this.show(row.first_page), { class: "quiet" });
    const rows = table("Documents", [
      ["Pages", (row) => [pages(row), row.unmatched && " in no document"]],
      ...this.items("field").filter(([, keys]) => !keys.hidden).map(([name]) => /** @type {import("./table.js").Column} */ ([name, (row) => plain(row.fields[name])])),
    ], documents);
    rows.classList.add("short");
    const heading = h("h2", { "aria-live": "polite" }, problem ? "This does not work yet" : counted(count, "document"));
    fill(this.parts.outcome, heading, problem ? h("pre", "problem", problem) : rows, remarks.map((/** @type {string} */ remark) => h("p", "caution", remark)));
    this.editor.value = text;
  }
}

/** @type {(name: string, start: Row) => Promise<HTMLElement>} */
async function workbench(name, start) {
  const work = new Wizard(start);
  await work.show(start.documents?.find((/** @type {Row} */ one) => !one.unmatched)?.first_page ?? 1);
  const save = async (/** @type {Row} */ { when }) => {
    const file = await call("POST", `${work.path}/save`, { text: work.state.text, when: when || null });
    tell(when ? "The report is in force. Reprocess the jobs that are held for it." : "The report is saved. No job reaches it until an interceptor names it.");
    go(`rules/${file.name}`);
  };
  const tests = ["queue", "name"].filter((key) => start.job[key]).map((key) => `${key} = '${start.job[key].replaceAll("'", "''")}'`);
  const askSave = () => ask(`Save ${name}.toml`, "Save", save, input("Capture the jobs for which", "when", { value: tests.join(" and "), placeholder: "queue = 'reports'" }), h("p", "faint", "The sample is saved beside the rules, for their test."));
  const turning = h("div", "row middle", button("‹", () => work.show(work.number - 1), { "aria-label": "Previous page" }), work.parts.place, button("›", () => work.show(work.number + 1), { "aria-label": "Next page" }));
  const byHand = h("details", {}, h("summary", {}, "The rule file"), form("stack", () => work.change({}, work.editor.value), work.editor, h("div", "row", h("button", {}, "Try this text"))));
  const sample = card("", h("div", "row apart", turning, h("span", "faint", "Drag over the page to mark a field or a trigger.")), work.parts.desk);
  const advice = list(start.advice);
  return page(
    `New report: ${name}`,
    [button("Undo", () => work.undo()), button("Save", askSave, { class: "primary" })],
    h("div", "split", h("div", "stack", sample, card("", work.parts.outcome), card("", byHand)), h("div", "stack", work.parts.definition, advice && card("What was suggested", advice))),
  );
}

/** @param {Visit} visit */
export async function wizard({ query }) {
  const held = (await get("jobs", { state: "held", limit: 200 })).items.map((/** @type {Row} */ job) => [String(job.id), `${job.id}: ${job.name} in ${job.queue}`]);
  /** @type {(values: Row, own: HTMLFormElement) => Promise<void>} */
  const begin = async ({ name, job }, own) => {
    const file = /** @type {HTMLInputElement} */ (own.elements.namedItem("file")).files?.[0];
    const bench = await workbench(name, await call("POST", address("samples", { name, job: file ? null : job }), file));
    whole.replaceWith(bench);
    bench.querySelector("button")?.focus();
  };
  const controls = [input("Name of the report", "name", NAME), select("A held job", "job", [["", "None"], ...held], { value: query.job }), input("Or a file", "file", { type: "file" })];
  const whole = page("Report wizard", null, card("Choose a sample", form("row", begin, controls, h("button", "primary", "Start"))));
  return whole;
}
