// A page's lines on the screen, column for column.

/** @import { Leaf } from "./dom.js" */
import { h } from "./dom.js";

/** The characters that take two columns. */
const WIDE = /([\u1100-\u115f\u2e80-\u303e\u3041-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{20000}-\u{3ffff}])/u;

/** One text for each column. @type {(line: string) => string[]} */
export const cellsOf = (line) => [...line].flatMap((character) => (WIDE.test(character) ? [character, ""] : [character]));

/** Columns count from 1. @type {(line: string, column: number, width: number) => string} */
export const cut = (line, column, width) => cellsOf(line).slice(column - 1, column - 1 + width).join("");

/** @type {(text: string) => Leaf[]} */
const aligned = (text) => text.split(WIDE).map((piece, index) => (index % 2 ? h("span", "wide", piece) : piece));

/**
 * What to highlight for the words, "phrases" and prefixes* of a search.
 * @param {string} words
 */
export function patternOf(words = "") {
  const phrases = (words.match(/"[^"]*"\*?|[^\s"]+/g) ?? []).flatMap((phrase) => {
    const parts = phrase.match(/[\p{L}\p{N}]+/gu);
    const [start, end] = WIDE.test(phrase) ? ["", ""] : ["(?<![\\p{L}\\p{N}])", phrase.includes("*") ? "" : "(?![\\p{L}\\p{N}])"];
    return parts ? [start + parts.join("[^\\p{L}\\p{N}]*") + end] : [];
  });
  return phrases.length ? new RegExp(`(${phrases.join("|")})`, "iu") : null;
}

/** @type {(text: string, pattern: RegExp | null) => Leaf[]} */
export const highlighted = (text, pattern) =>
  (pattern ? text.split(pattern) : [text]).flatMap((piece, index) => (index % 2 ? [h("mark", {}, aligned(piece))] : aligned(piece)));

/** @type {(lines: string[]) => number} */
export const widthOf = (lines) => lines.reduce((most, line) => Math.max(most, cellsOf(line).length), 0);

/** @type {(lines: string[], pattern?: RegExp | null) => HTMLElement} */
export const sheet = (lines, pattern = null) =>
  h("div", { class: "sheet", style: { "--columns": Math.max(80, widthOf(lines)) } }, lines.map((line) => h("div", "line", highlighted(line, pattern))));

export const desk = () => h("div", { class: "desk scroll", role: "group", tabindex: 0, "aria-label": "The page" });
