// A genome's fitted copies and allele fractions, how well each purity fits, and a panel exon by exon.

/** Each contig with its offset along the genome. */
const genome = (() => {
  let total = 0;
  const contigs = Object.entries(run.copies.contigs).map(([id, [name, length]]) => [Number(id), { name, length, offset: (total += length) - length }]);
  const byId = new Map(contigs);
  return { byId, byName: new Map([...byId.values()].map((contig) => [contig.name, contig])), total };
})();

/** The stretch of the genome that a contig, a place such as `chr1:1,000-9,000`, or a call's gene or ID names. */
function stretchOf(text, segments) {
  const [, name, ...range] = text.match(/^(.+):([\d,]+)[-–]([\d,]+)$/) ?? [null, text];
  const contig = genome.byName.get(name);
  if (contig) return (range.length ? range.map((number) => Number(number.replaceAll(",", ""))) : [0, contig.length]).map((at) => contig.offset + at);
  const { interval } = segments.find((segment) => segment.genes.includes(text)) ?? {};
  const ends = interval
    ? [interval.start, interval.end].map((at) => [genome.byId.get(interval.contig).name, at])
    : run.calls.find((call) => call.id === text || call.genes.includes(text))?.ends;
  if (!genome.byName.has(ends?.[0][0])) return [0, genome.total];
  const [start, end] = ends.map((end) => genome.byName.get(ends[0][0]).offset + (end[0] === ends[0][0] ? end : ends[0])[1]);
  const margin = Math.max(end - start, 50000);
  return [start - margin, end + margin];
}

function genomeCharts({ sample, points, segments }, [from, to]) {
  const along = (contig, at) => genome.byId.get(contig).offset + at;
  const clamp = (at) => Math.max(from, Math.min(to, at));
  const seen = points.map(([contig, at, ...values]) => [along(contig, at), ...values]).filter(([at]) => at === clamp(at));
  const contigs = [...genome.byId.values()].filter(({ offset, length }) => offset < to && offset + length > from);
  const named = contigs.filter(({ length }) => length > (to - from) / 40).map(({ offset, length, name }) => [(clamp(offset) + clamp(offset + length)) / 2, name]);
  const names = new Map(named);
  const x = contigs.length === 1
    ? { range: [from, to], title: contigs[0].name, format: (tick) => grouped(tick - contigs[0].offset) }
    : { range: [from, to], ticks: [...names.keys()], format: (tick) => names.get(tick).replace(/^chr/, "") };
  // Above six copies the scale is logarithmic, so that an amplicon leaves room for the rest.
  const height = (copies) => (copies > 6 ? 6 + Math.log2(copies / 6) : Math.max(copies, -0.4));
  const top = Math.ceil(seen.reduce((most, [, copies]) => Math.max(most, height(copies)), 3)) + 1;
  const y = { range: [-0.4, top], title: "copies", leastStep: 1, format: (tick) => grouped(tick > 6 ? 6 * 2 ** (tick - 6) : Math.abs(tick)) };
  const copies = new Chart({ label: `Copies in ${sample}`, width: 1200, height: 300, x, y });
  const fractions = new Chart({ label: `Allele fractions in ${sample}`, width: 1200, height: 190, x, y: { range: [0, 1], title: "allele fraction" } });
  const dots = (chart, all) => chart.add("path", { class: "depths", d: all.map((point) => `${chart.outline([point])}h0`).join("") });
  dots(copies, seen.map(([at, value]) => [at, height(value)]));
  dots(fractions, seen.flatMap(([at, , share]) => (share == null ? [] : [[at, share]])));
  for (const { offset } of contigs.slice(1)) {
    copies.guide([offset, -0.4], [offset, top]);
    fractions.guide([offset, 0], [offset, 1]);
  }
  for (const { interval, copies: total, alleles, state, genes } of segments) {
    const ends = [interval.start, interval.end].map((at) => clamp(along(interval.contig, at)));
    const tip = `${genome.byId.get(interval.contig).name}:${grouped(interval.start + 1)}-${grouped(interval.end)} ${state}, ${total?.toFixed(2)} copies ${genes.slice(0, 9).join(" ")}`;
    [total, alleles?.[1]].forEach((value, rank) => {
      if (value == null || ends[0] === ends[1]) return;
      const d = copies.outline(ends.map((at) => [at, height(value) - rank / 12]));
      copies.add("path", { class: "fitted", style: `stroke:${SERIES[rank]}`, d }, svg("title", {}, tip));
    });
  }
  const rank = run.samples.findIndex(({ name }) => name === sample);
  const hasSomatic = passing.some((call) => call.notes.includes("somatic"));
  for (const call of passing.filter((call) => carries(call, rank) && (!hasSomatic || call.notes.includes("somatic")) && !call.notes.includes("depth only"))) {
    const ends = call.ends.map(([name, at]) => genome.byName.get(name)?.offset + at);
    const [left, right] = ends.map((at) => copies.x(clamp(at)));
    if (!(Math.abs(right - left) >= 2) || !ends.some((at) => at === clamp(at))) continue;
    const d = `M${left} ${copies.y(top - 1)}Q${(left + right) / 2} ${2 * copies.box.top - copies.y(top - 1)} ${right} ${copies.y(top - 1)}`;
    copies.add("a", { href: `#calls/${encodeURIComponent(nameOf(call))}` }, svg("path", { class: "arc", style: `stroke:${typeColour(call.type)}`, d }, svg("title", {}, call.id)));
  }
  return [copies.node, fractions.node];
}

