"use strict";

const data = JSON.parse(document.getElementById("charts").textContent);
const DAY = 86400;
const INK = "#1c232b";
const PAPER = { width: 950, height: 640 }; // pixels that fit both A4 and Letter, landscape
const MOST_LABELS = 150;
const WORKS = ["partial", "total", "closed", "work"];
const CONFIG = {
  displaylogo: false,
  doubleClick: false,
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "toImage"]],
};
const LOOK = {
  font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
  hoverlabel: { bgcolor: "white", bordercolor: INK, font: { color: INK }, align: "left" },
};
let printing = false;

// Plotly reads tags in its text, so names are escaped.
const text = (name) =>
  name.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;").replace(/\n/g, "<br>");
const widthOf = (section) => (printing ? PAPER.width : Math.max(section.clientWidth, 320));
// East Asian letters are twice as wide as others.
const letters = (name) => name.length + (name.match(/[\u1100-\u11ff\u2e80-\ud7af\uff01-\uff60]/g) ?? []).length;
const twoDigits = (number) => String(Math.floor(number)).padStart(2, "0");
const within = (value, [low, high]) => low <= value && value <= high;

function clock(time) {
  const [, ahead, day] = data.days.filter(([start]) => start <= time).pop() ?? data.days[0];
  const seconds = (((time + ahead) % DAY) + DAY) % DAY;
  const parts = [seconds / 3600, (seconds / 60) % 60, ...(seconds % 60 ? [seconds % 60] : [])];
  return { time: parts.map(twoDigits).join(":"), day };
}

function clockTicks([start, end], pixels) {
  const least = ((end - start) * 75) / pixels;
  const step = data.tickSteps.find((each) => each >= least) ?? Math.ceil(least / DAY) * DAY;
  const ticks = { tickvals: [], ticktext: [] };
  for (let time = Math.ceil(start / step) * step, before; time <= end; time += step) {
    const shown = clock(time);
    ticks.tickvals.push(time);
    ticks.ticktext.push(shown.time + (data.nameDays && shown.day !== before ? `<br>${shown.day}` : ""));
    before = shown.day;
  }
  return ticks;
}

// Plotly leaves a gap in a line at each null.
const strung = (shapes, values) => shapes.flatMap((shape) => [...values(shape), null]);
const dashes = (look) => (look.dash.length ? look.dash.map((each) => `${each * 1.4}px`).join(",") : "solid");

function boxTrace(style, boxes) {
  const fill = data.fills[style];
  return {
    name: fill.legend,
    meta: style,
    mode: "lines",
    x: strung(boxes, ({ span: [start, end] }) => [start, end, end, start, start]),
    y: strung(boxes, ({ top, bottom }) => [top, top, bottom, bottom, top]),
    fill: "toself",
    fillcolor: fill.face,
    fillpattern: { shape: fill.hatch, bgcolor: fill.face, fgcolor: `${fill.edge}70`, size: 7, solidity: 0.16 },
    line: { color: fill.edge, width: fill.width * 1.3, dash: dashes(fill) },
    hoverinfo: "skip",
    legendrank: 2000,
  };
}

// A fill has one hover text for all its boxes, so unseen bars and points carry each box's own.
function boxHoverTraces(boxes) {
  const y = boxes.map((box) => (box.top + box.bottom) / 2);
  const shared = { y, hovertext: boxes.map((box) => text(box.note)), hoverinfo: "text", showlegend: false };
  return [
    {
      ...shared,
      type: "bar",
      orientation: "h",
      base: boxes.map((box) => box.span[0]),
      x: boxes.map((box) => box.span[1] - box.span[0]),
      width: boxes.map((box) => box.bottom - box.top),
      opacity: 0,
    },
    { ...shared, mode: "markers", x: boxes.map(({ span }) => (span[0] + span[1]) / 2), opacity: 0 },
  ];
}

