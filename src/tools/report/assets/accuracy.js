// The calls against a truth, and what another threshold of QUAL would give.

/** From a round share under the lowest of some, up to 1. */
function shareRange(shares) {
  const lowest = shares.reduce((least, share) => Math.min(least, share), 0.96);
  return [Math.max(0, Math.floor((lowest - 0.01) * 20) / 20), 1];
}

function thresholdCards({ curve: points, all }) {
  const curve = points.filter((point) => point.precision != null && point.recall != null);
  if (!curve.length) return card("Precision against recall", null, html("p", { class: "empty" }, "There is nothing to compare."));
  const format = (share) => percent(share, 0);
  const precisions = [...curve.map((point) => point.precision), all.precision ?? 1];
  const tradeoff = new Chart({
    label: "Precision against recall",
    x: { range: [0, 1], title: "recall", format },
    y: { range: shareRange(precisions), title: "precision", format, leastStep: 0.01 },
  });
  tradeoff.line(curve.map((point) => [point.recall, point.precision]), SERIES[0]);
  if (all.precision != null) tradeoff.dot([all.recall, all.precision], "var(--ink)", "The passing calls", 6);

  const power = (point) => Math.log10(Math.max(1, point.min_quality));
  const byQuality = new Chart({
    label: "Precision and recall by threshold",
    x: { range: [Math.min(1, Math.floor(power(curve.at(-1)))), Math.max(2, power(curve[0]))], title: "least QUAL", leastStep: 1, format: (tick) => grouped(10 ** tick) },
    y: { range: [0, 1], title: "share", format },
  });
  const measures = [["precision", "Precision", SERIES[2]], ["recall", "Recall", SERIES[3]]];
  for (const [key, , colour] of measures) byQuality.line(curve.map((point) => [power(point), point[key]]), colour);

  const best = curve.reduce((one, other) => (other.f1 > one.f1 ? other : one));
  const readout = html("output", { id: "threshold" });
  let marks = [];
  const move = (point) => {
    marks.forEach((mark) => mark.remove());
    marks = [
      tradeoff.dot([point.recall, point.precision], SERIES[1], "The chosen threshold"),
      ...measures.map(([key, name]) => byQuality.dot([power(point), point[key]], SERIES[1], name)),
    ];
    readout.replaceChildren(
      html("strong", {}, `QUAL ≥ ${point.min_quality}`),
      ` gives precision ${percent(point.precision)} and recall ${percent(point.recall)}: ` +
        `${grouped(point.found)} found, ${grouped(point.false_calls)} false.${point === best ? " This is the best F1." : ""}`,
    );
  };
  const ascending = [...curve].reverse();
  const slider = html("input", {
    type: "range",
    "aria-label": "Least QUAL",
    max: curve.length - 1,
    value: ascending.indexOf(best),
    oninput: (event) => move(ascending[event.target.value]),
  });
  move(best);
  return [
    columns(
      card("Precision against recall", "The curve takes in the calls that fail only LowQual.", tradeoff.node,
        legend([["Passing calls", "var(--ink)"], ["Chosen threshold", SERIES[1]]])),
      card("By threshold", "What remains when calls under a QUAL are dropped.", byQuality.node,
        legend(measures.map(([, name, colour]) => [name, colour]))),
    ),
    html("section", { class: "card slider" }, html("h2", {}, "Choose a threshold"), slider, readout),
  ];
}

function accuracyView() {
  const { truth, sample, all, types, missed } = run.accuracy;
  const row = ([type, own]) => [
    badge(type),
    ...[own.found, own.missed, own.false_calls].map(grouped),
    ...[own.precision, own.recall, own.genotype_concordance].map((share) => percent(share)),
  ];
  const missedRow = ([type, contig, position, size]) => [badge(type), `${contig}:${grouped(position)}`, bases(size)];
  const listed = missed.length < all.missed ? `The first ${missed.length} of ${grouped(all.missed)}.` : "True variants that no passing call matches.";
  return [
    html(
      "div",
      { class: "tiles" },
      tile(percent(all.precision), `Precision, with ${counted(all.false_calls, "false call")}`),
      tile(percent(all.recall), `Recall, ${grouped(all.found)} of ${grouped(all.found + all.missed)}`),
      tile(all.f1?.toFixed(3) ?? "–", "F1"),
      tile(percent(all.genotype_concordance), "Genotypes right"),
      tile(percent(all.exact), "Right to the base"),
    ),
    thresholdCards(run.accuracy),
    columns(
      card("By type", `The calls${sample == null ? "" : ` of ${sample}`} against ${truth}.`,
        table(["Type", "Found", "Missed", "False", "Precision", "Recall", "Genotypes"], types.map(row))),
      card("Missed", listed, missed.length ? table(["Type", "Position", "Size"], missed.map(missedRow), 2) : html("p", { class: "empty" }, "None.")),
    ),
  ];
}
