// A page's lines on the screen, column for column.

/** @import { Leaf } from "./dom.js" */
import { h } from "./dom.js";

/** The characters that take two columns. */
const WIDE =
  /([\u1100-\u115f\u2e80-\u303e\u3041-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{20000}-\u{3ffff}])/u;

/** In `em`, as in the style sheet. */
export const LINE_HEIGHT = 1.4;

const LETTER = "[\\p{L}\\p{N}]";
const NO_LETTER = "[^\\p{L}\\p{N}]";

/**
 * One text for each column. The second column of a wide character is empty.
 * @param {string} line
 */
export function cellsOf(line) {
  return [...line].flatMap((character) => (WIDE.test(character) ? [character, ""] : [character]));
}

/**
 * Columns count from 1.
 * @type {(line: string, column: number, width: number) => string}
 */
export function cut(line, column, width) {
  const start = column - 1;
  return cellsOf(line)
    .slice(start, start + width)
    .join("");
}

/**
 * Splitting by a pattern that has one group leaves what it matched at the odd places.
 * @param {number} index
 */
const isMatch = (index) => index % 2 === 1;

/** @type {(text: string) => Leaf[]} */
function aligned(text) {
  return text.split(WIDE).map((piece, index) => (isMatch(index) ? h("span", "wide", piece) : piece));
}

/**
 * What to highlight for the words, "phrases" and prefixes* of a search.
 * @param {string} search
 */
export function patternOf(search = "") {
  const alternatives = [];
  for (const phrase of search.match(/"[^"]*"\*?|[^\s"]+/g) ?? []) {
    const words = phrase.match(/[\p{L}\p{N}]+/gu);
    if (!words) continue;
    const inOrder = words.join(`${NO_LETTER}*`);
    // The scripts that have wide characters put no blanks between words.
    if (WIDE.test(phrase)) alternatives.push(inOrder);
    else if (phrase.includes("*")) alternatives.push(`(?<!${LETTER})${inOrder}`);
    else alternatives.push(`(?<!${LETTER})${inOrder}(?!${LETTER})`);
  }
  return alternatives.length > 0 ? new RegExp(`(${alternatives.join("|")})`, "iu") : null;
}

/** @type {(text: string, pattern: RegExp | null) => Leaf[]} */
export function highlighted(text, pattern) {
  if (!pattern) return aligned(text);
  return text
    .split(pattern)
    .flatMap((piece, index) => (isMatch(index) ? h("mark", {}, aligned(piece)) : aligned(piece)));
}

/** @param {string[]} lines */
export const widthOf = (lines) => lines.reduce((most, line) => Math.max(most, cellsOf(line).length), 0);

/** @type {(lines: string[], pattern?: RegExp | null) => HTMLElement} */
export function sheet(lines, pattern = null) {
  const drawn = lines.map((line) => h("div", "line", highlighted(line, pattern)));
  return h("div", { class: "sheet", style: { "--columns": Math.max(80, widthOf(lines)) } }, drawn);
}

/** What a sheet lies on, and scrolls in. */
export const desk = () => h("div", { class: "desk scroll", role: "group", tabindex: 0, "aria-label": "The page" });