// Plotly answers the pointer only near a point, so each stretch gets some more.
function hoverPoints(line) {
  const extra = data.pens[line.style].marker || line.style === "layover" ? [] : [0.25, 0.5, 0.75];
  return line.points.flatMap((point, index) => {
    const [time, y, note] = point;
    const next = line.points[index + 1];
    if (!next || next[1] === y) return [point];
    const both = [note, next[2]].map((each) => each.split("\n")[0]).filter(Boolean).join("\nto ");
    return [point, ...extra.map((share) => [time + share * (next[0] - time), y + share * (next[1] - y), both])];
  });
}

function lineTrace(style, lines) {
  const pen = data.pens[style];
  const strokes = lines.map((line) => ({ line, points: hoverPoints(line) }));
  const column = (value) => strung(strokes, ({ line, points }) => points.map((p, i) => value(p, line, i)));
  const size = ["circle", "square"].includes(pen.marker) ? 5 : 7;
  const isEnd = (_, line, index) => (index === 0 || index === line.points.length - 1 ? size : 0);
  return {
    name: pen.legend,
    meta: style,
    mode: pen.marker ? "lines+markers" : "lines",
    x: column((point) => point[0]),
    y: column((point) => point[1]),
    hovertext: column((point, line) => `<b>${text(line.name)}</b><br>${text(point[2])}`),
    hoverinfo: data.bands.includes(style) ? "skip" : "text",
    line: { color: pen.colour, width: pen.width * 1.3, dash: dashes(pen) },
    ...(pen.marker && { marker: { symbol: pen.marker, size: column(isEnd), opacity: 1, line: { width: 0 } } }),
    legendrank: data.bands.includes(style) ? 1500 : 1000,
  };
}

function byStyle(looks, shapes, trace) {
  return Object.keys(looks).flatMap((style) => {
    const alike = shapes.filter((shape) => shape.style === style);
    return alike.length ? [trace(style, alike)] : [];
  });
}

// The places to try for a label, each a time, a height and a shift upwards in pixels.
function spots(shape, width, viewport) {
  if (shape.points) {
    const points = hoverPoints(shape).filter(([time, y]) => within(time, viewport.x) && within(y, viewport.y));
    const shares = points.length ? [0.1, 0.9, 0.22, 0.78, 0.35, 0.65, 0.5] : [];
    return shares.map((share) => [...points[Math.floor(share * points.length)].slice(0, 2), 0]);
  }
  const [start, end] = [Math.max(shape.span[0], viewport.x[0]), Math.min(shape.span[1], viewport.x[1])];
  if (start > end) return [];
  const half = (width / 2 + 1) / viewport.scaleX;
  const time = Math.min(Math.max((start + end) / 2, viewport.x[0] + half), viewport.x[1] - half);
  const inside = data.fills[shape.style].label_inside && end - start > 2 * half;
  const middle = [time, (shape.top + shape.bottom) / 2, 0];
  return [...(inside ? [middle] : []), [time, shape.top, 10], [time, shape.bottom, -10]];
}

function labels(shapes, viewport) {
  const rank = (shape) => (WORKS.includes(shape.style) ? 0 : data.routine.includes(shape.style) ? 2 : 1);
  const seen = (line) => line.points?.some(([time]) => within(time, viewport.x));
  const crowded = shapes.filter((shape) => shape.label && seen(shape)).length > 25;
  const wanted = shapes.filter((shape) => shape.label && !(crowded && shape.style === "unchanged"));
  const taken = [];
  for (const shape of wanted.sort((one, other) => rank(one) - rank(other))) {
    const size = rank(shape) ? 11 : 12;
    const width = letters(shape.label) * size * 0.6 + 4;
    for (const [x, y, yshift] of spots(shape, width, viewport)) {
      const [left, top] = [(x - viewport.x[0]) * viewport.scaleX - width / 2, y * viewport.scaleY - yshift];
      const clashes = (at) => Math.abs(at.top - top) < 17 && at.left < left + width && left < at.left + at.width;
      const fits = within(y, viewport.y) && left >= 0 && left + width <= viewport.width;
      if (!fits || taken.some(clashes)) continue;
      const font = { size, color: shape.points ? data.pens[shape.style].colour : INK };
      const label = { x, y, yshift, font, text: text(shape.label), showarrow: false, bgcolor: "#ffffffd9" };
      taken.push({ left, top, width, label: { ...label, borderpad: 0, xanchor: "center", yanchor: "middle" } });
      break;
    }
    if (taken.length === MOST_LABELS) break;
  }
  return taken.map((at) => at.label);
}

