// Draws the slice of a map that the controls pick. report_maps.py makes the data.
"use strict";

const DOUBTFUL = 1, KNOWN = 2, CUT = 4, FIRST_OUTLINE = 8; // the bits of a point
const INK = "#1a1a1a", MUTED = "#555555";
const CURVES = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#777777"];
const DASHES = [["solid", "solid"], ["dash", "dashed"], ["dot", "dotted"]]; // for plotly, and for CSS
const STRIPES = `repeating-linear-gradient(135deg, ${MUTED} 0 1px, transparent 1px 5px)`;
const DOTS = `radial-gradient(${MUTED} 25%, transparent 30%) 0 0 / 5px 5px`;

const byId = (id) => document.getElementById(id);
const maps = JSON.parse(byId("data").textContent);
const chosen = new Map(); // each control's last value, which carries over to the next map

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function unpack(text, Type) {
  const letters = atob(text), bytes = new Uint8Array(letters.length);
  for (let i = 0; i < letters.length; i++) bytes[i] = letters.charCodeAt(i);
  return new Type(bytes.buffer);
}

const escaped = (text) => element("span", {}, text).innerHTML;
const short = (number) => String(Number(number.toPrecision(5)));
const sequence = (length, make) => Array.from({ length }, (_, i) => make(i));

function position(control) {
  const last = chosen.get(control.name);
  if (last === undefined) return control.start;
  if (!control.numbers) return Math.max(0, control.steps.indexOf(last));
  const distances = control.numbers.map((number) => Math.abs(number - last));
  return distances.indexOf(Math.min(...distances));
}

function controlFor(map, control) {
  const shown = element("output", {}, control.numbers ? control.steps[position(control)] : "");
  const input = control.numbers
    ? element("input", { type: "range", min: 0, max: control.steps.length - 1 })
    : element("select", {}, ...control.steps.map((step, i) => new Option(step, i)));
  Object.assign(input, { name: control.name, value: position(control), disabled: control.steps.length < 2 });
  input.addEventListener("input", () => {
    chosen.set(control.name, (control.numbers || control.steps)[input.value]);
    if (control.numbers) shown.value = control.steps[input.value];
    draw(map);
  });
  return element("label", { htmlFor: (input.id = `control-${control.name}`) },
    element("span", {}, `${control.title} `, shown), input);
}

function sliceOf(map) {
  map.cube ??= {
    codes: unpack(map.codes, Uint16Array),
    bits: unpack(map.bits, Uint8Array),
    values: map.values && unpack(map.values, Float32Array),
  };
  let size = map.cube.codes.length, start = 0;
  for (const control of map.controls) {
    size /= control.steps.length;
    start += size * position(control);
  }
  const cut = (array) => array && array.subarray(start, start + size);
  return { codes: cut(map.cube.codes), bits: cut(map.cube.bits), values: cut(map.cube.values) };
}

function reading(axis, i) {
  const place = axis.places[i];
  return `${axis.title}: ${axis.named ? axis.ticks[place][1] : place === null ? "none" : short(place)}`;
}

function hoverText(map, slice, point, ...readings) {
  const code = slice.codes[point];
  if (code) readings.push(`<b>${escaped(map.swatches[code].label)}</b>`);
  else readings.push(`<b>${map.scale.title}: ${short(slice.values[point])}</b>`);
  map.outlines.forEach((label, n) => {
    const inside = slice.bits[point] & (FIRST_OUTLINE << n);
    if (label && slice.bits[point] & KNOWN) readings.push(`${escaped(label)}: ${inside ? "yes" : "no"}`);
  });
  if (slice.bits[point] & DOUBTFUL) readings.push("outside validity");
  return readings.join("<br>");
}

function shade(scale, value) {
  const within = Math.min(Math.max(value, scale.low), scale.high);
  return scale.log ? Math.log10(within) : within;
}

function colourAxis(scale) {
  return {
    cmin: shade(scale, scale.low), cmax: shade(scale, scale.high), colorscale: scale.colours,
    colorbar: {
      title: { text: scale.title, side: "right" }, thickness: 16, outlinewidth: 0.5, ticks: "outside",
      tickvals: scale.levels.map((level) => shade(scale, level)), ticktext: scale.levels.map(short),
    },
  };
}

function area(legend, label, colour, pattern) {
  legend.set(label, `height: .85rem; border: 1px solid ${MUTED}; background: ${pattern ? `${pattern}, ` : ""}${colour}`);
}

function line(legend, label, colour, dash) {
  legend.set(label, `border-top: 2px ${dash} ${colour}`);
}

function swatchesIn(map, codes, legend) {
  return [...new Set(codes)].filter(Boolean).sort((a, b) => a - b).map((code) => {
    const swatch = map.swatches[code];
    area(legend, swatch.label, swatch.colour, swatch.hatch && (swatch.hatch[0] === "." ? DOTS : STRIPES));
    return [code, swatch];
  });
}

