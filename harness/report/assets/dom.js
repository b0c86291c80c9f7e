// Elements and canvases. Text only ever enters the page as text nodes.

const palette = embedded("palette");
const SOFT = "#8b98ab", GRID = "#242d3b", FONT = "11px system-ui, sans-serif";
const $ = id => document.getElementById(id);
const rgb = (color, alpha = 1) => `rgba(${color},${alpha})`;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const spaced = name => name.replaceAll("_", " ");

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat().filter(child => child || child === 0));
  return made;
}

const dot = color => element("i", { className: "dot", style: `background:${rgb(color)}` });

// A cleared context that draws in CSS pixels, and the canvas's size in them.
function surface(id) {
  const canvas = $(id), width = canvas.clientWidth, height = canvas.clientHeight;
  const pixels = [width, height].map(size => Math.round(size * devicePixelRatio));
  if (canvas.width !== pixels[0] || canvas.height !== pixels[1]) [canvas.width, canvas.height] = pixels;
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: FONT, lineJoin: "round" });
  return { pen, width, height };
}

function polyline(xs, ys) {
  const path = new Path2D();
  xs.forEach((x, i) => path.lineTo(x, ys[i]));
  return path;
}

function stroke(pen, path, color, width, dashes = []) {
  Object.assign(pen, { strokeStyle: color, lineWidth: width }).setLineDash(dashes);
  pen.stroke(path);
}

function fill(pen, path, color) {
  pen.fillStyle = color;
  pen.fill(path);
}

function disc(pen, x, y, radius, color) {
  const path = new Path2D();
  path.arc(x, y, radius, 0, 2 * Math.PI);
  fill(pen, path, color);
}

function write(pen, text, x, y, color = SOFT, align = "left") {
  Object.assign(pen, { fillStyle: color, textAlign: align }).fillText(text, x, y);
}
