// Playback, and the panels that follow the current tick.

const RUN_UP = 3; // s shown before an event
const MOST_FALLBACKS = 200; // in the list of events

class Player {
  constructor() {
    this.drive = null;
    this.playing = false;
    $("play").onclick = () => this.play(!this.playing);
    $("scrubber").oninput = event => this.seek(+event.target.value);
    for (const plot of document.querySelectorAll(".three canvas")) {
      plot.onclick = event => this.seek(this.drive.tickAt(plot.timeAt(event.offsetX)));
    }
    // On the press, since playback replaces the rows before a click is over.
    $("options").onpointerdown = event => {
      const behavior = event.target.closest("tr")?.behavior;
      this.picked = behavior === this.picked ? null : behavior;
      this.show();
    };
    addEventListener("keydown", event => this.drive && this.press(event));
    addEventListener("resize", () => this.drive && this.show());
  }

  async open(number, moment) {
    this.play(false);
    this.wanted = number;
    const drive = await Drive.open(number);
    if (this.wanted !== number) return;
    const padded = (values, least) => extent([...extent(values), ...least]).map(value => 1.1 * value);
    Object.assign(this, { drive, view: new SceneView(drive), picked: null });
    this.ranges = [padded(drive.speed, [0, 5]), padded(drive.acceleration, [-2, 2]), padded(drive.error, [-0.1, 0.1])];
    $("player").hidden = false;
    $("player").classList.toggle("planless", !drive.showsPlans);
    $("scrubber").max = drive.count - 1;
    const figures = drive.complete ? drive.figures : [["Log", "cut off or damaged after this"], ...drive.figures];
    $("figures").replaceChildren(...figures.flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)]));
    this.listEvents();
    const time = drive.events.find(event => encodeURIComponent(event.kind) === moment)?.time ?? parseFloat(moment);
    await this.seek(Number.isFinite(time) ? drive.tickAt(time - RUN_UP) : 0);
  }

  listEvents() {
    const { events, fallbacks, unjudged } = this.drive;
    const line = (className, time, title, text) => element("button", { className: `event-${className}`, onclick: () => this.jump(time) },
      element("span", { className: "number soft" }, `${time.toFixed(2)} s`),
      element("span", {}, element("b", { className }, title), text));
    const lines = [
      ...events.map(({ time, kind, message }) => line("bad", time, spaced(kind), message)),
      ...fallbacks.slice(0, MOST_FALLBACKS).map(({ time, kind, ticks, cause }) => (
        line("warn", time, kind, `${ticks} tick${ticks > 1 ? "s" : ""}${cause && `; ${cause}`}`))),
    ];
    if (unjudged.length) lines.push(element("div", { className: "warn" }, `Not judged: ${unjudged.join(", ")}.`));
    $("events").replaceChildren(...lines.length ? lines : [element("span", { className: "soft" }, "No infraction, contact or fall-back.")]);
  }

  jump(time) {
    this.seek(this.drive.tickAt(time - RUN_UP));
    $("scene").scrollIntoView({ block: "nearest" });
  }

  seek(tick) {
    this.tick = clamp(tick, 0, this.drive.count - 1);
    this.time = this.drive.time[this.tick];
    return this.show();
  }

  play(playing) {
    this.playing = playing;
    $("play").classList.toggle("playing", playing);
    cancelAnimationFrame(this.request);
    if (!playing) return;
    if (this.tick === this.drive.count - 1) this.seek(0);
    let before = null;
    const advance = now => {
      this.time += Math.min(now - (before ?? now), 250) / 1000 * $("rate").value;
      before = now;
      const tick = this.drive.tickAt(this.time);
      if (tick !== this.tick) {
        this.tick = tick;
        this.show();
      }
      if (tick === this.drive.count - 1) this.play(false); else this.request = requestAnimationFrame(advance);
    };
    this.request = requestAnimationFrame(advance);
  }

  press(event) {
    const { drive, view } = this, now = drive.time[this.tick];
    const step = by => this.seek(event.shiftKey ? drive.tickAt(now + by) : this.tick + by);
    const stops = [...drive.incidents, ...drive.fallbacks].map(({ time }) => drive.tickAt(time - RUN_UP)).sort((a, b) => a - b);
    const zoom = factor => () => { view.span = clamp(view.span * factor, 20, 1000); this.show(); };
    const action = {
      " ": () => this.play(!this.playing),
      arrowleft: () => step(-1),
      arrowright: () => step(1),
      home: () => this.seek(0),
      end: () => this.seek(Infinity),
      n: () => this.seek(stops.find(tick => tick > this.tick) ?? this.tick),
      p: () => this.seek(stops.findLast(tick => tick < this.tick) ?? this.tick),
      "+": zoom(0.8), "=": zoom(0.8), "-": zoom(1.25),
      u: () => { view.northUp = !view.northUp; this.show(); },
    }[event.key.toLowerCase()];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  async show() {
    const { drive, tick } = this, plan = await drive.plan(tick);
    if (drive !== this.drive || tick !== this.tick) return; // overtaken while the plan was unpacked
    const options = plan?.options ?? [];
    const option = options.find(o => o.behavior === this.picked) ?? options.find(o => o.chosen && !plan.fallback) ?? options[0];
    this.view.draw(tick, plan, option);
    if (drive.showsPlans) {
      drawCorridor("st", plan, option, false);
      drawCorridor("lt", plan, option, true);
      drawSeries("error-plot", drive, tick, drive.error, this.ranges[2], palette.candidate);
    }
    const planned = plan && [plan.tracked[0].map(time => time + drive.time[plan.tick]), plan.tracked[3]];
    drawSeries("speed-plot", drive, tick, drive.speed, this.ranges[0], palette.kinds[0], planned);
    drawSeries("acceleration-plot", drive, tick, drive.acceleration, this.ranges[1], palette.chosen);
    drawTimeline(drive, tick, this.ranges[0][1]);
    $("corridor-of").textContent = option ? `of ${option.behavior} at ${drive.time[plan.tick].toFixed(2)} s; dots are seeds` : "";
    this.showOptions(option);
    this.showState();
  }

  showOptions(shown) {
    $("options").replaceChildren(...this.drive.options(this.tick).map(({ behavior, cost, terms, rejection, boundBy, chosen }) => (
      element("tr", { className: behavior === shown?.behavior ? "pick picked" : "pick", behavior },
        cell("", dot(chosen ? palette.chosen : rejection ? palette.rejected : palette.candidate), behavior),
        cell("number", Math.abs(cost) < 1e6 ? cost.toFixed(2) : "–"),
        cell("soft", rejection && element("span", { className: "bad" }, rejection), rejection && (terms || boundBy) && " · ",
          [terms, boundBy && `held by ${boundBy}`].filter(Boolean).join(" · "))))));
  }

  showState() {
    const { drive, tick } = this, now = drive.time[tick], fallback = drive.words[drive.fallback[tick]];
    const boundBy = drive.options(tick).find(option => option.chosen)?.boundBy;
    const relaxations = drive.words[drive.relaxations[tick]];
    $("speed").textContent = Math.abs(3.6 * drive.speed[tick]).toFixed(0);
    $("doing").replaceChildren(
      element("b", { className: fallback ? "warn" : "good" }, drive.words[drive.behavior[tick]]),
      element("small", {}, fallback ? `fall-back: ${fallback}` : boundBy && `held by ${boundBy}`),
      element("small", { className: "warn" }, relaxations && `gives up: ${relaxations}`));
    $("throttle").style.width = `${100 * drive.throttle[tick]}%`;
    $("brake").style.width = `${100 * drive.brake[tick]}%`;
    const steer = 50 * drive.steer[tick];
    Object.assign($("steer").style, { left: `${49 - Math.max(steer, 0)}%`, width: `${2 + Math.abs(steer)}%` });
    const event = drive.incidents.findLast(({ time }) => drive.tickAt(time) <= tick && now < time + 2);
    Object.assign($("alert"), { hidden: !event, textContent: event?.message ?? "" });
    $("scrubber").value = tick;
    $("clock").textContent = `${now.toFixed(2)} / ${drive.time.at(-1).toFixed(0)} s`;
  }
}
