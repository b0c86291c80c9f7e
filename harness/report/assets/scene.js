// The view from above. It draws in metres, with y up.

const KIND_NAMES = ["vehicle", "cyclist", "walker", "prop", "emergency"];
const LIGHT_OFF = 3;

class SceneView {
  constructor(drive) {
    const { verges, lanes, markings, markingStyles, route } = drive.tables;
    const shape = ([xs, ys]) => ({ path: polyline(xs, ys), xs: extent(xs), ys: extent(ys) });
    const [dashed, divides] = markingStyles[0];
    this.drive = drive;
    this.span = 90; // m across
    this.northUp = false;
    this.verges = verges.map(shape);
    this.lanes = lanes.map(shape);
    this.markings = markings.map((line, i) => ({ ...shape(line), dashed: dashed[i], divides: divides[i] }));
    this.route = shape(route[0]);
    this.track = shape([drive.x, drive.y]);
    const kinds = [...new Set(drive.tables.actors[0][2])].sort();
    const plans = drive.showsPlans ? [["plan", palette.chosen], ["other behaviours", palette.candidate]] : [];
    const keys = [...plans, ...kinds.map(kind => [KIND_NAMES[kind], palette.kinds[kind]])];
    $("legend").replaceChildren(...keys.map(([name, color]) => element("span", {}, dot(color), name)));
  }

  draw(tick, plan, picked) {
    const { pen, width, height } = surface("scene"), drive = this.drive, scale = width / this.span;
    const flat = pen.getTransform(), x = drive.x[tick], y = drive.y[tick];
    pen.fillStyle = rgb(palette.ground);
    pen.fillRect(0, 0, width, height);
    pen.translate(width * (this.northUp ? 0.5 : 0.33), height * 0.55);
    pen.scale(scale, -scale);
    pen.rotate(this.northUp ? 0 : -this.heading(tick));
    pen.translate(-x, -y);
    this.drawRoads(pen, x, y, Math.hypot(0.7 * width, 0.6 * height) / scale);
    this.drawStops(pen, drive.lights(tick));
    if (plan) this.drawPlan(pen, plan, picked);
    const actors = drive.actors(tick), { front, rear, half_width } = drive.body, yaw = drive.yaw[tick];
    for (const actor of actors) drawBox(pen, actor, palette.kinds[actor.kind], actor.elsewhere ? 0.25 : 1);
    const ahead = (front - rear) / 2;
    const ego = { x: x + ahead * Math.cos(yaw), y: y + ahead * Math.sin(yaw), yaw, length: (front + rear) / 2, width: half_width };
    drawBox(pen, ego, palette.ego, 1);
    const toScreen = flat.inverse().multiply(pen.getTransform());
    pen.setTransform(flat);
    for (const actor of scale > 4 ? actors : []) {
      const at = toScreen.transformPoint({ x: actor.x, y: actor.y });
      write(pen, actor.id, at.x, at.y - 1.3 * scale - 3, rgb(palette.text, 0.75), "center");
    }
    this.drawOverview(x, y);
  }

  // The mean heading of the seconds around a tick, so that the view turns gently.
  heading(tick) {
    const near = this.drive.yaw.subarray(Math.max(tick - 60, 0), tick + 61);
    return Math.atan2(total(near.map(Math.sin)), total(near.map(Math.cos)));
  }

  drawRoads(pen, x, y, reach) {
    const inView = ({ xs, ys }) => xs[0] < x + reach && xs[1] > x - reach && ys[0] < y + reach && ys[1] > y - reach;
    for (const [shapes, color] of [[this.verges, palette.verge], [this.lanes, palette.road]]) {
      for (const { path } of shapes.filter(inView)) {
        fill(pen, path, rgb(color));
        stroke(pen, path, rgb(color), 0.15); // closes the seams between lanes
      }
    }
    stroke(pen, this.route.path, rgb(palette.route, 0.6), 1.4);
    for (const { path, dashed, divides } of this.markings.filter(inView)) {
      stroke(pen, path, rgb(divides ? palette.divider : palette.marking), 0.13, dashed ? [2.5, 3.5] : []);
    }
  }

