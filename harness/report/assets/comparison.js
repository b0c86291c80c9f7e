// Runs side by side: the statistics, the regressions, and each drive's verdicts.

function showText(title, lines, className = "") {
  if (!lines.length) return;
  $("scores").append(element("div", { className: "card scroll text" },
    element("h3", { className }, title), lines.map(line => element("p", {}, line))));
}

function showSummary(labels, summary, basis) {
  const head = element("tr", {}, element("th", { className: "title" }, "Paired drives"), labels.map(label => element("th", {}, label)));
  const lines = summary.map(([name, texts]) => element("tr", {}, cell("soft", name), texts.map(text => cell("", text))));
  const foot = element("tr", {}, element("td", { className: "note", colSpan: labels.length + 1 }, basis));
  const table = element("table", {}, element("thead", {}, head), element("tfoot", {}, lines, foot));
  $("scores").append(element("div", { id: "summary", className: "card scroll sums" }, table));
}

// A scenario has only its verdict: one that failed may well have the full score.
function comparedCell(row, baseline, report) {
  const change = baseline ? row.score - baseline.score : 0, href = report && report + fragment(row);
  const score = !row.scenario && element("span", { className: "score", title: row.status }, scoreBar(row.score),
    Math.abs(change) >= 0.05 && element("small", { className: change > 0 ? "good" : "bad" }, `${change > 0 ? "+" : ""}${fixed(change, 1)}`));
  const verdict = element("span", { className: `verdict ${standing(row.verdict)}`, title: row.notes.join("\n") }, row.verdict);
  const ride = comfort(row) !== null && element("small", {}, `${percent(comfort(row))} comfortable \u2003`);
  return cell("", score, verdict, ride, href && element("a", { href }, "watch"), " \u2003", infractionChips(row, href),
    row.why && element("div", { className: "note" }, row.why));
}

function showComparison({ runs, drives, leftOut, summary, basis, notes }) {
  const label = (run, i) => `${i + 1}: ${run.name}`;
  const drivers = run => ["agent", "planner"].flatMap(key => run.facts.filter(([name]) => name === key)).slice(0, 1);
  showHeading("Comparison",
    runs.flatMap((run, i) => [...drivers(run), ...serverFacts(run.server)].map(([name, value]) => [`${name} of ${i + 1}`, value])),
    runs.map((run, i) => run.score === null
      ? [label(run, i), `${run.passed} of ${drives.length} passed`, run.passed === drives.length ? "good" : "bad"]
      : [label(run, i), fixed(run.score, 1), grade(run.score)]));
  showSummary(runs.map(label), summary, basis);
  runs.forEach((run, i) => showText(`Regressions of ${i + 1} against 1: ${run.regressions.length}`, run.regressions, "bad"));
  showText("What these figures rest on", notes, "warn");
  showTotals(runs, label);
  const worth = row => !row ? 0 : row.scenario ? +(row.verdict === "passed") : row.score;
  const gain = i => ([, rows]) => worth(rows[i]) - (i ? worth(rows[0]) : 0);
  const line = ([name, rows], cells) => ({ row: [name, rows], element: element("tr", {}, cell("", name), cells) });
  const unpaired = ([name, number, row]) => line([name, []], runs.map((run, i) => (
    i === number ? comparedCell(row, null, run.link) : cell("soft", "not paired"))));
  showTable(
    [["Drive", "", ([name]) => name], ...runs.map((run, i) => [label(run, i), "", gain(i)])],
    [...drives.map(([name, rows]) => line([name, rows], rows.map((row, i) => comparedCell(row, i && rows[0], runs[i].link)))),
      ...leftOut.map(unpaired)]);
}
