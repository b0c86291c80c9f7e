// Opens what drive_data.py packed. A table is an array of parts, and a part an array of columns.

const embedded = id => JSON.parse(document.getElementById(id).textContent);

async function openBundle({ layout, data }) {
  const text = atob(data), packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const tables = {};
  let offset = 0;
  for (const { name, counts, units } of layout) {
    const rows = counts.reduce((sum, count) => sum + count, 0), plane = rows * units.length;
    const columns = units.map((unit, c) => readColumn(bytes, offset + c * rows, rows, plane, unit));
    let end = 0;
    tables[name] = counts.map(count => {
      end += count;
      return columns.map(column => column.subarray(end - count, end));
    });
    offset += 4 * plane;
  }
  return tables;
}

// Zigzag-coded differences, whose four bytes lie `plane` apart.
function readColumn(bytes, start, rows, plane, unit) {
  const column = new Float64Array(rows);
  for (let row = 0, at = start, sum = 0; row < rows; row++, at++) {
    const code = bytes[at] | bytes[at + plane] << 8 | bytes[at + 2 * plane] << 16 | bytes[at + 3 * plane] << 24;
    sum += (code >>> 1) ^ -(code & 1);
    column[row] = sum * unit;
  }
  return column;
}

// The index of the last value that is at most `value`, or -1.
function lastAtMost(sorted, value) {
  let low = 0, high = sorted.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= value) low = middle + 1; else high = middle;
  }
  return low - 1;
}

function interpolate(xs, ys, x) {
  const i = lastAtMost(xs, x);
  if (i < 0 || i === xs.length - 1) return ys[Math.max(i, 0)];
  return ys[i] + (ys[i + 1] - ys[i]) * (x - xs[i]) / (xs[i + 1] - xs[i]);
}

function extent(values) {
  let low = Infinity, high = -Infinity;
  for (const value of values) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return [low, high];
}

function rowsByTick(ticks, count) {
  const rows = Array.from({ length: count }, () => []);
  ticks.forEach((tick, row) => rows[tick].push(row));
  return rows;
}

class Drive {
  static async open(number) {
    const data = embedded(`drive-${number}`);
    return new Drive(data, await openBundle(data.base));
  }

  constructor(data, tables) {
    Object.assign(this, data, { tables, bundles: new Map() });
    [this.time, this.x, this.y, this.yaw, this.speed, this.acceleration, this.error,
      this.throttle, this.steer, this.brake, this.behavior, this.fallback, this.relaxations] = tables.ticks[0];
    this.count = this.time.length;
    this.showsPlans = this.behavior.some(word => this.words[word]); // another agent shows only its controls
    this.actorRows = rowsByTick(tables.actors[0][0], this.count);
    this.optionRows = rowsByTick(tables.options[0][0], this.count);
    this.costRows = rowsByTick(tables.costs[0][0], tables.options[0][0].length);
  }

  tickAt(time) {
    return Math.max(lastAtMost(this.time, time + 1e-3), 0);
  }

  actors(tick) {
    const [, id, kind, x, y, yaw, length, width, elsewhere] = this.tables.actors[0];
    return this.actorRows[tick].map(i => (
      { id: id[i], kind: kind[i], x: x[i], y: y[i], yaw: yaw[i], length: length[i], width: width[i], elsewhere: elsewhere[i] }));
  }

  options(tick) {
    const [, behavior, cost, rejection, boundBy] = this.tables.options[0], words = this.words;
    const [, term, value] = this.tables.costs[0];
    return this.optionRows[tick].map(i => ({
      behavior: words[behavior[i]], cost: cost[i], rejection: words[rejection[i]], boundBy: words[boundBy[i]],
      terms: this.costRows[i].map(j => `${words[term[j]]} ${value[j]}`).join(" + "),
      chosen: behavior[i] === this.behavior[tick] && !rejection[i],
    }));
  }

  // The state of each stop line that has had one.
  lights(tick) {
    const [at, line, state] = this.tables.lightChanges[0], states = [];
    for (let i = 0; i < at.length && at[i] <= tick; i++) states[line[i]] = state[i];
    return states;
  }

  // The latest stored plan, with its options and their geometry; null before the first.
  async plan(tick) {
    const number = lastAtMost(this.planned, tick);
    if (number < 0) return null;
    const bundle = Math.floor(number / this.plansABundle), part = number % this.plansABundle;
    if (!this.bundles.has(bundle)) {
      if (this.bundles.size > 8) this.bundles.clear();
      this.bundles.set(bundle, openBundle(this.plans[bundle]));
    }
    const tables = await this.bundles.get(bundle), own = this.planned[number];
    const first = this.planned.slice(number - part, number).reduce((sum, t) => sum + this.optionRows[t].length, 0);
    const options = this.options(own).map((option, i) => (
      { ...option, seeds: tables.seeds[first + i], cubes: tables.cubes[first + i], motion: tables.motions[first + i] }));
    return {
      tick: own, options, fallback: this.words[this.fallback[own]], tracked: tables.tracked[part],
      obstacles: tables.obstacles[part], futures: tables.futures[part], futurePoints: tables.futurePoints[part],
    };
  }
}
