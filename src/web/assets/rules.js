// Editing a rule file: it is checked and compared before it can be activated.

/** @import { Row, Visit } from "./api.js" */
import { call, get } from "./api.js";
import { ask, button, card, counted, fill, go, h, input, link, list, page, plain, tell } from "./dom.js";
import { table } from "./table.js";

export async function ruleFiles() {
  const open = (/** @type {Row} */ { name }) => go(`rules/${encodeURIComponent(name.replace(/(\.toml)?$/, ".toml"))}`);
  const files = (await get("rules")).items.map((/** @type {Row} */ { name }) => link(`rules/${encodeURIComponent(name)}`, name));
  return page("Rule files", button("New file", () => ask("New rule file", "Edit", open, input("Name", "name", { required: true }))), card("", list(files) || "There are none."));
}

/** @param {string} diff */
function changes(diff) {
  const line = (/** @type {string} */ text) => h("div", { "+": "added", "-": "removed" }[text[0]] ?? {}, text);
  return diff ? h("div", { class: "diff", role: "group", tabindex: 0, "aria-label": "Changes" }, diff.split("\n").map(line)) : h("p", "faint", "None.");
}

/** @param {Row} verdict */
function effect({ summary, replayed, differences }) {
  const columns = ["Job", "Change", "Pages", "Before", "After"];
  const rows = table("Differences", columns.map((name) => [name, (row) => plain(row[name.toLowerCase()])]), differences, "Nothing would be different.");
  return [h("p", {}, `The rules are sound, and their tests pass: ${summary}.`), h("h2", {}, `On the last ${counted(replayed, "archived job")}`), rows];
}

/** @param {Visit} visit */
export async function ruleFile({ id }) {
  const path = `rules/${id}`;
  let file = await get(path);
  // What is typed outlives a change of page and the end of a session.
  const draft = JSON.parse(sessionStorage.getItem(path) ?? "null") ?? file;
  let version = draft.version;
  const edited = () => {
    sessionStorage.setItem(path, JSON.stringify({ text: editor.value, version }));
    activate.disabled = true;
  };
  const editor = h("textarea", { class: "code", rows: 26, spellcheck: "false", "aria-label": "The file's text", input: edited }, draft.text);
  const report = h("div", { class: "stack", role: "status" }, draft.text !== file.text && h("p", "caution", "This is your text that was not activated."));
  // A text area has only line feeds.
  const written = () => ({ text: file.text.includes("\r\n") ? editor.value.replaceAll("\n", "\r\n") : editor.value, version });
  const discard = () => {
    sessionStorage.removeItem(path);
    go();
  };
  const check = async () => {
    const verdict = await call("POST", `${path}/check`, written());
    const takeOver = () => {
      version = verdict.version;
      edited();
      return check();
    };
    const warning = "Somebody else has saved this file meanwhile. The changes below are against theirs: put what they added into your text. ";
    fill(
      report,
      verdict.stale && h("p", "caution", warning, button("I have done so", takeOver, { class: "quiet" })),
      card("Check", verdict.problem ? h("pre", "problem", verdict.problem) : effect(verdict)),
      card("Changes", changes(verdict.diff)),
    );
    activate.disabled = Boolean(verdict.problem || verdict.stale || !verdict.diff);
  };
  const activate = button("Activate", async () => {
    file = await call("PUT", path, written());
    tell("The rules are in force.");
    discard();
  }, { class: "primary", disabled: true });
  return page(file.name, [button("Discard changes", discard), button("Check and compare", check), activate], h("div", "pair", editor, report));
}
