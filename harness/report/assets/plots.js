// The corridor, the plots over time and the scrubber's timeline.

const PLOT_WINDOW = 30; // s

function gridSteps(low, high, most) {
  const rough = (high - low) / Math.max(most, 1), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(factor => factor * power >= rough), steps = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) steps.push(+(i * step).toPrecision(8));
  return steps;
}

// Draws a grid, clips to it, and returns functions that draw in its units.
function axes(id, [left, right], [low, high], title = "") {
  const { pen, width, height } = surface(id), x0 = 36, x1 = width - 4, y0 = height - 17, y1 = 5;
  const px = x => x0 + (x1 - x0) * clamp((x - left) / (right - left), -20, 20);
  const py = y => y0 + (y1 - y0) * clamp((y - low) / (high - low), -20, 20);
  const path = (xs, ys) => polyline(Array.from(xs, px), Array.from(ys, py));
  for (const x of gridSteps(left, right, width / 55)) {
    stroke(pen, path([x, x], [low, high]), GRID, 1);
    write(pen, `${x} s`, Math.min(px(x), width - 16), height - 3, SOFT, "center");
  }
  for (const y of gridSteps(low, high, height / 26)) {
    stroke(pen, path([left, right], [y, y]), GRID, 1);
    write(pen, y, x0 - 6, py(y) + 4, SOFT, "right");
  }
  pen.beginPath();
  pen.rect(x0, y1, x1 - x0, y0 - y1);
  pen.clip();
  $(id).timeAt = pixel => left + (right - left) * (pixel - x0) / (x1 - x0);
  return { pen, px, py, path, name: () => write(pen, title, x0 + 6, y1 + 13, rgb(palette.text)) };
}

// Plots s (from the car) or l over time. An obstacle shows where it meets the seeds in the other dimension.
function drawCorridor(id, plan, option, lateral) {
  if (!plan) return void surface(id);
  const curve = option && !(option.chosen && !plan.fallback) && option.motion[0].length ? option.motion : plan.tracked;
  const [times, , , , along, across] = curve;
  const seeds = option?.seeds[0].length ? option.seeds : [times, along, across];
  const origin = lateral ? 0 : along[0], shift = values => Array.from(values, value => value - origin);
  const [shown, hidden] = lateral ? [2, 1] : [1, 2], values = shift(lateral ? across : along);
  const [least, most] = extent([...values, ...shift(seeds[shown])]);
  const range = lateral ? [Math.floor(least) - 3, Math.ceil(most) + 3] : [-5, 10 * Math.ceil(most / 10 + 1.5)];
  const { pen, px, py, path, name } = axes(id, [0, Math.max(times.at(-1), seeds[0].at(-1), 1)], range,
    lateral ? "l: m to the left" : "s: m ahead");
  const slab = (t0, t1, ...heights) => path([t0, t1, t1, t0, t0], shift([...heights, heights[0]]));

  const [from, to, low0, low1, high0, high1, ...sides] = option?.cubes ?? [[]];
  from.forEach((_, i) => {
    const halves = lateral ? [0, 2].map(half => [0, 0, 1, 1].map(side => sides[half + side][i])) : [[low0[i], low1[i], high1[i], high0[i]]];
    for (const heights of halves) {
      fill(pen, slab(from[i], to[i], ...heights), rgb(palette.chosen, 0.12 / halves.length));
      stroke(pen, slab(from[i], to[i], ...heights), rgb(palette.chosen, 0.35), 1);
    }
  });

  const boxes = plan.obstacles, groups = new Map();
  boxes[0].forEach((start, i) => {
    const meets = interpolate(seeds[0], seeds[hidden], (start + boxes[1][i]) / 2);
    if (meets < boxes[2 * hidden][i] || meets > boxes[2 * hidden + 1][i]) return;
    const bottom = boxes[2 * shown][i], top = boxes[2 * shown + 1][i], actor = boxes[6][i];
    if (top - origin < range[0] || bottom - origin > range[1] - 1) return;
    if (!groups.has(actor)) groups.set(actor, { shape: new Path2D(), at: [start, Math.max(bottom - origin, range[0])] });
    groups.get(actor).shape.addPath(slab(start, boxes[1][i], bottom, bottom, top, top));
  });
  for (const [actor, { shape }] of groups) fill(pen, shape, rgb(actor === -1 ? palette.rejected : palette.kinds[0], 0.45));
  for (const [actor, { at }] of groups) write(pen, actor === -1 ? "rule" : actor, px(at[0]) + 4, Math.max(py(at[1]) - 4, 32), rgb(palette.text));

  const color = curve !== plan.tracked ? palette.candidate : plan.fallback ? palette.fallback : palette.chosen;
  stroke(pen, path(times, values), rgb(color), 2.2);
  option?.seeds[0].forEach((time, i) => disc(pen, px(time), py(seeds[shown][i] - origin), 1.7, rgb(palette.text)));
  name();
}

