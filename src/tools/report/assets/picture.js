// The picture of the chosen call. Pictures lie gzipped in batches, and are unpacked when asked for.

const pageRead = new Promise((resolve) => addEventListener("DOMContentLoaded", resolve));
let lastBatch = { rank: null, lines: null };

async function unpacked(rank) {
  await pageRead;
  const bytes = Uint8Array.from(atob(document.getElementById(`batch-${rank}`).textContent), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return (await new Response(stream).text()).split("\n");
}

/** A call's SVG, as `sv-report --call` writes it. */
async function pictureOf({ picture: [rank, line] }) {
  if (lastBatch.rank !== rank) lastBatch = { rank, lines: unpacked(rank) };
  return `${(await lastBatch.lines)[line]}\n`;
}

const pictureNode = (text) => html("div", { class: "scrolls" }, new DOMParser().parseFromString(text, "image/svg+xml").documentElement);

/** A word as a shell takes it literally. */
const quoted = (word) => (/^[\w.][\w.:-]*$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

/** What `--call` and the address know a call by. Given sites need not have IDs of their own. */
const nameOf = (call) =>
  run.calls.some((other) => other !== call && other.id === call.id) ? call.ends[0].join(":") : call.id;

class PicturePane {
  constructor() {
    this.node = html("section", { class: "card picture", id: "picture" });
  }

  say(...content) {
    this.call = null;
    this.node.replaceChildren(html("div", { class: "empty" }, content));
  }

  async show(call) {
    this.call = call;
    if (!call) return this.say("No call matches.");
    if (!call.picture) {
      const command = `sv-report --work-dir ${quoted(run.work_dir)} --call ${quoted(nameOf(call))} --output call.svg`;
      return this.say(`This page has no picture of ${call.id}. Draw it with:`, html("pre", {}, command));
    }
    const text = await pictureOf(call).catch(() => null);
    if (this.call !== call) return;
    if (!text) return this.say("The picture cannot be unpacked. The file is cut short, or the browser is too old.");
    const link = {
      class: "button",
      download: `${nameOf(call).replace(/[^\w.-]/g, "_")}.svg`,
      href: `data:image/svg+xml;charset=utf-8,${encodeURIComponent(text)}`,
    };
    const toggle = () => enlarge.setAttribute("aria-pressed", this.node.classList.toggle("enlarged"));
    const enlarge = html("button", { class: "button", "aria-pressed": this.node.classList.contains("enlarged"), onclick: toggle }, "Enlarge");
    const reasons = run.filters.filter(([name]) => call.filters.includes(name));
    const footer = html(
      "footer",
      {},
      html("div", {}, reasons.map(([name, meaning]) => note(html("strong", {}, name), ` ${meaning}.`))),
      html("span", {}, enlarge, " ", html("a", link, "Save as SVG")),
    );
    this.node.replaceChildren(pictureNode(text), footer);
  }
}
