// Draws the slice of a map that the controls pick. maps.py makes the data. scales.js comes first, and controls.js last.

const DOUBTFUL = 1, KNOWN = 2, FIRST_OUTLINE = 4; // the bits of a point
const READING_LETTERS = 36; // of a line under the pointer, which must fit a phone
const INK = "#1a1a1a", MUTED = "#555555", MARK = "#d0021b";
const CURVES = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#777777"];
const DASHES = [["solid", "solid"], ["dash", "dashed"], ["dot", "dotted"], ["dashdot", "double"]]; // for plotly, and for CSS
const STRIPES = `repeating-linear-gradient(135deg, ${MUTED} 0 1px, transparent 1px 5px)`;
const DOTS = `radial-gradient(${MUTED} 25%, transparent 30%) 0 0 / 5px 5px`;

const byId = (id) => document.getElementById(id);
const [maps, about] = ["data", "about"].map((id) => JSON.parse(byId(id).textContent));
const narrow = matchMedia("(max-width: 600px)"), touch = matchMedia("(pointer: coarse)");
const chosen = new Map(); // each control's last value, which carries over to the next map
const marked = { design: undefined }; // the one of about.designs that the reader asked for
const drawn = { legend: new Map(), scale: undefined }; // of the slice that is shown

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
const plainText = (label) => new DOMParser().parseFromString(label.replaceAll("<br>", "\n"), "text/html").body.textContent;

function wrapped(text, letters) {
  const lines = [];
  for (const word of text.split(" ")) {
    if (lines.length && lines.at(-1).length + word.length < letters) lines[lines.length - 1] += ` ${word}`;
    else lines.push(word);
  }
  return lines;
}

function position(control) {
  const last = chosen.get(control.name);
  if (last === undefined) return control.start;
  if (!control.numbers) return Math.max(0, control.steps.indexOf(last));
  const distances = control.numbers.map((number) => Math.abs(number - last));
  return distances.indexOf(Math.min(...distances));
}

// Where a design lies among the steps of a control or an axis, or -1 if the map has left that step out.
const placeOf = (design, { name, kept }) => (name in design ? kept.indexOf(design[name]) : 0);

function sliceOf(map) {
  map.cube ??= {
    points: unpack(map.points, map.looks.length <= 256 ? Uint8Array : Uint16Array),
    values: map.values && unpack(map.values, Float32Array),
    frequencies: map.frequency && unpack(map.frequency.values, Float32Array),
    lines: map.curves && unpack(map.curves.lines, Float32Array),
    starts: map.curves && unpack(map.curves.starts, Uint32Array),
  };
  let size = map.cube.points.length, start = 0;
  for (const control of map.controls) {
    size /= control.steps.length;
    start += size * position(control);
  }
  const cut = (array) => array && array.subarray(start, start + size);
  const [codes, bits, reasons] = sequence(3, (n) => Uint16Array.from(cut(map.cube.points), (look) => map.looks[look][n]));
  const slice = { start, number: start / size, codes, bits, reasons, values: cut(map.cube.values) };
  if (!map.scale) return slice;
  const shown = slice.values.filter((_, point) => !slice.codes[point]);
  const scale = byId("one-scale").checked ? map.scale : fitted(map.scale, shown, !map.y && map.kind !== "grid");
  return { ...slice, scale, clipped: shown.some((value) => Math.abs(share(scale, value) - 0.5) > 0.501) };
}

function reading(axis, i) {
  const place = axis.places[i];
  return `${axis.title}: ${axis.named ? axis.ticks[place][1] : place === null ? "none" : short(place)}`;
}

function frequencyAt(map, pointOfCube) {
  let rest = pointOfCube, place = 0, stride = 1;
  for (let n = map.frequency.dims.length - 1; n >= 0; n--) {
    const [size, varies] = map.frequency.dims[n];
    if (varies) [place, stride] = [place + stride * (rest % size), stride * size];
    rest = Math.floor(rest / size);
  }
  const hertz = map.cube.frequencies[place], power = Math.min(4, Math.max(0, Math.floor(Math.log10(hertz) / 3)));
  return hertz > 0 && `frequency: ${short(hertz / 1000 ** power)} ${["", "k", "M", "G", "T"][power]}Hz`;
}

