// The table of calls. Only the rows in sight exist as elements, so its length costs nothing.

const ROW_HEIGHT = 30;
const SPARE_ROWS = 8;
const ADDRESS_DELAY_MS = 300;
const VERDICTS = { t: "true", f: "false", ".": "" };

const verdictOf = (call) => VERDICTS[run.accuracy.verdicts[call.rank]];
const carriersOf = (call) => call.copies.replace(/[.0]/g, "").length;
const distinct = (values) => [...new Set(values)];
const consequencesOf = (call) => distinct(call.effects.map(([, consequence]) => consequence));
const exonsOf = (call) => call.effects.flatMap(([, , exons]) => exons ?? []).slice(0, 5).join(", ");
const originsOf = (call) => distinct(call.inheritance.map(([, origin]) => origin));
const carrierNames = (call) => run.samples.filter((_, rank) => carries(call, rank)).map((sample) => sample.name);
const placeOf = ({ ends: [[contig, position]] }) => `${contig}:${grouped(position)}`;

/** A column of text that exists only if some call has any. */
const textColumn = (name, width, cell) => run.calls.some(cell) && { name, width, cell, key: (call) => cell(call) || "\uffff" };

/** A column is sorted by its `key`, and numbers start with the greatest. */
const COLUMNS = [
  { name: "ID", width: "minmax(70px, 1fr)", key: (call) => call.idRank, cell: (call) => call.id },
  { name: "Type", width: "50px", key: (call) => call.type, cell: (call) => badge(call.type) },
  { name: "Position", width: "minmax(110px, 2fr)", key: (call) => call.rank, cell: placeOf },
  run.calls.some((call) => call.genes.length) && {
    name: "Genes",
    width: "minmax(70px, 1.5fr)",
    key: (call) => call.genes[0] ?? "\uffff",
    cell: (call) => call.genes.slice(0, 5).join(", "),
  },
  { name: "Size", width: "60px", isNumber: true, key: (call) => call.size ?? -1, cell: (call) => bases(call.size) },
  { name: "QUAL", width: "58px", isNumber: true, key: (call) => call.quality, cell: (call) => grouped(call.quality) },
  { name: "Frags", tip: "Supporting fragments", width: "54px", isNumber: true, key: (call) => call.support, cell: (call) => grouped(call.support) },
  run.samples.length === 1
    ? { name: "GT", width: "40px", isNumber: true, key: (call) => call.genotype, cell: (call) => call.genotype }
    : { name: "In", tip: "Samples that carry it", width: "40px", isNumber: true, key: carriersOf, cell: (call) => `${carriersOf(call)}` },
  run.samples.length > 1 && textColumn("Carriers", "minmax(80px, 1.5fr)", (call) => carrierNames(call).slice(0, 5).join(", ")),
  textColumn("Exons", "50px", exonsOf),
  textColumn("Consequence", "minmax(90px, 1.5fr)", (call) => consequencesOf(call).join(", ")),
  run.calls.some((call) => call.frequency != null) && {
    name: "AF",
    tip: "Frequency in the catalogue",
    width: "56px",
    isNumber: true,
    key: (call) => call.frequency ?? -1,
    cell: (call) => `${call.frequency ?? ""}`,
  },
  textColumn("Inheritance", "minmax(76px, 1fr)", (call) => originsOf(call).join(", ")),
  run.accuracy && {
    name: "Truth",
    width: "52px",
    isNumber: true,
    key: verdictOf,
    cell: (call) => html("span", { class: `is-${verdictOf(call)}` }, verdictOf(call)),
  },
].filter(Boolean);