  drawStops(pen, lights) {
    const [x0, y0, x1, y1, isSign] = this.drive.tables.stops[0];
    x0.forEach((_, i) => {
      const color = isSign[i] ? palette.sign : palette.lights[lights[i] ?? LIGHT_OFF];
      stroke(pen, polyline([x0[i], x1[i]], [y0[i], y1[i]]), rgb(color), 0.55);
    });
  }

  drawPlan(pen, plan, picked) {
    const [kinds, chances] = plan.futures, [xs, ys] = plan.futurePoints, steps = xs.length / kinds.length;
    kinds.forEach((kind, i) => {
      const [x, y] = [xs, ys].map(column => column.subarray(i * steps, (i + 1) * steps));
      const color = rgb(palette.kinds[kind], 0.12 + 0.4 * chances[i]);
      stroke(pen, polyline(x, y), color, 0.16);
      x.forEach((_, step) => step % 2 || disc(pen, x[step], y[step], 0.22, color));
    });
    for (const option of plan.options.filter(option => !option.chosen && option.motion[0].length)) {
      const [, x, y] = option.motion, color = rgb(palette.candidate, option === picked ? 1 : 0.7);
      stroke(pen, polyline(x, y), color, option === picked ? 0.4 : 0.16);
      disc(pen, x.at(-1), y.at(-1), 0.32, color);
    }
    const [, x, y] = plan.tracked, color = plan.fallback ? palette.fallback : palette.chosen, path = polyline(x, y);
    stroke(pen, path, rgb(color, 0.2), 2 * this.drive.body.half_width);
    stroke(pen, path, rgb(color), 0.25);
    x.forEach((_, step) => step % 4 || disc(pen, x[step], y[step], 0.36, rgb(color)));
  }

  drawOverview(x, y) {
    const { pen, width, height } = surface("overview"), drive = this.drive;
    const [xs, ys] = ["xs", "ys"].map(axis => extent([...this.track[axis], ...this.route[axis]].filter(Number.isFinite)));
    const scale = Math.min((width - 20) / (xs[1] - xs[0] + 1), (height - 20) / (ys[1] - ys[0] + 1));
    pen.translate(width / 2, height / 2);
    pen.scale(scale, -scale);
    pen.translate(-(xs[0] + xs[1]) / 2, -(ys[0] + ys[1]) / 2);
    stroke(pen, this.route.path, rgb(palette.route), 3 / scale);
    stroke(pen, this.track.path, rgb(palette.chosen, 0.7), 1.5 / scale);
    for (const tick of drive.incidents.map(event => drive.tickAt(event.time))) {
      disc(pen, drive.x[tick], drive.y[tick], 3 / scale, rgb(palette.rejected));
    }
    disc(pen, x, y, 4 / scale, rgb(palette.ego));
  }
}

// `length` and `width` are half sizes. Anything car-sized gets a windscreen, to show which way it faces.
function drawBox(pen, { x, y, yaw, length, width }, color, alpha) {
  const [long, wide] = [Math.max(length, 0.3), Math.max(width, 0.3)], body = new Path2D();
  body.roundRect(-long, -wide, 2 * long, 2 * wide, Math.min(long, wide, 0.4));
  pen.save();
  pen.translate(x, y);
  pen.rotate(yaw);
  fill(pen, body, rgb(color, 0.92 * alpha));
  if (long > 1.2) {
    const glass = polyline([0.5, 0.5, 0.2, 0.2].map(u => u * long), [0.8, -0.8, -0.68, 0.68].map(v => v * wide));
    fill(pen, glass, rgb(palette.ground, 0.6 * alpha));
  }
  pen.restore();
}
