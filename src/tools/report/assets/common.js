// The run, and helpers that every view uses. Text reaches the page only as text nodes.

const run = JSON.parse(document.getElementById("content").textContent);

const TYPES = {
  DEL: "Deletions",
  INS: "Insertions",
  DUP: "Duplications",
  INV: "Inversions",
  BND: "Breakends",
};
const SERIES = ["#2f6fb7", "#d9531e", "#149682", "#7443b6", "#c9950c", "#c2478d", "#76849a"];
const seriesColour = (rank) => SERIES[rank % SERIES.length];
const typeColour = (type) => `var(--${type})`;

const passes = (call) => call.filters.length === 0;
const passing = run.calls.filter(passes);
const carries = (call, sample) => call.copies[sample] > "0";

/** Sets attributes, or listeners for names like `onclick`, and adds the children that exist. */
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  node.append(...children.flat(2).filter((child) => child != null && child !== false));
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const NUMBER = new Intl.NumberFormat("en-US");
const grouped = (number) => (number == null ? "–" : NUMBER.format(number));
const counted = (number, one, many = `${one}s`) => `${grouped(number)} ${number === 1 ? one : many}`;
const percent = (share, digits = 1) => (share == null ? "–" : `${(100 * share).toFixed(digits)}%`);

/** A length in three digits, such as "12.5 kb". */
function bases(length) {
  if (length == null) return "–";
  const [unit, name] = [[1e9, "Gb"], [1e6, "Mb"], [1e3, "kb"]].find(([unit]) => length >= unit) ?? [1, "bp"];
  return `${Number((length / unit).toPrecision(3))} ${name}`;
}

const badge = (type) => html("span", { class: "badge", style: `--tint:${typeColour(type)}` }, type);
const note = (...text) => html("p", { class: "note" }, text);

function card(title, remark, ...content) {
  return html("section", { class: "card" }, html("h2", {}, title), remark && note(remark), content);
}

const columns = (...cards) => html("div", { class: "columns" }, cards);

function tile(value, label, colour) {
  const style = colour ? `--tint:${colour}` : "";
  return html("div", { class: "tile", style }, html("strong", {}, value), html("span", {}, label));
}

/** A table whose first `textColumns` columns are text, and the rest numbers. */
function table(heads, rows, textColumns = 1) {
  const row = (tag) => (cells) =>
    html("tr", {}, cells.map((cell, rank) => html(tag, rank < textColumns ? {} : { class: "number" }, cell)));
  const whole = html("table", {}, html("thead", {}, row("th")(heads)), html("tbody", {}, rows.map(row("td"))));
  return html("div", { class: "scrolls" }, whole);
}

/** A menu of `[value, label]` choices. */
function menu(label, choices, attributes = {}) {
  const options = choices.map(([value, text]) => html("option", { value }, text));
  return html("select", { "aria-label": label, ...attributes }, options);
}

function legend(keys) {
  const key = ([name, colour]) => html("span", { style: `--tint:${colour}` }, name);
  return html("div", { class: "legend" }, keys.map(key));
}

/** A box with the samples' warnings as sentences, if they have any. */
function warnings(samples) {
  const warning = (sample) => (text) =>
    html("p", {}, html("strong", {}, sample.name), ` ${text[0].toUpperCase()}${text.slice(1)}.`);
  const lines = samples.flatMap((sample) => sample.warnings.filter(Boolean).map(warning(sample)));
  return lines.length > 0 && html("div", { class: "warning" }, lines);
}