/** The test for one word of a search: a place such as `chr1:1,000-2,000`, a contig, or any text. */
function wordTest(word, contigs) {
  if (contigs.has(word)) return (call) => call.ends.some(([contig]) => contig === word);
  const [, name, ...range] = word.match(/^(.+):(\d[\d,]*)(?:[-–](\d[\d,]*))?$/) ?? [];
  if (contigs.has(name)) {
    const [start, end] = range.map((number) => Number((number ?? range[0]).replaceAll(",", "")));
    const meets = ([contig, from], [, to]) => contig === name && from <= end && start <= to;
    return ({ type, ends }) => (type === "BND" ? ends.some((end) => meets(end, end)) : meets(...ends));
  }
  const lower = word.toLowerCase();
  return (call) => call.words.includes(lower) || (call.type === "BND" && [".1", ".2"].some((end) => call.id + end === word));
}

/** Bases, from a text such as `500`, `1,500` or `10 kb`. NaN for anything else. */
function parsedSize(text) {
  const [, number, unit] = text.replaceAll(",", "").match(/^\s*(\d*\.?\d+)\s*([kmg]?)(?:b|bp)?\s*$/i) ?? [];
  return Number(number) * 1000 ** " kmg".indexOf(unit?.toLowerCase() || " ");
}

/** Names that a spreadsheet would take for a date or for another number, such as SEPT1 and 2310009E13. */
const MISREAD = /^(?=((jan|feb|mar(ch)?|apr(il)?|may|june?|july?|aug|sept?|oct|nov|dec)-?\d\d?|\d+e\d+|0\d+)$)/i;

/** A cell that a spreadsheet takes for no formula and no date. */
function sheetCell(value) {
  const text = `${value ?? "."}`.replace(/[\t\r\n]/g, " ").replace(/^(?=\s*[=+@-])/, "'").replace(MISREAD, "'");
  return text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text || ".";
}

/** A row for each call and gene. */
function sheetOf(calls) {
  const head = "id chrom start chrom2 end type size qual filter gene consequence exons known_af inheritance carriers".split(" ");
  const rows = calls.flatMap((call) =>
    (call.effects.length ? call.effects : [[null, null, null]]).map((effect) => [
      call.id, ...call.ends.flat(), call.type, call.size, call.quality, call.filters.join(";") || "PASS", ...effect, call.frequency,
      call.inheritance.map(([child, origin]) => `${run.samples[child].name}:${origin}`).join(","), carrierNames(call).join(","),
    ]),
  );
  return [head, ...rows].map((row) => `${row.map(sheetCell).join("\t")}\n`).join("");
}

class CallsView {
  constructor() {
    const byId = new Intl.Collator("en", { numeric: true });
    run.calls.forEach((call, rank) => {
      call.rank = rank;
      const names = [call.id, call.type, TYPES[call.type], call.ends[0][0], call.ends[1][0], ...call.genes, ...call.aliases];
      call.words = [...names, ...call.filters, ...call.notes, ...consequencesOf(call), ...originsOf(call)].join(" ").toLowerCase();
    });
    [...run.calls].sort((one, other) => byId.compare(one.id, other.id)).forEach((call, rank) => (call.idRank = rank));
    this.contigs = new Set(run.calls.flatMap((call) => call.ends.map(([contig]) => contig)));
    this.order = { column: COLUMNS[2], sign: 1 };
    this.pane = new PicturePane();
    this.count = html("span", { class: "note", id: "count", "aria-live": "polite" });
    this.heads = COLUMNS.map((column) => {
      const attributes = { role: "columnheader", class: column.isNumber ? "number" : "", title: column.tip ?? "" };
      return html("button", { ...attributes, onclick: () => this.sortBy(column) }, column.name);
    });
    this.rows = html("div", { id: "rows", role: "rowgroup" });
    this.scroller = html(
      "div",
      { class: "scroller", role: "grid", tabindex: 0, onscroll: () => this.drawRows(), onkeydown: (event) => this.press(event) },
      html("div", { class: "row head", role: "row" }, this.heads),
      this.rows,
    );
    const narrowest = COLUMNS.reduce((sum, column) => sum + Number(column.width.match(/\d+/)) + 5, 20);
    const style = `--columns:${COLUMNS.map((column) => column.width).join(" ")};--row:${ROW_HEIGHT}px;--narrowest:${narrowest}px`;
    const fill = ({ target }) => (target.href = URL.createObjectURL(new Blob([sheetOf(this.listed)], { type: "text/tab-separated-values" })));
    const save = html("a", { class: "button", id: "save", href: "#", download: "calls.tsv", onclick: fill }, "Save as TSV");
    const hint = html("span", { class: "note" }, "↑ ↓ move through the calls");
    const list = html("section", { class: "card list", style }, this.scroller, html("footer", {}, this.count, hint, save));
    this.nodes = [this.makeControls(), html("div", { class: "panes" }, list, this.pane.node)];
    new ResizeObserver(() => this.drawRows()).observe(this.scroller);
    this.update();
  }

