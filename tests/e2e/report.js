// Appended to a report by report.rs: uses the page as a person would, and logs what it showed.

const one = (selector) => document.querySelector(selector);
const texts = (selector) => [...document.querySelectorAll(selector)].map((node) => node.textContent);
const until = async (isDone) => {
  while (!isDone()) await new Promise((resolve) => setTimeout(resolve, 10));
};
const open = (view) => {
  one(`nav a[href="#${view}"]`).click();
  return until(() => one(`#${view}-view`));
};
const type = (name, value) => {
  one(`[name=${name}]`).value = value;
  one(`[name=${name}]`).dispatchEvent(new Event("input", { bubbles: true }));
};
const column = (number) => texts(`#rows .row > :nth-child(${number})`);
const report = (seen) => console.log(`SEEN ${encodeURIComponent(JSON.stringify(seen))} END`);
addEventListener("error", (event) => report({ error: event.message }));
addEventListener("unhandledrejection", (event) => report({ error: `${event.reason}` }));

async function oneSample() {
  const seen = { heading: one("h1").textContent, omissions: one("#omissions").textContent };
  await open("libraries");
  seen.library = texts("td")[0];
  seen.charts = texts(".chart").length;
  await open("copies");
  seen.segments = texts(".segment title").map((text) => text.split(":")[0]);
  seen.copies = texts("#copies-view td");
  await open("accuracy");
  seen.tiles = texts(".tile span");

  await open("calls");
  seen.ids = column(1);
  seen.places = column(3);
  [...one(".head").children].find((head) => head.textContent === "QUAL").click();
  seen.qualities = column(6).map((text) => Number(text.replace(",", "")));
  seen.kept = one('#rows [aria-selected="true"] > :first-child').textContent === seen.ids[0];
  seen.best = column(1)[0];
  one("#rows .row").click();
  await until(() => one("#picture .title")?.textContent === seen.best);
  seen.picture = decodeURIComponent(one("#picture a[download]").href.split(",")[1]);
  seen.sample = one("#picture .name").textContent;
  one(".scroller").dispatchEvent(new KeyboardEvent("keydown", { key: "End" }));
  await until(() => one("#picture pre"));
  seen.command = one("#picture pre").textContent;

  type("type", "DEL");
  seen.deletions = column(1).sort();
  type("type", "");
  type("search", seen.places[0]);
  seen.found = column(1);
  type("search", "gene7");
  seen.inGene = column(1);
  const breakend = seen.ids.findLast((id) => id.startsWith("BND"));
  location.hash = `#calls/${breakend}.2`;
  await new Promise((resolve) => addEventListener("hashchange", resolve));
  seen.linked = [breakend, one('#rows [aria-selected="true"] > :first-child')?.textContent];
  type("search", "deletion");
  seen.named = column(1).sort();
  type("search", "");
  seen.sized = ["1000", "1 kb", "1"].map((size) => (type("least", size), column(1).length));
  location.hash = "#calls/DEL0";
  await new Promise((resolve) => addEventListener("hashchange", resolve));
  await new Promise((resolve) => setTimeout(resolve, 400));
  seen.absent = [location.hash, one("#picture").textContent];
  await open("accuracy");
  one("[type=range]").value = one("[type=range]").max;
  one("[type=range]").dispatchEvent(new Event("input"));
  seen.strictest = [texts(".tile span")[1], texts("td button").length];
  one("#accuracy-view td button").click();
  await until(() => !one("#missed").hidden);
  seen.missed = one("#missed").textContent.includes("under the threshold");
  return seen;
}

async function sevenSamples() {
  const seen = { heading: one("h1").textContent, warning: one(".warning").textContent };
  await open("calls");
  const carriers = () => column(texts(".head button").indexOf("Carriers") + 1);
  seen.carriers = carriers();
  for (const [key, contig] of [["gained", "c2"], ["lost", "c3"]]) {
    type("search", contig);
    await until(() => one("#picture .title")?.textContent === column(1)[0]);
    seen[key] = texts("#picture text").join(" ");
  }
  type("search", "march1");
  type("inheritance", "de_novo");
  seen.new = carriers();
  const createUrl = URL.createObjectURL;
  const saved = new Promise((resolve) => (URL.createObjectURL = (blob) => (resolve(blob.text()), createUrl(blob))));
  one("#save").addEventListener("click", (event) => event.preventDefault());
  one("#save").click();
  seen.sheet = await saved;
  await open("accuracy");
  one("#accuracy-view td button").click();
  await until(() => one("#missed svg"));
  seen.missed = one("#missed").textContent;

  // A window cannot be this narrow, but a frame can.
  const frame = document.body.appendChild(Object.assign(document.createElement("iframe"), { width: 375, height: 700 }));
  frame.style.border = "none";
  frame.contentDocument.head.append(one("style").cloneNode(true));
  frame.contentDocument.documentElement.style.scrollbarWidth = "none";
  seen.widths = [];
  for (const view of ["overview", "calls", "copies", "libraries", "accuracy"]) {
    await open(view);
    frame.contentDocument.body.replaceChildren(one("header").cloneNode(true), one("main").cloneNode(true));
    seen.widths.push(frame.contentDocument.documentElement.scrollWidth);
  }
  return seen;
}

const visit = (use) => use().then(report);