// One of the charts with time across and places down, with its controls.
class Timeline {
  constructor(section, charts) {
    Object.assign(this, { section, charts, div: section.querySelector(".chart") });
    [this.subject, this.period] = section.querySelectorAll("select");
    this.subject.onchange = () => this.choose();
    this.period.onchange = () => this.reset();
    for (const radio of section.querySelectorAll("input")) radio.onchange = () => this.retrace().draw();
    this.choose();
    this.div.on("plotly_relayout", () => this.follow());
    this.div.on("plotly_doubleclick", () => this.reset());
  }

  choose() {
    this.chart = this.charts[this.subject.selectedIndex];
    this.period.replaceChildren(...this.chart.periods.map(([name]) => new Option(name)));
    this.retrace().reset();
  }

  retrace() {
    this.view = this.section.querySelector("input:checked")?.value ?? "both";
    const shown = (line) => this.view === "both" || [null, this.view].includes(data.pens[line.style].only_in);
    const [lines, boxes] = [this.chart.lines.filter(shown), this.chart.boxes];
    this.shapes = [...boxes, ...lines];
    this.traces = [
      ...boxHoverTraces(boxes),
      ...byStyle(data.fills, boxes, boxTrace),
      ...byStyle(data.pens, lines, lineTrace),
    ];
    return this;
  }

  reset() {
    [, this.x, this.y] = this.chart.periods[this.period.selectedIndex];
    this.draw();
  }

  // After a zoom or a pan, ticks and labels are placed afresh.
  follow() {
    const { xaxis, yaxis, dragmode } = this.div.layout;
    [this.x, this.y, this.dragmode] = [[...xaxis.range], [...yaxis.range], dragmode];
    this.draw();
  }

  viewport() {
    const { rows, lines } = this.chart;
    const longest = Math.max(...rows.map(([, name]) => letters(name)));
    const tall = lines.length ? Math.max(23 * rows.length, 400) : 48 * rows.length + 30;
    const outer = widthOf(this.section);
    const margin = { l: Math.min(6.6 * longest + 22, outer / 3), r: 34, t: 28, b: 55, autoexpand: false };
    const legendColumns = Math.max(Math.floor((outer - margin.l - margin.r) / 225), 1);
    margin.b += 20 * Math.ceil(this.traces.filter((trace) => trace.name).length / legendColumns);
    const height = Math.min(tall, printing ? PAPER.height - margin.t - margin.b : 1100);
    const [width, y] = [outer - margin.l - margin.r, [...this.y].sort((a, b) => a - b)];
    const scales = { scaleX: width / (this.x[1] - this.x[0]), scaleY: height / (y[1] - y[0]) };
    return { x: this.x, y, width, height, margin, ...scales };
  }

  rowTicks({ scaleY, margin }) {
    const room = Math.round((margin.l - 20) / 6.2);
    const cut = (name) => (letters(name) > room ? `${name.slice(0, (room * name.length) / letters(name) - 1)}…` : name);
    let last = -Infinity;
    const fits = (y) => (y - last) * scaleY >= 8 && ((last = y), true);
    const ticktext = this.chart.rows.map(([y, name]) => (fits(y) ? text(cut(name)) : ""));
    return { tickvals: this.chart.rows.map(([y]) => y), ticktext };
  }

  draw() {
    const viewport = this.viewport();
    const { margin } = viewport;
    const axis = { type: "linear", gridcolor: "#e1e5e9", zeroline: false, ticks: "outside", linecolor: "#66707a" };
    const gaps = this.chart.rows.slice(1).map(([y], index) => (y - this.chart.rows[index][0]) * viewport.scaleY);
    const tickfont = { size: Math.max(Math.min(12, ...gaps.map((gap) => gap / 1.1)), 8.5) };
    const view = { timetable: "timetabled paths", plan: "new paths" }[this.view];
    this.section.querySelector(".caption").textContent = [this.chart.name, view].filter(Boolean).join(", ");
    const layout = {
      ...LOOK,
      margin,
      width: viewport.width + margin.l + margin.r,
      height: viewport.height + margin.t + margin.b,
      xaxis: { ...axis, range: [...this.x], tickangle: 0, ...clockTicks(this.x, viewport.width) },
      yaxis: { ...axis, range: [...this.y], tickfont, ...this.rowTicks(viewport) },
      annotations: labels(this.shapes, viewport),
      showlegend: true,
      legend: { orientation: "h", x: 0, y: -42 / viewport.height, yanchor: "top", itemclick: false, itemdoubleclick: false },
      barmode: "overlay",
      hovermode: "closest",
      dragmode: this.dragmode ?? "zoom",
    };
    Plotly.react(this.div, this.traces, layout, CONFIG);
  }
}