  makeControls() {
    const number = (name, placeholder) => html("input", { name, placeholder, "aria-label": placeholder, type: "number", min: 0, step: "any" });
    const size = (name, placeholder) => html("input", { name, placeholder, "aria-label": placeholder, class: "size", title: "Such as 500 or 10 kb" });
    const choice = (label, name, valuesOf) => {
      const values = distinct(run.calls.flatMap(valuesOf)).sort();
      return values.length > 0 && menu(label, [["", `Any ${name}`], ...values.map((value) => [value, value])], { name });
    };
    const filters = run.filters.map(([name]) => name).filter((name) => run.calls.some((call) => call.filters.includes(name)));
    const statuses = [["PASS", "Passing calls"], ["", "All calls"], ...filters.map((name) => [name, name])];
    const samples = run.samples.map((sample, rank) => [rank, `Carried by ${sample.name}`]);
    const verdicts = [["", "True or false"], ["true", "True"], ["false", "False"]];
    this.form = html(
      "form",
      { class: "controls", id: "controls", oninput: () => this.update(), onsubmit: (event) => event.preventDefault() },
      html("input", { name: "search", type: "search", "aria-label": "Search", placeholder: "Search: an ID, a gene, chr1:10,000-90,000, imprecise, somatic…" }),
      menu("Type", [["", "All types"], ...Object.entries(TYPES)], { name: "type" }),
      menu("Filter", statuses, { name: "status" }),
      samples.length > 1 && menu("Carrier", [["", "Any sample"], ...samples], { name: "carrier" }),
      run.accuracy && menu("Truth", verdicts, { name: "verdict" }),
      number("quality", "Min QUAL"),
      size("least", "Min size"),
      size("most", "Max size"),
      choice("Consequence", "consequence", consequencesOf),
      choice("Inheritance", "inheritance", originsOf),
      run.calls.some((call) => call.frequency != null) && number("frequency", "Max AF"),
    );
    if (!passing.length) this.form.elements.status.value = "";
    return this.form;
  }

  update() {
    const { search, type, status, carrier, verdict, quality, consequence, inheritance, frequency } = Object.fromEntries(new FormData(this.form));
    const [least, most] = [this.form.elements.least, this.form.elements.most].map((box) => {
      const size = parsedSize(box.value);
      box.setAttribute("aria-invalid", box.value.trim() !== "" && Number.isNaN(size));
      return size;
    });
    const tests = [
      type && ((call) => call.type === type),
      status && (status === "PASS" ? passes : (call) => call.filters.includes(status)),
      carrier && ((call) => carries(call, carrier)),
      verdict && ((call) => verdictOf(call) === verdict),
      quality && ((call) => call.quality >= Number(quality)),
      least && ((call) => call.size != null && call.size >= least),
      most && ((call) => call.size != null && call.size <= most),
      consequence && ((call) => consequencesOf(call).includes(consequence)),
      inheritance && ((call) => originsOf(call).includes(inheritance)),
      frequency && ((call) => (call.frequency ?? 0) <= Number(frequency)),
      ...search.split(/\s+/).map((word) => word && wordTest(word, this.contigs)),
    ].filter(Boolean);
    const { column, sign } = this.order;
    const keyed = run.calls.filter((call) => tests.every((test) => test(call))).map((call) => [column.key(call), call]);
    this.listed = keyed.sort(([one], [other]) => sign * ((one > other) - (one < other))).map(([, call]) => call);
    this.count.textContent = `${grouped(this.listed.length)} of ${counted(run.calls.length, "call")}`;
    this.heads.forEach((head, rank) =>
      head.setAttribute("aria-sort", COLUMNS[rank] !== column ? "none" : sign > 0 ? "ascending" : "descending"),
    );
    this.rows.style.height = `${this.listed.length * ROW_HEIGHT}px`;
    this.scroller.scrollTop = 0;
    this.choose(this.listed.find((call) => call.id === search.trim()) ?? this.listed.find((call) => call === this.chosen) ?? this.listed[0]);
    if (!this.listed.length && status === "PASS") this.pane.say("No passing call matches. “All calls” lists the filtered ones too.");
  }

