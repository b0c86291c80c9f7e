// Pass and fail over a scenario's parameters. Each point leads to its drive.

const OUTCOMES = ["untested", "not judged", "passed", "failed"]; // in the order of drawing
const MARKS = {
  untested: "M0-5 5 0 0 5-5 0Z", "not judged": "M-4-4H4V4H-4Z",
  passed: "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0", failed: "M-4-4 4 4M-4 4 4-4",
};
const MARGIN = "margin";

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.flat());
  return made;
}

const briefly = value => `${+value.toPrecision(5)}`;

function roundValues(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find(factor => (high - low) / (factor * power) <= most);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

// How well one stretch of an axis holds the failures, or with none the runs nearest to failing: 0 is best.
function scatterOfWorst(runs, { of, range: [low, high] }) {
  const tested = runs.filter(run => run.margin !== null).toSorted((a, b) => a.margin - b.margin);
  const failed = tested.filter(run => run.outcome === "failed").length;
  const [least, most] = extent(tested.slice(0, Math.max(failed, 3)).map(of));
  return tested.length ? (most - least) / (high - low) : 0;
}

class ParameterPlots {
  constructor(families, rows) {
    const failures = ({ runs }) => runs.filter(run => run.outcome === "failed").length;
    this.rows = rows;
    this.families = families.toSorted((a, b) => failures(b) - failures(a));
    $("parameters").hidden = false;
    $("family").append(...this.families.map(family => (
      element("option", {}, `${family.name}: ${failures(family)} of ${family.runs.length} failed`))));
    $("family").onchange = () => this.open(this.families[$("family").selectedIndex]);
    $("across").onchange = $("upward").onchange = () => this.draw();
    $("outcomes").append(...OUTCOMES.toReversed().map(outcome => element("span", {},
      shape("svg", { viewBox: "-7 -7 14 14", class: outcome }, shape("path", { d: MARKS[outcome] })), outcome)));
    this.open(this.families[0]);
    addEventListener("resize", () => this.draw());
  }

  // Rings a row's points. With `follow` its scenario is brought up, too.
  pick(row, follow) {
    this.picked = row;
    const family = this.families.find(({ runs }) => runs.some(run => this.rows[run.row] === row));
    if (follow && family && family !== this.family) this.open(family); else this.draw();
  }

  open(family) {
    this.family = family;
    $("family").selectedIndex = this.families.indexOf(family);
    this.axes = family.ranges.map(([name, range]) => ({ name, range, of: run => run.values[name] }));
    const telling = this.axes.toSorted((a, b) => scatterOfWorst(family.runs, a) - scatterOfWorst(family.runs, b));
    ["across", "upward"].forEach((id, i) => {
      $(id).replaceChildren(...this.axes.map(axis => element("option", { selected: axis === telling[i] }, axis.name)));
    });
    $("pair").hidden = this.axes.length < 2;
    this.draw();
  }

  draw() {
    const [low, high] = extent([-0.1, 0.1, ...this.family.runs.map(run => run.margin ?? 0)]);
    const margin = { name: MARGIN, range: [low, high], of: run => run.margin ?? 0, bound: 0 };
    const frames = this.axes.map(() => element("div", {}));
    $("margins").replaceChildren(...frames);
    frames.forEach((frame, i) => this.plot(frame, this.axes[i], margin));
    if (!$("pair").hidden) this.plot($("pair-plot"), ...["across", "upward"].map(id => this.axes[$(id).selectedIndex]));
  }

  plot(frame, across, upward) {
    const width = frame.clientWidth, height = frame.clientHeight, inset = 10;
    const [left, right, top, bottom] = [52, width - 6, 4, height - 34];
    const scale = ({ range: [low, high] }, from, to) => value => from + (to - from) * (value - low) / (high - low);
    const x = scale(across, left + inset, right - inset), y = scale(upward, bottom - inset, top + inset);
    const label = (text, at, anchor = "middle") => shape("text", { transform: at, "text-anchor": anchor }, text);
    const order = run => OUTCOMES.indexOf(run.outcome);
    frame.replaceChildren(shape("svg", { width, height },
      roundValues(...across.range, Math.max(width / 55, 2)).flatMap(value => [
        shape("path", { class: "grid", d: `M${x(value)} ${top}V${bottom}` }),
        label(briefly(value), `translate(${x(value)} ${bottom + 13})`)]),
      roundValues(...upward.range, Math.max(height / 36, 2)).flatMap(value => [
        shape("path", { class: value === upward.bound ? "grid bound" : "grid", d: `M${left} ${y(value)}H${right}` }),
        label(briefly(value), `translate(${left - 5} ${y(value) + 4})`, "end")]),
      label(across.name, `translate(${(left + right) / 2} ${height - 5})`),
      label(upward.name, `translate(11 ${(top + bottom) / 2}) rotate(-90)`),
      this.family.runs.toSorted((a, b) => order(a) - order(b)).map(run => this.point(run, x(across.of(run)), y(upward.of(run))))));
  }

  point(run, x, y) {
    const row = this.rows[run.row];
    const lines = [
      `${row.id}: ${run.outcome}${run.kinds.length ? ` (${run.kinds.join(", ")})` : ""}`,
      ...this.axes.map(axis => `${axis.name} ${briefly(axis.of(run))}`),
      ...run.margin === null ? [] : [`${MARGIN} ${run.margin.toFixed(2)}`],
    ];
    return shape("a", { href: routeAddress(row) ?? fragment(row), class: run.outcome },
      shape("title", {}, lines.join("\n")),
      shape("circle", { cx: x, cy: y, r: 8, class: row === this.picked ? "picked" : "" }),
      shape("path", { d: MARKS[run.outcome], transform: `translate(${x} ${y})` }));
  }
}