// The cells for which holds(column, row) is true, as one patterned shape.
function patterned(xs, ys, holds, shape, more = {}) {
  const x = [], y = [];
  for (let j = 0; j + 1 < ys.length; j++) {
    for (let i = 0; i + 1 < xs.length; i++) {
      if (!holds(i, j)) continue;
      const first = i;
      while (i + 2 < xs.length && holds(i + 1, j)) i++;
      x.push(xs[first], xs[i + 1], xs[i + 1], xs[first], xs[first], null);
      y.push(ys[j], ys[j], ys[j + 1], ys[j + 1], ys[j], null);
    }
  }
  const fillpattern = { shape, size: 7, solidity: 0.14, fgcolor: MUTED, bgcolor: "rgba(255,255,255,0.25)" };
  return { x, y, mode: "none", fill: "toself", fillpattern, hoverinfo: "skip", ...more };
}

function gridTraces(map, slice, legend) {
  const xs = map.x.edges, ys = map.y ? map.y.edges : [-0.5, 0.5], width = xs.length - 1;
  const rows = (make) => sequence(ys.length - 1, (j) => sequence(width, (i) => make(j * width + i, i, j)));
  const across = map.x.places.map((_, i) => reading(map.x, i));
  const up = map.y ? map.y.places.map((_, j) => [reading(map.y, j)]) : [[]];
  const cells = {
    type: "heatmap", x: xs, y: ys, hoverongaps: false, hoverinfo: "text",
    text: rows((point, i, j) => hoverText(map, slice, point, across[i], ...up[j])),
  };
  const count = map.swatches.length;
  const steps = map.swatches.flatMap((one, n) => [n, n + 1].map((end) => [end / count, one ? one.colour : "#fff"]));
  const z = rows((point) => slice.codes[point] || null);
  const traces = [{ ...cells, z, zmin: -0.5, zmax: count - 0.5, colorscale: steps, showscale: false }];
  if (map.scale) {
    const shades = rows((point) => (slice.codes[point] ? null : shade(map.scale, slice.values[point])));
    traces.push({ ...cells, z: shades, coloraxis: "coloraxis" });
  }
  for (const [code, swatch] of swatchesIn(map, slice.codes, legend)) {
    const shape = swatch.hatch[0] === "o" ? "." : swatch.hatch[0];
    if (shape) traces.push(patterned(xs, ys, (i, j) => slice.codes[j * width + i] === code, shape));
  }
  if (slice.bits.some((bits) => bits & DOUBTFUL)) {
    traces.push(patterned(xs, ys, (i, j) => slice.bits[j * width + i] & DOUBTFUL, "/"));
    area(legend, "outside validity", "#fff", STRIPES);
  }
  map.outlines.forEach((label, n) => {
    const x = [], y = [];
    const differ = (one, other) =>
      slice.bits[one] & slice.bits[other] & KNOWN && (slice.bits[one] ^ slice.bits[other]) & (FIRST_OUTLINE << n);
    rows((point, i, j) => {
      if (i && differ(point, point - 1)) x.push(xs[i], xs[i], null), y.push(ys[j], ys[j + 1], null);
      if (j && differ(point, point - width)) x.push(xs[i], xs[i + 1], null), y.push(ys[j], ys[j], null);
    });
    traces.push({ x, y, mode: "lines", line: { color: INK, width: 1.5, dash: DASHES[n][0] }, hoverinfo: "skip" });
    if (x.length && label) line(legend, `edge: ${label}`, INK, DASHES[n][1]);
  });
  return traces;
}

function lineTraces(map, slice, legend) {
  const width = map.x.places.length;
  const gaps = sequence(width, (i) => Math.min(...sequence(map.branches, (n) => slice.codes[n * width + i])));
  const traces = swatchesIn(map, gaps, legend).map(([code, swatch]) =>
    patterned(map.x.edges, [0, 1], (i) => gaps[i] === code, swatch.hatch[0] || "", {
      yaxis: "y2", fillcolor: swatch.colour, opacity: 0.5, ...(!swatch.hatch && { fillpattern: {} }),
    }));
  for (let n = 0; n < map.branches; n++) {
    const x = [], y = [], text = [], symbol = [], color = CURVES[n % CURVES.length];
    for (let i = 0, point = n * width; i < width; i++, point++) {
      if (slice.codes[point] || slice.bits[point] & CUT) x.push(null), y.push(null), text.push(""), symbol.push("circle");
      if (slice.codes[point]) continue;
      x.push(map.x.places[i]), y.push(slice.values[point]);
      text.push(hoverText(map, slice, point, reading(map.x, i)));
      symbol.push(slice.bits[point] & DOUBTFUL ? "triangle-up-open" : "circle");
    }
    const size = symbol.map((one) => (one !== "circle" || width < 40 ? 7 : 2.5));
    const mode = map.x.named ? "markers" : "lines+markers";
    traces.push({ x, y, text, mode, hoverinfo: "text", line: { color }, marker: { color, symbol, size, line: { color } } });
    if (map.branches > 1 && y.some((value) => value !== null)) line(legend, `${map.branch} ${n + 1}`, color, "solid");
  }
  if (slice.bits.some((bits) => bits & DOUBTFUL)) legend.set("\u25b3 outside validity", "display: none");
  return traces;
}