// One quantity in a window around the current tick. `ahead` is an optional dashed curve: times and values.
function drawSeries(id, drive, tick, values, range, color, ahead) {
  const [start, end] = [drive.time[0], drive.time.at(-1)], now = drive.time[tick];
  const left = Math.max(Math.min(now - PLOT_WINDOW / 2, end - PLOT_WINDOW), start);
  const right = Math.max(Math.min(left + PLOT_WINDOW, end), left + 1);
  const { pen, px, py, path } = axes(id, [left, right], range), rows = [drive.tickAt(left), drive.tickAt(right) + 2];
  stroke(pen, path(drive.time.subarray(...rows), values.subarray(...rows)), rgb(color), 1.6);
  if (ahead) stroke(pen, path(...ahead), rgb(palette.text, 0.8), 1.2, [4, 3]);
  for (const { time } of drive.incidents) stroke(pen, path([time, time], range), rgb(palette.rejected, 0.8), 1);
  stroke(pen, path([now, now], range), rgb(palette.text, 0.5), 1);
  disc(pen, px(now), py(values[tick]), 3.5, rgb(palette.text));
  const late = now > (left + 4 * right) / 5;
  write(pen, (+values[tick].toFixed(2) + 0).toFixed(2), px(now) + (late ? -6 : 6), 16, rgb(palette.text), late ? "right" : "left");
}

// Speed as a hill, over a band that shows manoeuvres and fall-backs; events are pins.
function drawTimeline(drive, tick, topSpeed) {
  const { pen, width, height } = surface("timeline"), last = Math.max(drive.count - 1, 1), floor = height - 7;
  const hill = new Path2D(), px = index => width * index / last;
  hill.moveTo(0, floor);
  for (let x = 0; x <= width; x++) {
    hill.lineTo(x, floor - 1 - (floor - 9) * Math.max(drive.speed[Math.round(x / width * (drive.count - 1))], 0) / topSpeed);
  }
  hill.lineTo(width, floor);
  fill(pen, hill, rgb(palette.route, 0.55));
  pen.save();
  pen.clip(hill);
  pen.fillStyle = rgb(palette.kinds[0], 0.55);
  pen.fillRect(0, 0, px(tick), height);
  pen.restore();
  const keeps = drive.words.map(word => !word || word.startsWith("keep"));
  for (const [color, marked] of [[palette.candidate, i => !keeps[drive.behavior[i]]], [palette.fallback, i => drive.fallback[i] || drive.relaxations[i]]]) {
    pen.fillStyle = rgb(color);
    for (let i = 0; i < drive.count; i++) if (marked(i)) pen.fillRect(px(i), floor + 2, Math.max(px(1), 1.5) + 0.5, 4);
  }
  for (const x of drive.incidents.map(event => clamp(px(drive.tickAt(event.time)), 4, width - 4))) {
    stroke(pen, polyline([x, x], [4, floor]), rgb(palette.rejected), 1.5);
    disc(pen, x, 4, 4, rgb(palette.rejected));
  }
  const x = clamp(px(tick), 1, width - 1);
  stroke(pen, polyline([x, x], [0, height]), rgb(palette.ego), 2);
}