function fitChart({ purity, ploidy, grid }) {
  const chart = new Chart({ label: "Fit of each purity and ploidy", width: 1200, x: { range: [0.9, Math.max(7, ploidy) + 0.1], title: "ploidy" }, y: { range: [0, 1.03], title: "purity" } });
  for (const [row, column, behind] of grid) {
    const colour = `color-mix(in srgb, var(--accent) ${Math.round(100 * Math.exp(-behind / 15))}%, #fff)`;
    chart.bar([column - 0.1, column + 0.1], [row - 0.025, row + 0.025], colour, `Purity ${row.toFixed(2)}, ploidy ${column.toFixed(1)}: ${behind.toFixed(1)} nats behind`);
  }
  chart.dot([ploidy, purity], SERIES[1], "The solution", 6);
  return chart.node;
}

function karyotypeCards(karyotype) {
  const { sample, fit, is_tumour, segments } = karyotype;
  const charts = html("div", { class: "genome" });
  const zoom = (text) => {
    const [from, to] = stretchOf(text.trim(), segments);
    charts.replaceChildren(...genomeCharts(karyotype, from < to ? [from, to] : [0, genome.total]));
  };
  zoom("");
  const box = html("input", { name: "zoom", type: "search", "aria-label": "Zoom", placeholder: "Zoom: a contig, chr1:10,000-90,000, a call or its gene", oninput: () => zoom(box.value) });
  const remark = fit
    ? `Purity ${fit.purity.toFixed(2)}, ploidy ${fit.ploidy.toFixed(2)}${fit.is_doubled ? ", after a doubling" : ""}. Copies are those of a tumour cell, and arcs are junctions.`
    : is_tumour ? "Its purity cannot be told, so its usual depth is drawn as two copies." : "Arcs are junctions.";
  return [
    card(`${sample}: copies of each allele`, remark, html("div", { class: "controls" }, box), charts, legend([["All copies", SERIES[0]], ["Minor allele", SERIES[1]]])),
    fit && card(`${sample}: purity and ploidy`, "The darker, the better the fit.", fitChart(fit)),
  ];
}

function panelChart({ id, targets, samples }) {
  const top = Math.ceil(samples.flatMap(([, , ratios]) => ratios).reduce((most, ratio) => Math.max(most, ratio), 2));
  const ticks = targets.flatMap(([name], rank) => (name && name !== targets[rank - 1]?.[0] && rank % Math.ceil(targets.length / 40) === 0 ? [rank] : []));
  const x = { range: [-0.5, targets.length - 0.5], title: "targets", ticks, format: (rank) => targets[rank][0].slice(0, 14) };
  const chart = new Chart({ label: `Depth at each target around ${id}`, width: 1200, x, y: { range: [0, top], title: "depth ÷ expected" } });
  const carriers = samples.filter(([, isCarrier]) => isCarrier);
  const points = (ratios) => ratios.flatMap((ratio, rank) => (ratio == null ? [] : [[rank, ratio]]));
  for (const [, , ratios] of samples.filter(([, isCarrier]) => !isCarrier)) chart.line(points(ratios), "#d3d9e2");
  carriers.forEach(([name, , ratios], rank) => {
    chart.line(points(ratios), seriesColour(rank));
    for (const point of points(ratios)) chart.dot(point, seriesColour(rank), `${name}: ${point[1]} at ${targets[point[0]][0]} ${grouped(targets[point[0]][1])}`);
  });
  return [chart.node, legend([...carriers.map(([name], rank) => [name, seriesColour(rank)]), ["Others", "#d3d9e2"]])];
}

function panelCard() {
  const { panels } = run.copies;
  const chart = html("div", { id: "exons" }, panelChart(panels[0]));
  const label = ({ id }) => [id, ...run.calls.find((call) => call.id === id).genes.slice(0, 3)].join(" ");
  const choice = menu("Call", panels.map((panel, rank) => [rank, label(panel)]), { oninput: () => chart.replaceChildren(...panelChart(panels[choice.value])) });
  return card("Exon by exon", "The carriers of a call against the other samples and the controls.", html("div", { class: "controls" }, choice), chart);
}
