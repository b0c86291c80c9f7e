// The heading, the totals, the score table and the referee's findings.

const fixed = (value, digits) => value === null ? "–" : value.toFixed(digits);
const grade = score => score >= 90 ? "good" : score >= 50 ? "warn" : "bad";
const standing = verdict => ({ passed: "good", failed: "bad" })[verdict] ?? "warn";
const cell = (className, ...children) => element("td", { className }, ...children);
const total = (values) => values.reduce((sum, value) => sum + value, 0);
const FINDINGS = {
  ego: ["contact, ego's fault", "bad"], other: ["contact, other's fault", "warn"],
  unclear: ["contact, fault unclear", "warn"], escape: ["escape by locked wheels", "warn"],
};

function serverFacts(server) {
  if (!server) return [];
  return [["server", /headless/i.test(server) ? `${server}, so not a CARLA leaderboard score` : server]];
}

function showHeading(title, facts, totals = [], back = null) {
  const fact = ([name, value]) => element("span", {}, `${name} `, element("b", {}, value));
  const card = ([name, value, className = ""]) => (
    element("div", { className: "card" }, element("small", {}, name), element("strong", { className }, value)));
  $("heading").append(
    element("div", {},
      element("div", { className: "brand" }, "SSC-AGENT"),
      element("h1", {}, title),
      element("div", { className: "facts" },
        back && element("span", {}, element("a", { href: back }, "← all routes")), facts.map(fact))),
    element("div", { className: "totals" }, totals.map(card)));
}

function scoreBar(score) {
  const bar = element("i", { className: grade(score), style: `width:${clamp(score, 0, 100)}%` });
  return [element("b", {}, fixed(score, 1)), element("span", { className: "bar" }, bar)];
}

// With the address of the route's player, each leads to the first infraction of its kind.
function infractionChips(row, address) {
  const chip = (name, texts, moment, className = "") => {
    const link = address && { href: `${address}/${encodeURIComponent(moment)}`, onclick: event => event.stopPropagation() };
    const look = { className: `chip ${className}`, title: texts.slice(0, 20).join("\n"), ...link };
    return element(address ? "a" : "span", look, `${texts.length} ${name}`);
  };
  return [
    ...Object.entries(row.infractions).map(([kind, texts]) => chip(spaced(kind), texts, kind)),
    ...Object.entries(FINDINGS).flatMap(([kind, [name, className]]) => {
      const some = row.findings.filter(finding => finding.kind === kind);
      return some.length ? chip(name, some.map(finding => finding.text), some[0].time, className) : [];
    }),
  ];
}

// `columns` are [title, class, key]; a click on a title sorts the lines by its key, and a second reverses them.
function showTable(columns, lines, className = "") {
  const body = element("tbody", {}, lines.map(line => line.element));
  const title = ([text, kind, key]) => {
    let direction = -1;
    const sort = () => {
      direction = -direction;
      const order = (a, b) => typeof a === "string" ? a.localeCompare(b, "en", { numeric: true }) : a - b;
      body.append(...lines.toSorted((a, b) => direction * order(key(a.row), key(b.row))).map(line => line.element));
    };
    return element("th", { className: `${kind} pick`, onclick: sort }, text);
  };
  const table = element("table", {}, element("thead", {}, element("tr", {}, columns.map(title))), body);
  $("scores").append(element("div", { id: "drives", className: `card scroll ${className}` }, table));
}

// Collisions, the ride and the other totals: a table each, with a line for each run that has them.
function showTotals(runs, label = null) {
  for (const title of new Set(runs.flatMap(run => Object.keys(run.totals)))) {
    const names = [...new Set(runs.flatMap(run => (run.totals[title] ?? []).map(([name]) => name)))];
    const line = (run, i) => {
      if (!run.totals[title]) return null;
      const texts = Object.fromEntries(run.totals[title]);
      const routes = `${run.totalled} route${run.totalled === 1 ? "" : "s"}`;
      return element("tr", {}, cell("soft", label ? `${label(run, i)}, ${routes}` : routes),
        names.map(name => cell("number", (texts[name] ?? "–").replace(" (scenario", "\n(scenario"))));
    };
    const head = element("tr", {}, element("th", { className: "title" }, title), names.map(name => element("th", { className: "number" }, name)));
    const table = element("table", {}, element("thead", {}, head), element("tfoot", {}, runs.map(line)));
    $("scores").append(element("div", { className: "card scroll sums" }, table));
  }
}

