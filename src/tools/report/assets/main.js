// The tabs. The address names the view, and the chosen call, as in `#calls/DEL12`.

const MOST_NAMED = 3;

let callsView;
const VIEWS = [
  { name: "overview", label: "Overview", make: overviewView },
  { name: "calls", label: "Calls", make: () => (callsView = new CallsView()).nodes },
  run.dosage.length > 0 && { name: "copies", label: "Copy number", make: dosageView },
  { name: "libraries", label: "Libraries", make: librariesView },
  run.accuracy && { name: "accuracy", label: "Accuracy", make: accuracyView },
].filter(Boolean);

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function route() {
  const [name, id] = location.hash.slice(1).split("/");
  const view = VIEWS.find((entry) => entry.name === name) ?? VIEWS[0];
  view.node ??= html("div", { class: "stack", id: `${view.name}-view` }, view.make());
  document.getElementById("views").replaceChildren(view.node);
  const tab = (entry) => html("a", { href: `#${entry.name}`, "aria-current": entry === view }, entry.label);
  document.getElementById("tabs").replaceChildren(...VIEWS.map(tab));
  if (view.name === "calls") callsView.reveal(id && decoded(id));
}

const subject =
  run.samples.length > MOST_NAMED ? `${run.samples.length} samples` : run.samples.map((sample) => sample.name).join(", ");
document.title = `${subject} · svpipe`;
document.getElementById("heading").textContent = `Structural variants in ${subject}`;
addEventListener("hashchange", route);
route();