function hoverText(map, slice, point, ...readings) {
  if (map.frequency) readings.push(frequencyAt(map, slice.start + point));
  const code = slice.codes[point];
  if (code) readings.push(`<b>${escaped(map.swatches[code].label)}</b>`);
  else readings.push(`<b>${map.scale.title}: ${short(slice.values[point])}</b>`);
  map.outlines.forEach((label, n) => {
    const inside = slice.bits[point] & (FIRST_OUTLINE << n);
    if (label && slice.bits[point] & KNOWN) readings.push(`${escaped(label)}: ${inside ? "yes" : "no"}`);
  });
  if (slice.bits[point] & DOUBTFUL) readings.push("outside validity");
  map.reasonLines ??= map.reasons.map((reason) => wrapped(`(${reason})`, READING_LETTERS).map(escaped).join("<br>"));
  if (slice.reasons[point]) readings.push(map.reasonLines[slice.reasons[point]]);
  return readings.filter(Boolean).join("<br>");
}

function colourAxis(scale, onTop) {
  const last = scale.colours.length - 1, levels = scale.levels.filter((_, n) => !onTop || scale.levels.length < 6 || n % 2 === 0);
  return {
    cmin: shade(scale, scale.low), cmax: shade(scale, scale.high),
    colorscale: scale.colours.map((colour, n) => [n / last, colour]),
    colorbar: {
      title: { text: scale.title, side: onTop ? "top" : "right" }, outlinewidth: 0.5, ticks: "outside",
      tickvals: levels.map((level) => shade(scale, level)), ticktext: levels.map((level) => short(level, 7)),
      ...(onTop ? { orientation: "h", thickness: 10, y: 1, yanchor: "bottom", tickangle: 0, xpad: 0 } : { thickness: 16 }),
    },
  };
}

// An entry of the legend has a style for the page, and an empty trace for a downloaded picture.
function area(legend, label, color, shape) {
  const pattern = shape ? `${shape === "." ? DOTS : STRIPES}, ` : "";
  legend.set(label, {
    style: `height: .85rem; border: 1px solid ${MUTED}; background: ${pattern}${color}`,
    trace: { type: "bar", marker: { color, line: { color: MUTED, width: 1 }, pattern: { shape, fgcolor: MUTED, bgcolor: color, size: 5 } } },
  });
}

function line(legend, label, color, [dash, cssDash]) {
  legend.set(label, { style: `border-top: 2px ${cssDash} ${color}`, trace: { mode: "lines", line: { color, dash } } });
}

// One whose label starts with its own symbol.
function sign(legend, label) {
  legend.set(label, { style: "display: none", trace: { mode: "markers", marker: { opacity: 0 } } });
}

const patternOf = (swatch) => (swatch.hatch[0] === "o" ? "." : swatch.hatch[0] ?? "");

