// The first view: how many calls there are, of what type and size, and what the page leaves out.

const BARS_PER_DECADE = 6;

function sizeChart(calls) {
  const sized = calls.filter((call) => call.size > 0);
  if (!sized.length) return html("p", { class: "empty" }, "No call has a size.");
  const types = Object.keys(TYPES).filter((type) => sized.some((call) => call.type === type));
  const bars = new Map();
  for (const call of sized) {
    const bar = Math.floor(Math.log10(call.size) * BARS_PER_DECADE + 1e-9);
    if (!bars.has(bar)) bars.set(bar, Object.fromEntries(types.map((type) => [type, 0])));
    bars.get(bar)[call.type]++;
  }
  const tallest = Math.max(...[...bars.values()].map((bar) => types.reduce((sum, type) => sum + bar[type], 0)));
  const range = [Math.min(...bars.keys(), 10) - 0.5, Math.max(...bars.keys(), 24) + 1.5].map((bar) => bar / BARS_PER_DECADE);
  const chart = new Chart({
    label: "Passing calls by size and type",
    width: 720,
    height: 400,
    x: { range, title: "size", leastStep: 1, format: (power) => bases(10 ** power) },
    y: { range: [0, tallest * 1.08], title: "calls", leastStep: 1 },
  });
  for (const [bar, counts] of bars) {
    const [from, to] = [bar, bar + 1].map((edge) => bases(Math.ceil(10 ** (edge / BARS_PER_DECADE))));
    const span = [bar + 0.06, bar + 0.94].map((edge) => edge / BARS_PER_DECADE);
    let below = 0;
    for (const type of types.filter((type) => counts[type])) {
      const tip = `${TYPES[type]} from ${from} to under ${to}: ${grouped(counts[type])}`;
      chart.bar(span, [below, (below += counts[type])], typeColour(type), tip);
    }
  }
  return [chart.node, legend(types.map((type) => [TYPES[type], typeColour(type)]))];
}

function carrierTable() {
  const types = Object.keys(TYPES);
  const row = (sample, rank) => {
    const carried = passing.filter((call) => carries(call, rank));
    const counts = types.map((type) => grouped(carried.filter((call) => call.type === type).length));
    return [sample.name + (sample.is_normal ? " (normal)" : ""), `${sample.depth.toFixed(0)}×`, ...counts];
  };
  return table(["Sample", "Depth", ...types], run.samples.map(row));
}

function filterTable() {
  const count = (name) => run.calls.filter((call) => call.filters.includes(name)).length;
  const rows = run.filters.map(([name, meaning]) => [name, html("span", { class: "note" }, meaning), count(name)]);
  const used = rows.filter((row) => row[2]).map(([name, meaning, calls]) => [name, meaning, grouped(calls)]);
  return used.length ? table(["Filter", "Meaning", "Calls"], used, 2) : note("No call failed a filter.");
}

/** Sentences on everything that the page holds only a part of. */
function omissions() {
  const undrawn = run.calls.filter((call) => !call.picture);
  const unsized = passing.filter((call) => !call.size).length;
  const capped = run.calls.filter((call) => call.notes.includes("capped")).length;
  const pileups = run.samples.reduce((sum, sample) => sum + sample.pileups, 0);
  const sentences = [
    undrawn.length > 0 &&
      `${grouped(undrawn.length)} of the ${grouped(run.calls.length)} calls are listed without a picture ` +
        `(passing: ${grouped(undrawn.filter(passes).length)}). Passing calls of high QUAL were drawn first. ` +
        "Raise --max-pictures, or draw one with --call.",
    run.calls.length > 0 && run.samples_per_picture < run.samples.length &&
      `Each picture shows ${run.samples_per_picture} of the ${run.samples.length} samples. Choose them with --show.`,
    run.refused_sites > 0 &&
      `The table lacks ${counted(run.refused_sites, "given site")} that could not be genotyped. The VCF says why.`,
    unsized > 0 &&
      `The chart of sizes lacks ${counted(unsized, "passing call")} with no size: breakends, and insertions of unknown length.`,
    capped > 0 && `${counted(capped, "call")} reached a limit of work, and ${capped === 1 ? "is" : "are"} marked “capped”.`,
    pileups > 0 && `Reads were subsampled in ${counted(pileups, "pile-up")}, where the pictures show too little depth.`,
    "A crowded track of a picture draws an even sample of its fragments, and says how many.",
  ];
  return html("ul", { id: "omissions" }, sentences.filter(Boolean).map((text) => html("li", {}, text)));
}

function overviewView() {
  const count = (type) => passing.filter((call) => call.type === type).length;
  const somatic = passing.filter((call) => call.notes.includes("somatic")).length;
  const tiles = [
    tile(grouped(passing.length), `Passing, of ${counted(run.calls.length, "call")}`),
    Object.entries(TYPES).map(([type, name]) => tile(grouped(count(type)), name, typeColour(type))),
    run.samples.some((sample) => sample.is_normal) && tile(grouped(somatic), "Somatic"),
  ];
  const [contigs, length] = run.reference;
  return [
    html("div", { class: "tiles" }, tiles),
    warnings(run.samples),
    html(
      "div",
      { class: "columns uneven" },
      card("Calls by size", "Those that pass every filter.", sizeChart(passing)),
      html(
        "div",
        { class: "stack" },
        card("Calls by sample", "Passing calls that each sample carries.", carrierTable()),
        card("Filtered calls", null, filterTable()),
      ),
    ),
    card("What this page leaves out", null, omissions()),
    note(`Made by svpipe ${run.version} from ${run.work_dir}, on a reference of ${bases(length)} in ${counted(contigs, "contig")}.`),
  ];
}