  sortBy(column) {
    const sign = column === this.order.column ? -this.order.sign : column.isNumber ? -1 : 1;
    this.order = { column, sign };
    this.update();
  }

  /** Shows the call with an ID or at a place, lifting the filters if they hide it. */
  reveal(name) {
    const isBreakend = (listed) => listed.type === "BND" && listed.id === name?.replace(/\.[12]$/, "");
    const call =
      run.calls.find((listed) => listed.id === name) ?? run.calls.find(isBreakend) ?? run.calls.find((listed) => listed.ends[0].join(":") === name?.replace(/(?<=\d),(?=\d{3})/g, ""));
    if (call && !this.listed.includes(call)) {
      this.form.reset();
      this.form.elements.status.value = "";
      this.update();
    }
    if (name && !call) {
      // The link may name a gene or a stretch. The address stays as it was given.
      this.form.reset();
      this.form.elements.status.value = "";
      this.form.elements.search.value = name;
      this.update();
      clearTimeout(this.timer);
      if (!this.listed.length) this.pane.say(`This page has no call “${name}”.`);
    } else this.choose(call ?? this.chosen);
    this.scroller.focus();
  }

  choose(call) {
    this.chosen = call;
    const { scroller } = this;
    const top = this.listed.indexOf(call) * ROW_HEIGHT;
    scroller.scrollTop = Math.min(top, Math.max(scroller.scrollTop, top + 2 * ROW_HEIGHT - scroller.clientHeight));
    this.drawRows();
    this.pane.show(call);
    // Browsers limit how often the address may change, and a held key would pass that limit.
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      if (call && scroller.isConnected) history.replaceState(null, "", `#calls/${encodeURIComponent(nameOf(call))}`);
    }, ADDRESS_DELAY_MS);
  }

  press(event) {
    const page = Math.floor(this.scroller.clientHeight / ROW_HEIGHT) - 1;
    const step = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, End: Infinity, Home: -Infinity }[event.key];
    if (!step) return;
    event.preventDefault();
    this.choose(this.listed[Math.max(0, Math.min(this.listed.length - 1, this.listed.indexOf(this.chosen) + step))]);
  }

  drawRows() {
    const first = Math.max(0, Math.floor(this.scroller.scrollTop / ROW_HEIGHT) - SPARE_ROWS);
    const count = Math.ceil(this.scroller.clientHeight / ROW_HEIGHT) + 2 * SPARE_ROWS;
    const row = (call, rank) => {
      const attributes = {
        class: passes(call) ? "row" : "row filtered",
        role: "row",
        "aria-selected": call === this.chosen,
        style: `top:${(first + rank) * ROW_HEIGHT}px`,
        title: [placeOf(call), ...call.filters, ...call.notes].join(" · "),
        onclick: () => this.choose(call),
      };
      const cell = (column) => html("span", { role: "gridcell", class: column.isNumber ? "number" : "" }, column.cell(call));
      return html("div", attributes, COLUMNS.map(cell));
    };
    this.rows.replaceChildren(...this.listed.slice(first, first + count).map(row));
  }
}
