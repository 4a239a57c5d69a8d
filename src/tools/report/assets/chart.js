// A pair of axes to draw on, as SVG.

/** Round values from `low` to `high`, about `count` of them. */
function roundTicks(low, high, count, leastStep = 0) {
  const rough = Math.max((high - low) / count, leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((digit) => digit * power >= rough * 0.999);
  const ticks = [];
  for (let rank = Math.ceil(low / step - 1e-9); rank * step <= high + step / 1e6; rank++) {
    ticks.push(Number((rank * step).toPrecision(12)));
  }
  return ticks;
}

class Chart {
  /** An axis has a `range`, and perhaps a `title`, `ticks`, their `format` and their `leastStep`. */
  constructor({ x, y, label, width = 560, height = 280 }) {
    const [left, right, top, bottom] = [60, width - 20, 14, height - 44];
    const scale = ([low, high], from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);
    this.x = scale(x.range, left, right);
    this.y = scale(y.range, bottom, top);
    this.box = { left, right, top, bottom };
    this.node = svg("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
    const ticks = (axis, count) => axis.ticks ?? roundTicks(...axis.range, count, axis.leastStep);
    for (const tick of ticks(y, 6)) {
      this.add("path", { class: "grid", d: `M${left} ${this.y(tick)}H${right}` });
      this.add("text", { x: left - 8, y: this.y(tick) + 4, "text-anchor": "end" }, (y.format ?? grouped)(tick));
    }
    for (const tick of ticks(x, 8)) {
      this.add("path", { class: "axis", d: `M${this.x(tick)} ${bottom}v4` });
      this.add("text", { x: this.x(tick), y: bottom + 18, "text-anchor": "middle" }, (x.format ?? grouped)(tick));
    }
    this.add("path", { class: "axis", d: `M${left} ${bottom}H${right}` });
    const title = { class: "title", "text-anchor": "middle" };
    this.add("text", { ...title, x: (left + right) / 2, y: height - 5 }, x.title);
    this.add("text", { ...title, transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` }, y.title);
  }

  add(tag, attributes, ...children) {
    return this.node.appendChild(svg(tag, attributes, ...children));
  }

  outline(points) {
    return `M${points.map(([x, y]) => `${this.x(x).toFixed(1)} ${this.y(y).toFixed(1)}`).join(" ")}`;
  }

  line(points, colour) {
    if (points.length) this.add("path", { class: "line", style: `stroke:${colour}`, d: this.outline(points) });
  }

  area(points, colour) {
    const closed = [[points[0][0], 0], ...points, [points.at(-1)[0], 0]];
    this.add("path", { class: "area", style: `fill:${colour}`, d: this.outline(closed) });
  }

  /** A dashed line between two points. */
  guide(from, to, colour = "var(--muted)") {
    this.add("path", { class: "guide", style: `stroke:${colour}`, d: this.outline([from, to]) });
  }

  bar([left, right], [low, high], colour, tip) {
    const [x, y] = [this.x(left), this.y(high)];
    const shape = { x, y, width: this.x(right) - x, height: this.y(low) - y, style: `fill:${colour}` };
    this.add("rect", shape, svg("title", {}, tip));
  }

  dot([x, y], colour, tip, radius = 4) {
    const shape = { class: "dot", cx: this.x(x), cy: this.y(y), r: radius, style: `fill:${colour}` };
    return this.add("circle", shape, svg("title", {}, tip));
  }
}
