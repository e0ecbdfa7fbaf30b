// Editing a rule file: it is checked and compared before it can be activated.

/** @import { Checked, Difference, Routes } from "./api-types.js" */
/** @import { Visit } from "./api.js" */
/** @import { Column } from "./table.js" */
import { call } from "./api.js";
import {
  ask,
  button,
  card,
  caution,
  counted,
  fill,
  go,
  h,
  input,
  link,
  list,
  page,
  plain,
  quietButton,
  redraw,
  remark,
  tell,
} from "./dom.js";
import { table } from "./table.js";

const STALE_WARNING =
  "Somebody else has saved this file meanwhile. The changes below are against theirs: put what they added into your text. ";

/** @param {string} name */
const pageOf = (name) => `rules/${encodeURIComponent(name)}`;

function askNewFile() {
  const control = input("Name", "name", { required: true });
  ask("New rule file", "Edit", ({ name }) => go(pageOf(name.endsWith(".toml") ? name : `${name}.toml`)), control);
}

export async function ruleFiles() {
  const { items } = await call("GET /rules");
  const links = items.map(({ name }) => link(pageOf(name), name));
  return page("Rule files", button("New file", askNewFile), card("", list(links) ?? "There are none."));
}

/** @param {string} diff */
function changes(diff) {
  if (!diff) return remark("None.");
  const lines = diff.split("\n").map((line) => {
    if (line.startsWith("+")) return h("div", "added", line);
    if (line.startsWith("-")) return h("div", "removed", line);
    return h("div", {}, line);
  });
  return h("div", { class: "diff", role: "group", tabindex: 0, "aria-label": "Changes" }, lines);
}

/** @type {Column<Difference>[]} */
const differenceColumns = [
  ["Job", (row) => row.job],
  ["Change", (row) => row.change],
  ["Pages", (row) => row.pages],
  ["Before", (row) => plain(row.before)],
  ["After", (row) => plain(row.after)],
];

/** @param {Checked} checked */
function verdict({ problem, summary, replayed, differences, more_differences }) {
  if (problem) return h("pre", "problem", problem);
  return [
    h("p", {}, `The rules are sound, and their tests pass: ${summary}.`),
    h("h2", {}, `On the last ${counted(replayed ?? 0, "archived job")}`),
    table("Differences", differences ?? [], differenceColumns, "Nothing would be different."),
    more_differences ? remark(`Not shown: ${counted(more_differences, "more difference")}.`) : null,
  ];
}

/** @param {Visit} visit */
export async function ruleFile({ id: name }) {
  const file = await call("GET /rules/{name}", { key: name });
  // What is typed outlives a change of page and the end of a session.
  const draftKey = pageOf(name);
  /** @type {Routes["PUT /rules/{name}"]["body"]} */
  const draft = JSON.parse(sessionStorage.getItem(draftKey) ?? "null") ?? file;
  let version = draft.version;

  const editor = h("textarea", { class: "code", rows: 26, spellcheck: "false", "aria-label": "The file's text" });
  editor.value = draft.text;
  editor.addEventListener("input", keepDraft);
  const report = h("div", { class: "stack", role: "status" });
  if (draft.text !== file.text) fill(report, caution("This is your text that was not activated."));
  const activateButton = button("Activate", activate, { class: "primary", disabled: true });

  function keepDraft() {
    sessionStorage.setItem(draftKey, JSON.stringify({ text: editor.value, version }));
    activateButton.disabled = true;
  }

  function discardDraft() {
    sessionStorage.removeItem(draftKey);
    redraw();
  }

  function newText() {
    // A text area has only line feeds.
    const text = file.text.includes("\r\n") ? editor.value.replaceAll("\n", "\r\n") : editor.value;
    return { text, version };
  }

  async function check() {
    const checked = await call("POST /rules/{name}/check", { key: name, body: newText() });
    function adoptTheirVersion() {
      version = checked.version;
      keepDraft();
      return check();
    }
    fill(
      report,
      checked.stale && caution(STALE_WARNING, quietButton("I have done so", adoptTheirVersion)),
      card("Check", verdict(checked)),
      card("Changes", changes(checked.diff)),
    );
    activateButton.disabled = Boolean(checked.problem) || checked.stale || !checked.diff;
  }

  async function activate() {
    await call("PUT /rules/{name}", { key: name, body: newText() });
    tell("The rules are in force.");
    discardDraft();
  }

  const buttons = [button("Discard changes", discardDraft), button("Check and compare", check), activateButton];
  return page(file.name, buttons, h("div", "pair", editor, report));
}