const comfort = row => row.ride?.comfortable ?? null;
const percent = share => share === null ? "–" : `${fixed(100 * share, 0)}%`;
const overLimit = row => row.ride?.over_limit ?? null;

const fragment = row => `#${encodeURIComponent(row.id)}`;
const routeAddress = row => row.link || row.drive !== undefined ? (row.link ?? "") + fragment(row) : null;

const routeName = row => row.id.replace(/^RouteScenario_(.*?)(_rep0)?$/, "Route $1");

// Each contact and each escape by locked wheels, with a link to its moment if the drive has a player.
function showFindings(rows) {
  const lines = rows.flatMap(row => row.findings.map(({ time, kind, text }) => {
    const address = routeAddress(row);
    return element("tr", {},
      cell("", address ? element("a", { href: `${address}/${time}` }, routeName(row)) : routeName(row)),
      cell(FINDINGS[kind][1], text));
  }));
  const head = element("tr", {}, element("th", { className: "title", colSpan: 2 }, "The referee's findings"));
  const table = element("table", {}, element("thead", {}, head), element("tfoot", {}, lines));
  if (lines.length) $("scores").append(element("div", { className: "card scroll sums findings" }, table));
}

// A scenario that did not pass shows no score, since it may well have the full one.
function routeLine(row) {
  const href = routeAddress(row), name = routeName(row);
  const unjudged = row.unjudged.length > 0 && element("div", { className: "note" }, `Not judged: ${row.unjudged.join(", ")}`);
  const line = element("tr", href ? { className: "pick", onclick: () => location.assign(href) } : {},
    cell("", href ? element("a", { href }, name) : name), cell("soft", row.town), cell(row.status === "Completed" && row.verdict === "failed" ? "" : standing(row.verdict), row.status),
    cell("score", row.scenario && row.verdict !== "passed" ? element("b", {}, "–") : scoreBar(row.score)),
    cell("number", `${fixed(row.completion, 1)}%`),
    cell("number", fixed(row.penalty, 2)), cell("number", `${fixed(row.metres / 1000, 2)} km`),
    cell("number", `${fixed(row.seconds, 0)} s`), cell("number", percent(comfort(row))),
    cell("number", row.ride ? `${fixed(row.ride.braking, 1)} m/s2` : "–"),
    cell("number", overLimit(row) === null ? "–" : `${fixed(overLimit(row), 1)} m/s`),
    cell("", infractionChips(row, href), row.notes.map(note => element("div", { className: "note" }, note)), unjudged));
  return { row, element: line };
}

function showScores({ run, rows }) {
  const infractions = row => total(Object.values(row.infractions).map(texts => texts.length));
  const passed = rows.filter(row => row.verdict === "passed").length;
  showHeading(run.name, [...serverFacts(run.server), ...run.facts], [
    rows.some(row => row.scenario)
      ? ["Scenarios passed", `${passed} of ${rows.length}`, passed === rows.length ? "good" : "bad"]
      : ["Driving score", fixed(run.score, 1), grade(run.score)],
    ["Completion", `${fixed(run.completion, 1)}%`],
    ["Penalty", fixed(run.penalty, 2)],
    ["Infractions", `${total(rows.map(infractions)) || (rows.every(row => row.all_judged) ? 0 : "not judged")}`],
    [`${rows.length} route${rows.length === 1 ? "" : "s"}`, `${fixed(total(rows.map(row => row.metres)) / 1000, 1)} km`],
  ]);
  showTotals([run]);
  showFindings(rows);
  const lines = rows.map(routeLine);
  showTable([
    ["Route", "", row => row.id], ["Town", "", row => row.town], ["Status", "", row => row.status],
    ["Score", "", row => row.score], ["Completion", "number", row => row.completion],
    ["Penalty", "number", row => row.penalty], ["Length", "number", row => row.metres],
    ["Time", "number", row => row.seconds], ["Comfortable", "number", comfort],
    ["Braking", "number", row => row.ride?.braking ?? 0], ["Over limit", "number", overLimit], ["Infractions", "", infractions],
  ], lines, rows.some(row => row.drive !== undefined) ? "short" : "");
  return lines;
}