function swatchesIn(map, codes, legend) {
  return [...new Set(codes)].filter(Boolean).sort((a, b) => a - b).map((code) => {
    const swatch = map.swatches[code];
    area(legend, swatch.label, swatch.colour, patternOf(swatch));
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

function gridTraces(map, slice, legend, labels) {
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
    const shades = rows((point) => (slice.codes[point] ? null : shade(slice.scale, slice.values[point])));
    traces.push({ ...cells, z: shades, coloraxis: "coloraxis" });
    const found = contours(map, slice, slice.scale);
    traces.push(...found.traces);
    labels.push(...found.labels);
  }
  for (const [code, swatch] of swatchesIn(map, slice.codes, legend)) {
    const shape = patternOf(swatch);
    if (shape) traces.push(patterned(xs, ys, (i, j) => slice.codes[j * width + i] === code, shape));
  }
  if (slice.bits.some((bits) => bits & DOUBTFUL)) {
    traces.push(patterned(xs, ys, (i, j) => slice.bits[j * width + i] & DOUBTFUL, "/"));
    area(legend, "outside validity", "#fff", "/");
  }
  (map.scale?.pivot && map.scale.pivot < map.scale.accuracy ? [] : map.outlines).forEach((label, n) => {
    const x = [], y = [];
    const differ = (one, other) =>
      slice.bits[one] & slice.bits[other] & KNOWN && (slice.bits[one] ^ slice.bits[other]) & (FIRST_OUTLINE << n);
    rows((point, i, j) => {
      if (i && differ(point, point - 1)) x.push(xs[i], xs[i], null), y.push(ys[j], ys[j + 1], null);
      if (j && differ(point, point - width)) x.push(xs[i], xs[i + 1], null), y.push(ys[j], ys[j], null);
    });
    traces.push({ x, y, mode: "lines", line: { color: INK, width: 1.5, dash: DASHES[n][0] }, hoverinfo: "skip" });
    if (x.length && label) line(legend, `edge: ${label}`, INK, DASHES[n]);
  });
  return traces;
}

// The ends of the axis of values.
function valueEnds(scale) {
  const margin = 0.05 * (scale.high - scale.low);
  return scale.log ? [scale.low / 1.2, scale.high * 1.2] : [scale.low - margin, scale.high + margin];
}

function tracedLine(map, entry, color, dash) {
  const points = map.cube.lines.subarray(2 * map.cube.starts[entry], 2 * map.cube.starts[entry + 1]);
  const along = (n, place) => sequence(points.length / 2, (i) => (Number.isNaN(points[2 * i + 1]) ? null : place(points[2 * i + n])));
  return { x: along(0, (i) => between(map.x.places, i)), y: along(1, Number), mode: "lines", hoverinfo: "skip", line: { color, dash } };
}

// The points of one curve, to be read off. Where none is in the picture, arrowheads show the way to them.
function curveMarks(map, slice, curve, color, legend) {
  const width = map.x.places.length, [low, high] = valueEnds(slice.scale);
  const dots = { x: [], y: [], text: [], symbol: [], size: [] }, arrows = { x: [], y: [], text: [], symbol: [], size: 9 };
  const add = (marks, ...items) => ["x", "y", "text", "symbol"].forEach((key, n) => marks[key].push(items[n]));
  for (let i = 0, lastArrow = -Infinity; i < width; i++) {
    let lost = null, seen = false;
    for (let n = 0; n < map.branches; n++) {
      const point = (curve * map.branches + n) * width + i, value = slice.values[point];
      if (slice.codes[point]) continue;
      const names = [map.series[curve], map.branches > 1 && `${map.branch} ${n + 1}`].filter(Boolean);
      const text = hoverText(map, slice, point, reading(map.x, i), ...names);
      add(dots, map.x.places[i], value, text, slice.bits[point] & DOUBTFUL && width < 40 ? "triangle-up-open" : "circle");
      dots.size.push(width < 40 || map.x.named ? 7 : 2.5);
      if (value >= low && value <= high) seen = true;
      else lost = value < low ? [0.015, text, "triangle-down"] : [0.985, text, "triangle-up"];
    }
    if (seen || !lost) lastArrow = -Infinity;
    else if (i - lastArrow >= width / 28) add(arrows, map.x.places[(lastArrow = i)], ...lost);
  }
  if (arrows.x.length) sign(legend, "\u25b2\u25bc past the end of the axis");
  return [dots, arrows].map(({ x, y, text, symbol, size }, n) => ({
    x, y, text, mode: "markers", hoverinfo: "text", yaxis: n ? "y2" : "y",
    marker: { color, symbol, size, opacity: 1, line: { color, width: 0.5 } },
  }));
}

function lineTraces(map, slice, legend) {
  const width = map.x.places.length, count = map.series.length || 1;
  const gaps = sequence(width, (i) => Math.min(...sequence(count * map.branches, (n) => slice.codes[n * width + i])));
  const traces = swatchesIn(map, gaps, legend).filter(([, swatch]) => swatch.colour !== "#ffffff").map(([code, swatch]) =>
    patterned(map.x.edges, [0, 1], (i) => gaps[i] === code, swatch.hatch[0] || "", {
      yaxis: "y2", fillcolor: swatch.colour, opacity: 0.5, ...(!swatch.hatch && { fillpattern: {} }),
    }));
  for (let curve = 0; curve < count; curve++) {
    const entry = 2 * (slice.number * count + curve), color = CURVES[curve];
    if (map.curves) traces.push(tracedLine(map, entry, color, "solid"), tracedLine(map, entry + 1, color, "dot"));
    traces.push(...curveMarks(map, slice, curve, color, legend));
    if (map.series.length) line(legend, map.series[curve], color, DASHES[0]);
  }
  if (slice.bits.some((bits) => bits & DOUBTFUL)) {
    if (width < 40) sign(legend, "\u25b3 outside validity");
    else line(legend, "outside validity", MUTED, DASHES[2]);
  }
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
  const shades = (points) => points.map((point) => shade(slice.scale, slice.values[point]));
  if (map.scale) traces.push(dots(0, (points) => ({ color: shades(points), coloraxis: "coloraxis" })));
  if (slice.bits.some((bits) => bits & DOUBTFUL)) sign(legend, "\u25b3 outside validity");
  return traces;
}

function decades(values) {
  const logs = values.filter((value) => value > 0).map(Math.log10);
  return Math.max(...logs) - Math.min(...logs);
}

// Ticks at 1, 2 and 5 suit a few decades. Within one there may be none of those, so plotly chooses even steps.
const logStep = (decades) => (decades >= 1 && decades < 3.2 ? "D2" : undefined);

// After a zoom, the ticks of a logarithmic axis are chosen anew.
function fitTicks() {
  for (const name of ["xaxis", "yaxis"]) {
    const { type, range, dtick, tickvals } = byId("plot").layout[name];
    if (type !== "log" || !range || tickvals) continue;
    const step = logStep(Math.abs(range[1] - range[0]));
    if (step !== dtick) Plotly.relayout("plot", { [`${name}.dtick`]: step ?? null });
  }
}

// A ring around the design that was asked for, or a line through it, if it is in this slice.
function designMarks(map, slice, legend) {
  const { design } = marked, label = "the design chosen in the table";
  if (!design || map.axes.some((axis) => placeOf(design, axis) < 0)) return [];
  if (map.controls.some((control) => control.name in design && placeOf(design, control) !== position(control))) return [];
  const point = map.axes.reduce((sum, axis) => sum * axis.kept.length + placeOf(design, axis), 0);
  const width = map.x.places.length, x = map.x.places[point % width], mark = { name: "design", hoverinfo: "skip" };
  if (!map.y) {
    line(legend, label, MARK, DASHES[1]);
    return [{ ...mark, x: [x, x], y: [0, 1], yaxis: "y2", mode: "lines", line: { color: MARK, dash: "dash", width: 1.5 } }];
  }
  const y = map.y.places[map.kind === "grid" ? Math.floor(point / width) : point];
  const ring = (color, width) => ({ mode: "markers", marker: { symbol: "circle-open", size: 18, color, line: { width } } });
  legend.set(label, { style: `width: .7rem; height: .7rem; border: 2px solid ${MARK}; border-radius: 50%`, trace: ring(MARK, 2) });
  return [ring("#fff", 6), ring(MARK, 3)].map((look) => ({ ...mark, ...look, x: [x], y: [y], cliponaxis: false }));
}

function layoutOf(map, scale, annotations) {
  const ruled = (axis, ends) => ({
    title: { text: axis.title }, type: axis.log ? "log" : "linear", exponentformat: "power", automargin: true,
    ...(axis.log && { tickformat: "~g", dtick: logStep(decades(ends ?? axis.places)) }),
    showline: true, mirror: true, linecolor: INK, ticks: "outside", zeroline: false, showgrid: map.kind !== "grid",
    ...(axis.ticks?.length && { tickvals: axis.ticks.map((t) => t[0]), ticktext: axis.ticks.map((t) => t[1]) }),
    ...(ends && { range: [ends[0], ends.at(-1)].map((end) => (axis.log ? Math.log10(end) : end)) }),
  });
  return {
    xaxis: ruled(map.x, map.x.edges),
    yaxis: map.y ? ruled(map.y, map.y.edges) : scale && map.kind !== "grid" ? ruled(scale, valueEnds(scale)) : { visible: false },
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
    ...(scale && { coloraxis: colourAxis(scale, narrow.matches) }),
    font: { family: "system-ui, sans-serif", size: narrow.matches ? 11 : 13, color: INK }, annotations,
    margin: narrow.matches ? { t: scale && (map.y || map.kind !== "lines") ? 80 : 10, r: 10, b: 48, l: 48 } : { t: 30, r: 20, b: 50, l: 60 },
    dragmode: touch.matches ? false : "zoom", // a finger must be able to scroll past the picture
    hovermode: "closest", hoverlabel: { bgcolor: "#fff", bordercolor: MUTED, font: { color: INK }, align: "left" },
    showlegend: false, uirevision: map.label,
  };
}

function draw(map) {
  const legend = new Map(), labels = [], slice = sliceOf(map);
  const traces = { grid: gridTraces, lines: lineTraces, scatter: scatterTraces }[map.kind](map, slice, legend, labels);
  traces.push(...designMarks(map, slice, legend));
  Object.assign(drawn, { legend, scale: slice.scale });
  const buttons = [["zoom2d", "pan2d", "resetScale2d"]];
  const options = { responsive: true, displaylogo: false, modeBarButtons: buttons, ...(narrow.matches && { displayModeBar: false }) };
  if (touch.matches) options.doubleClick = false; // every tap is a reading, however soon after the last
  Plotly.react("plot", traces, layoutOf(map, slice.scale, labels), options).then(fitTicks);
  byId("reading").textContent = "";
  byId("legend").replaceChildren(
    ...[...legend].map(([label, { style }]) => element("span", {}, element("i", { style }), label)));
  byId("remarks").textContent = [
    map.thinned && `To keep the page small, this map is thinned to ${map.thinned}. Findings and tables use every point.`,
    slice.clipped && "Some values lie past the ends of the scale.",
    touch.matches ? "Tap the picture to read a value." : "Point at the picture to read a value, and drag to zoom.",
  ].filter(Boolean).join(" ");
}
