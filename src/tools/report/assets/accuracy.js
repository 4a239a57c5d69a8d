// The calls against a truth, and what another threshold of QUAL would give.

/** From a round share under the lowest of some, up to 1. */
function shareRange(shares) {
  const lowest = shares.reduce((least, share) => Math.min(least, share), 0.96);
  return [Math.max(0, Math.floor((lowest - 0.01) * 20) / 20), 1];
}

/** `onMove` gets the point of the curve that the slider is moved to. */
function thresholdCards({ curve: points, all }, onMove) {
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
    oninput: ({ target }) => [move, onMove].forEach((follow) => follow(ascending[target.value])),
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

const MOST_MISSED = 500;

/** The figures of the calls from a QUAL up, of one type or of all. */
function figuresFrom(least, type) {
  const isWanted = (other) => !type || other === type;
  const truth = run.accuracy.variants.filter((variant) => isWanted(variant.type));
  const found = truth.filter((variant) => (variant.quality ?? -1) >= least).length;
  const false_calls = run.accuracy.false_calls.filter(([other, quality]) => isWanted(other) && quality >= least).length;
  const share = (part, whole) => (whole ? part / whole : null);
  const [precision, recall, f1] = [found + false_calls, truth.length, (found + false_calls + truth.length) / 2].map((whole) => share(found, whole));
  return { found, missed: truth.length - found, false_calls, precision, recall, f1 };
}

function accuracyView() {
  const { truth, sample, types, variants, method } = run.accuracy;
  const [tiles, tables] = [html("div", { class: "tiles" }), columns()];
  const row = ([type, figures]) => [
    badge(type),
    ...[figures.found, figures.missed, figures.false_calls].map(grouped),
    ...[figures.precision, figures.recall, figures.genotype_concordance].map((share) => percent(share)),
  ];
  const reads = html("section", { class: "card picture", id: "missed", hidden: "" });
  const open = async ({ contig, position, quality, call, explanation, picture }) => {
    const command = `sv-explain --work-dir ${quoted(run.work_dir)} ${quoted(`${contig}:${position}`)}`;
    const drawn = picture ?? run.calls[call]?.picture;
    const words = [note(explanation ?? `Its call has QUAL ${quality}, under the threshold.`), html("pre", {}, command)];
    reads.replaceChildren(html("footer", {}, words), drawn ? pictureNode(await pictureOf({ picture: drawn })) : "");
    reads.hidden = false;
    reads.scrollIntoView({ block: "nearest" });
  };
  const missedRow = (variant) => {
    const button = html("button", { class: "button", onclick: () => open(variant) }, `${variant.contig}:${grouped(variant.position)}`);
    return [badge(variant.type), button, bases(variant.size)];
  };
  /** Without a point of the curve, the passing calls. */
  const show = (point) => {
    const all = point ? { ...run.accuracy.all, ...figuresFrom(point.min_quality) } : run.accuracy.all;
    const least = point?.min_quality ?? passing.reduce((least, call) => Math.min(least, call.quality), Infinity);
    const missed = variants.filter((variant) => (variant.quality ?? -1) < least);
    const calls = point ? `The calls from QUAL ${least}` : "The passing calls";
    const listed = missed.length > MOST_MISSED ? `The first ${MOST_MISSED} of ${grouped(missed.length)}.` : "Open one for its reads, and for why it was lost.";
    tiles.replaceChildren(
      tile(percent(all.precision), `Precision, with ${counted(all.false_calls, "false call")}`),
      tile(percent(all.recall), `Recall, ${grouped(all.found)} of ${grouped(all.found + all.missed)}`),
      tile(all.f1?.toFixed(3) ?? "–", "F1"),
      tile(percent(all.genotype_concordance), `Genotypes right${point ? ", of the passing calls" : ""}`),
      tile(percent(all.exact), `Right to the base${point ? ", of the passing calls" : ""}`),
    );
    tables.replaceChildren(
      card("By type", `${calls}${sample == null ? "" : ` of ${sample}`} against ${truth}. ${method}`,
        table(["Type", "Found", "Missed", "False", "Precision", "Recall", "Genotypes"], types.map(([type, figures]) => row([type, point ? figuresFrom(least, type) : figures])))),
      card("Missed", listed, missed.length ? table(["Type", "Position", "Size"], missed.slice(0, MOST_MISSED).map(missedRow), 2) : html("p", { class: "empty" }, "None.")),
    );
  };
  show();
  return [tiles, thresholdCards(run.accuracy, show), tables, reads];
}