function drawHeatMap({ columns, rows: lines, cells, low, high, across, down, is_calendar: isCalendar }) {
  const section = document.getElementById(isCalendar ? "calendar" : "sweep");
  const width = widthOf(section);
  const narrow = width < 640;
  const height = Math.min(46 * lines.length + 60, isCalendar && !printing ? Infinity : 480);
  const written = (cell) => [cell.text, narrow ? "" : cell.detail].filter(Boolean).join("<br>");
  const grid = (value) => {
    const rows = lines.map(() => columns.map(() => null));
    for (const cell of cells) rows[cell.row][cell.column] = value(cell);
    return rows;
  };
  const shared = { type: "heatmap", xgap: 1, ygap: 1, texttemplate: "%{text}", hoverinfo: "text", hoverongaps: false };
  const layer = (has, cost) => ({
    ...shared,
    z: grid((cell) => (has(cell) ? cost(cell) : null)),
    text: grid((cell) => (has(cell) ? written(cell) : "")).map((row) => row.map((each) => each ?? "")),
    hovertext: grid((cell) => text(cell.note)),
  });
  const traces = [
    { ...layer((cell) => cell.cost === null, () => 0), showscale: false, colorscale: [[0, "#d9dde1"], [1, "#d9dde1"]] },
    {
      ...layer((cell) => cell.cost !== null, (cell) => cell.cost),
      zmin: low,
      zmax: high,
      colorscale: data.shades.map((shade, index) => [index / (data.shades.length - 1), shade]),
      showscale: !narrow,
      colorbar: { title: { text: "Cost (min)", side: "right" }, thickness: 12, outlinewidth: 0 },
    },
  ];
  const axis = (title, names, room) => {
    const tickvals = [...names.keys()].filter((index) => index % Math.ceil(names.length / room) === 0);
    const ticktext = tickvals.map((index) => names[index]);
    return { title: { text: title }, tickvals, ticktext, showgrid: false, zeroline: false, automargin: true };
  };
  const framed = ({ column, row }) => {
    const corners = { x0: column - 0.5, x1: column + 0.5, y0: row - 0.5, y1: row + 0.5 };
    return { type: "rect", ...corners, line: { color: INK, width: 3 } };
  };
  const layout = {
    ...LOOK,
    width,
    height: height + 80,
    margin: { l: 70, r: 20, t: isCalendar ? 50 : 28, b: isCalendar ? 8 : 50 },
    xaxis: { ...axis(across, columns, isCalendar ? 7 : (width - 160) / 60), side: isCalendar ? "top" : "bottom" },
    yaxis: { ...axis(narrow && isCalendar ? "" : down, lines, height / 16), autorange: isCalendar ? "reversed" : true },
    shapes: cells.filter((cell) => cell.best).map(framed),
  };
  Plotly.react(section.querySelector(".chart"), traces, layout, { ...CONFIG, doubleClick: "autosize" });
}

const timelines = Object.entries(data.groups)
  .filter(([, charts]) => charts.length)
  .map(([id, charts]) => new Timeline(document.getElementById(id), charts));
data.heats.forEach(drawHeatMap);

function redraw(onPaper) {
  printing = onPaper;
  for (const timeline of timelines) timeline.draw();
  data.heats.forEach(drawHeatMap);
}

addEventListener("resize", () => printing || redraw(false));
addEventListener("beforeprint", () => redraw(true));
addEventListener("afterprint", () => redraw(false));
