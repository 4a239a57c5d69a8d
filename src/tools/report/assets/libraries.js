// The quality of each sample's libraries.

/** Samples that are plotted together. Of more, one is chosen at a time. */
const MOST_PLOTTED = 6;
const MOST_CONTIGS = 100;

const RATES = [
  ["Clipped", "A read has ten or more unaligned bases", (rates) => rates.clipped],
  ["Unmapped mate", "One read of the pair is unmapped", (rates) => rates.hanging],
  ["Chimeric", "The reads lie far apart, or on two contigs", (rates) => rates.distant],
  ["Fold-back", "The reads are near, but on one strand or facing outwards", (rates) => rates.near_inverted + rates.near_everted],
  ["Stretched", "The fragment is a little longer than is concordant", (rates) => rates.near_stretched],
];

function libraryTable() {
  const row = (sample) => (library) => [
    sample.name,
    library.name,
    `${(sample.depth * library.share).toFixed(1)}×`,
    grouped(library.read_length),
    `${grouped(library.median)} ± ${library.sd.toFixed(0)}`,
    library.concordant.map(grouped).join("–"),
    percent(library.mismatch_rate, 2),
    ...RATES.map(([, , rate]) => percent(rate(library.rates), 2)),
  ];
  const rates = RATES.map(([name, title]) => html("abbr", { title }, name));
  const heads = ["Sample", "Library", "Depth", "Read", "Fragment", "Concordant", "Mismatches", ...rates];
  return table(heads, run.samples.flatMap((sample) => sample.libraries.map(row(sample))), 2);
}

function lengthChart(samples) {
  const curves = samples.flatMap((sample) =>
    sample.libraries.map((library) => ({
      name: sample.libraries.length > 1 ? `${sample.name}: ${library.name}` : sample.name,
      longest: library.concordant[1],
      points: library.lengths.map((share, bar) => [(bar + 0.5) * library.step, share / library.step]),
    })),
  );
  const most = (axis) => curves.reduce((top, curve) => Math.max(top, ...curve.points.map((point) => point[axis])), 1e-6);
  const top = 1.08 * most(1);
  const chart = new Chart({
    label: "Fragment lengths",
    x: { range: [0, most(0)], title: "fragment length (bp)" },
    y: { range: [0, top], title: "fragments of each length", format: (share) => `${Number((100 * share).toPrecision(3))}%` },
  });
  curves.forEach(({ points, longest }, rank) => {
    if (curves.length === 1) chart.area(points, seriesColour(rank));
    chart.line(points, seriesColour(rank));
    chart.guide([longest, 0], [longest, top], seriesColour(rank));
  });
  return [chart.node, legend(curves.map((curve, rank) => [curve.name, seriesColour(rank)]))];
}

const sampleLegend = (samples) => legend(samples.map((sample, rank) => [sample.name, seriesColour(rank)]));

function gcChart(samples) {
  const top = Math.max(1.5, ...samples.map((sample) => 1.08 * Math.max(...sample.gc)));
  const chart = new Chart({
    label: "Depth by GC content",
    x: { range: [0, 100], title: "G and C", format: (level) => `${level}%` },
    y: { range: [0, top], title: "relative depth" },
  });
  chart.guide([0, 1], [100, 1]);
  samples.forEach((sample, rank) => chart.line(sample.gc.map((factor, level) => [level, factor]), seriesColour(rank)));
  return [chart.node, sampleLegend(samples)];
}

function contigChart(samples) {
  const all = [...new Set(samples.flatMap((sample) => sample.contigs.map(([name]) => name)))];
  const names = all.slice(0, MOST_CONTIGS);
  if (!names.length) return html("p", { class: "empty" }, "No contig has enough covered bases for a level of its own.");
  // Organelles are far deeper than the rest, and are drawn at the top edge.
  const top = samples.some((sample) => sample.contigs.some(([, ratio]) => ratio > 1.5)) ? 2.5 : 1.5;
  const every = Math.ceil((names.length * Math.min(14, 1 + Math.max(...names.map((name) => name.length)))) / 160);
  const chart = new Chart({
    label: "Depth by contig",
    width: 1170,
    height: 220,
    x: {
      range: [-0.5, names.length - 0.5],
      ticks: [...names.keys()].filter((rank) => rank % every === 0),
      format: (rank) => (names[rank].length > 13 ? `${names[rank].slice(0, 12)}…` : names[rank]),
    },
    y: { range: [0, top], title: "relative depth" },
  });
  samples.forEach((sample, rank) => {
    const width = Math.min(0.7, 0.05 * samples.length * names.length) / samples.length;
    for (const [name, ratio] of sample.contigs.filter(([name]) => names.includes(name))) {
      const left = names.indexOf(name) + (rank - samples.length / 2) * width;
      const tip = `${sample.name}, ${name}: ${ratio.toFixed(2)}`;
      chart.bar([left, left + 0.92 * width], [0, Math.min(ratio, top)], seriesColour(rank), tip);
      if (ratio > top) chart.add("text", { x: chart.x(left + width / 2), y: 10, "text-anchor": "middle" }, ratio.toFixed(0));
    }
  });
  chart.guide([-0.5, 1], [names.length - 0.5, 1], "var(--ink)");
  const cut = all.length > names.length && note(`The first ${names.length} of ${grouped(all.length)} contigs are shown.`);
  return [chart.node, sampleLegend(samples), cut];
}

function libraryCharts(samples) {
  return [
    columns(
      card("Fragment lengths", "A pair that is longer than the dashed line is discordant.", lengthChart(samples)),
      card("Depth by GC content", "The calls are corrected for this curve.", gcChart(samples)),
    ),
    card("Depth by contig", "Against the sample's usual depth, for contigs long enough to tell. One copy of two is 0.5.", contigChart(samples)),
  ];
}

function librariesView() {
  const isCohort = run.samples.length > MOST_PLOTTED;
  const charts = html("div", { class: "stack" }, libraryCharts(isCohort ? [run.samples[0]] : run.samples));
  const onchange = (event) => charts.replaceChildren(...libraryCharts([run.samples[event.target.value]]));
  const sliced = run.samples.filter((sample) => sample.patchy && !sample.targeted).map((sample) => sample.name);
  return [
    warnings(run.samples) || html("p", { class: "warning none" }, "No library has a warning."),
    card(
      "Libraries",
      "Rates are shares of the fragments, measured away from variants.",
      libraryTable(),
      sliced.length > 0 && note(`Reads cover only parts of the contigs in ${sliced.join(", ")}. The depth is that of those parts.`),
    ),
    isCohort && html("div", { class: "controls" }, menu("Sample", run.samples.map((sample, rank) => [rank, sample.name]), { onchange })),
    charts,
  ];
}