function scatterTraces(map, slice, legend) {
  const all = sequence(slice.codes.length, (point) => point), size = all.length > 1500 ? 6 : 9;
  const dots = (code, marker) => {
    const points = all.filter((point) => slice.codes[point] === code);
    const symbol = points.map((point) => (slice.bits[point] & DOUBTFUL ? "triangle-up" : "circle"));
    const readings = (point) => [map.x, map.y].filter(Boolean).map((axis) => reading(axis, point));
    return {
      x: points.map((point) => map.x.places[point]),
      y: points.map((point) => (map.y ? map.y.places[point] : map.scale ? slice.values[point] : 0)),
      text: points.map((point) => hoverText(map, slice, point, ...readings(point))),
      mode: "markers", hoverinfo: "text",
      marker: { size, symbol, line: { color: MUTED, width: 0.4 }, ...marker(points) },
    };
  };
  const traces = swatchesIn(map, slice.codes, legend).map(([code, one]) => dots(code, () => ({ color: one.colour })));
  const shades = (points) => points.map((point) => shade(map.scale, slice.values[point]));
  if (map.scale) traces.push(dots(0, (points) => ({ color: shades(points), coloraxis: "coloraxis" })));
  if (slice.bits.some((bits) => bits & DOUBTFUL)) legend.set("\u25b3 outside validity", "display: none");
  return traces;
}

function decades(values) {
  const logs = values.filter((value) => value > 0).map(Math.log10);
  return Math.max(...logs) - Math.min(...logs);
}

function layoutOf(map) {
  const ruled = (axis, ends) => ({
    title: { text: axis.title }, type: axis.log ? "log" : "linear", exponentformat: "power", automargin: true,
    ...(axis.log && { tickformat: "~g", dtick: decades(ends ?? axis.places) < 3.2 ? "D2" : undefined }),
    showline: true, mirror: true, linecolor: INK, ticks: "outside", zeroline: false, showgrid: map.kind !== "grid",
    ...(axis.ticks?.length && { tickvals: axis.ticks.map((t) => t[0]), ticktext: axis.ticks.map((t) => t[1]) }),
    ...(ends && { range: [ends[0], ends.at(-1)].map((end) => (axis.log ? Math.log10(end) : end)) }),
  });
  const { scale } = map, margin = scale && (scale.log ? 1 : 0.04 * (scale.high - scale.low));
  const ends = scale && (scale.log ? [scale.low / 1.2, scale.high * 1.2] : [scale.low - margin, scale.high + margin]);
  return {
    xaxis: ruled(map.x, map.x.edges),
    yaxis: map.y ? ruled(map.y, map.y.edges) : scale ? ruled(scale, ends) : { visible: false },
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
    ...(scale && { coloraxis: colourAxis(scale) }),
    font: { family: "system-ui, sans-serif", size: 13, color: INK }, margin: { t: 30, r: 20, b: 50, l: 60 },
    hovermode: "closest", hoverlabel: { bgcolor: "#fff", bordercolor: MUTED, font: { color: INK }, align: "left" },
    showlegend: false, uirevision: map.label,
  };
}

function draw(map) {
  const legend = new Map();
  const traces = { grid: gridTraces, lines: lineTraces, scatter: scatterTraces }[map.kind](map, sliceOf(map), legend);
  const buttons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
  Plotly.react("plot", traces, layoutOf(map), { responsive: true, displaylogo: false, modeBarButtons: buttons });
  byId("legend").replaceChildren(
    ...[...legend].map(([label, style]) => element("span", {}, element("i", { style }), label)));
}

function show(map) {
  byId("controls").replaceChildren(...map.controls.map((control) => controlFor(map, control)));
  byId("remarks").textContent = [
    map.thinned && `To keep the page small, this map is thinned to ${map.thinned}. Findings and tables use every point.`,
    map.scale?.clipped && "Some values lie past the ends of the scale.",
    "Point at the picture to read a value, and drag to zoom.",
  ].filter(Boolean).join(" ");
  draw(map);
}

byId("what").append(...maps.map((map, i) => new Option(map.label, i)));
byId("what").addEventListener("input", (event) => show(maps[event.target.value]));
if (maps.length) show(maps[0]);
else byId("maps").hidden = true;
