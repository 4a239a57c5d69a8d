// Depth along the genome, with the gains and losses that were called.

const HIGHEST_COPIES = 6;
const copiesOf = (level) => Math.min(2 * level, HIGHEST_COPIES);

function dosageChart({ sample, contigs }) {
  let total = 0;
  const offsets = contigs.map((contig) => (total += contig.length) - contig.length);
  const named = contigs.flatMap((contig, rank) => (contig.length > total / 40 ? [[offsets[rank] + contig.length / 2, contig.name]] : []));
  const names = new Map(named);
  const chart = new Chart({
    label: `Depth along the genome in ${sample}`,
    width: 1200,
    height: 280,
    x: { range: [0, total], ticks: [...names.keys()], format: (tick) => names.get(tick).replace(/^chr/, "") },
    y: { range: [0, HIGHEST_COPIES], title: "copies", leastStep: 1 },
  });
  contigs.forEach((contig, rank) => {
    const offset = offsets[rank];
    if (rank) chart.guide([offset, 0], [offset, HIGHEST_COPIES]);
    const dots = contig.points.map(([at, level]) => `${chart.outline([[offset + at, copiesOf(level)]])}h0`);
    chart.add("path", { class: "depths", d: dots.join("") });
    for (const [id, start, end, level] of contig.segments) {
      const type = run.calls.find((call) => call.id === id).type;
      const d = chart.outline([start, end].map((at) => [offset + at, copiesOf(level)]));
      const tip = `${id}: ${bases(end - start)} at ${contig.name}:${grouped(start)}, ${(2 * level).toFixed(2)} copies`;
      const mark = svg("path", { class: "segment", style: `stroke:${typeColour(type)}`, d }, svg("title", {}, tip));
      chart.add("a", { href: `#calls/${encodeURIComponent(id)}` }, mark);
    }
  });
  return chart.node;
}

function dosageView() {
  const names = [...new Set(run.dosage.flatMap((profile) => profile.contigs.map((contig) => contig.name)))];
  const copies = (name) => (profile) => {
    const fitted = run.copies.karyotypes.find(({ sample, fit }) => fit && sample === profile.sample);
    const segments = fitted?.segments.filter(({ interval }) => genome.byId.get(interval.contig).name === name);
    const sum = (of) => segments.reduce((total, segment) => total + of(segment) * (segment.interval.end - segment.interval.start), 0);
    const mean = fitted ? sum((segment) => segment.copies) / sum(() => 1) : 2 * profile.contigs.find((contig) => contig.name === name)?.level;
    return Number.isNaN(mean) ? "–" : mean.toFixed(2);
  };
  const keys = () => legend(["DEL", "DUP"].map((type) => [TYPES[type], typeColour(type)]));
  const remark = `Corrected depth, with the sample's usual level as two copies. Points above ${HIGHEST_COPIES} are drawn at ${HIGHEST_COPIES}. Click a segment to open its call.`;
  return [
    run.copies.karyotypes.flatMap(karyotypeCards).filter(Boolean),
    run.copies.panels.length > 0 && panelCard(),
    run.dosage.filter((profile) => !run.copies.karyotypes.some(({ sample }) => sample === profile.sample)).map((profile) => card(profile.sample, remark, dosageChart(profile), keys())),
    card("Copies by contig", run.copies.karyotypes.some(({ fit }) => fit) ? "For a tumour, the mean copies in a tumour cell." : null, table(["Contig", ...run.dosage.map((profile) => profile.sample)], names.map((name) => [name, ...run.dosage.map(copies(name))]))),
  ];
}
