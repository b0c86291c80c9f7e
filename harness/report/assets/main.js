// A page is a comparison, a score table with or without players, or one player.

const content = embedded("content");
const wantedMoment = () => location.hash.split("/")[1]; // the address ends in #ROUTE, #ROUTE/KIND_OF_INFRACTION or #ROUTE/SECONDS

if (content.runs) {
  showComparison(content);
} else if (content.rows) {
  const lines = showScores(content), player = new Player();
  const plots = content.families.length ? new ParameterPlots(content.families, content.rows) : null;
  if (plots) $("drives").classList.add("short");
  const follow = () => {
    const named = lines.find(({ row }) => fragment(row) === location.hash.split("/")[0]);
    if (named?.row.link) return location.replace(named.row.link + location.hash);
    const line = (named ? [named] : lines).find(line => line.row.drive !== undefined);
    const picked = named ?? line;
    for (const other of lines) other.element.classList.toggle("picked", other === picked);
    plots?.pick(picked?.row, Boolean(named));
    if (named && !line) {
      player.play(false);
      $("player").hidden = true;
      named.element.scrollIntoView({ block: "nearest" });
    }
    if (line) player.open(line.row.drive, wantedMoment()).then(() => named && $("scene").scrollIntoView({ block: "nearest" }));
  };
  addEventListener("hashchange", follow);
  follow();
} else {
  showHeading(content.name, serverFacts(content.server), [], content.back);
  new Player().open(0, wantedMoment());
}
