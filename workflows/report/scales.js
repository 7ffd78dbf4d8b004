// The scale of a slice and its contours. The page holds too many slices to work these out beforehand.
"use strict";

const STEEP = 0.2; // a step between neighbours of more than this share of the scale is a pole or a jump
const SHRED = 10; // cells

const sequence = (length, make) => Array.from({ length }, (_, i) => make(i));

function short(number, digits = 5) {
  const rounded = Number(number.toPrecision(digits)), size = Math.abs(rounded);
  return size && (size < 1e-4 || size >= 1e6) ? rounded.toExponential().replace("+", "") : String(rounded);
}

// The ends of a scale for sorted values. A pole, or a width that closes, does not take it over.
function ends(sorted, log, curves) {
  const at = (share) => sorted[Math.round(share * (sorted.length - 1))];
  let low = at(0), high = at(1);
  if (log) {
    if (low < at(0.01) / 3) low = at(0.01);
    if (high > at(0.99) * 3) high = at(0.99);
    return [curves ? low : Math.max(low, Math.min(high / 100, at(0.15))), high];
  }
  const reach = (at(0.98) - at(0.02)) * (curves ? 3 : 1), margin = curves ? reach / 3 : 0;
  if (!reach || sorted.length < 50) return [low, high];
  return [low < at(0.02) - reach ? at(0.02) - margin : low, high > at(0.98) + reach ? at(0.98) + margin : high];
}

function roundValues(low, high, log) {
  if (log) {
    const first = Math.floor(Math.log10(low)), decades = Math.log10(high / low);
    const digits = decades < 2.1 ? [1, 2, 5] : decades < 3.1 ? [1, 3] : [1], stride = Math.ceil(decades / 8);
    return sequence(Math.ceil(decades / stride) + 1, (n) => digits.map((digit) => Number(`${digit}e${first + n * stride}`)))
      .flat().filter((value) => value >= low && value <= high);
  }
  const power = 10 ** Math.floor(Math.log10((high - low) / 7));
  const step = power * [1, 2, 5, 10].find((digit) => (high - low) / (digit * power) <= 8), first = Math.ceil(low / step);
  return sequence(Math.floor(high / step) - first + 1, (n) => Number(((first + n) * step).toPrecision(14)));
}

const placed = (scale, value) => (scale.log ? Math.log10(value) : value);
const shade = (scale, value) => placed(scale, Math.min(Math.max(value, scale.low), scale.high));
const share = (scale, value) =>
  (placed(scale, value) - placed(scale, scale.low)) / (placed(scale, scale.high) - placed(scale, scale.low));

// The whole map's scale, fitted to the values of one slice. A hue that has a meaning keeps it.
function fitted(whole, values, curves) {
  const sorted = values.filter((value) => Number.isFinite(value) && (!whole.log || value > 0)).sort();
  if (whole.fixed || !sorted.length) return whole;
  let [low, high] = ends(sorted, whole.log, curves);
  const { pivot } = whole;
  if (pivot && curves) [low, high] = [Math.min(Math.max(low, whole.low), pivot / 10), Math.max(high, 3 * pivot)];
  if (whole.log && !curves && low < whole.accuracy) [low, high] = [whole.accuracy, Math.max(high, 3 * whole.accuracy)];
  if (high - low <= 1e-6 * Math.abs(high)) { // the values are of single precision
    const margin = 0.05 * (Math.abs(high) || 1);
    [low, high] = [low - margin, high + margin];
  }
  const signed = pivot === 0 && low < 0 && high > 0;
  if (signed && Math.min(-low, high) > 0.02 * Math.max(-low, high)) low = -(high = Math.max(-low, high));
  const scale = { ...whole, low, high, log: whole.log && high > 10 * low };
  scale.levels = roundValues(low, high, scale.log);
  if (pivot === null) return scale;
  const was = share(whole, pivot), now = share(scale, pivot), last = whole.colours.length - 1;
  const source = (place) => place < now
    ? (was * place) / Math.min(now, 1) - 0.5 / last
    : was + ((1 - was) * (place - Math.max(now, 0))) / (1 - Math.max(now, 0) || 1) + 0.5 / last;
  scale.colours = whole.colours.map((_, n) => whole.colours[Math.min(last, Math.max(0, Math.round(last * source(n / last))))]);
  return scale;
}

// Marching squares: the pieces [x, y, x, y] of a level, in units of the grid. shares[point] is NaN in a gap.
function contour(shares, width, level) {
  const pieces = [], CORNERS = [[0, 0], [1, 0], [1, 1], [0, 1]];
  for (let point = 0; point + width + 1 < shares.length; point++) {
    const i = point % width, j = (point - i) / width;
    const a = shares[point], b = shares[point + 1], c = shares[point + width + 1], d = shares[point + width];
    if (i + 1 === width || !(Math.min(a, b, c, d) <= level && level < Math.max(a, b, c, d))) continue;
    const around = [a, b, c, d];
    if (around.some((value, n) => Math.abs(value - around[(n + 1) % 4]) > STEEP)) continue;
    const cuts = around.flatMap((from, n) => {
      const next = (n + 1) % 4, part = (level - from) / (around[next] - from);
      if (from > level === around[next] > level) return [];
      return [i, j].map((start, axis) => start + CORNERS[n][axis] + part * (CORNERS[next][axis] - CORNERS[n][axis]));
    });
    for (let n = 0; n < cuts.length; n += 4) pieces.push(cuts.slice(n, n + 4));
  }
  return withoutShreds(pieces, Math.min(SHRED, Math.min(width, shares.length / width) / 4));
}

// The pieces that are joined into lines of at least so many. Shorter ones are what a cliff or the grid leaves.
function withoutShreds(pieces, least) {
  const parents = sequence(pieces.length, Number), first = new Map(), sizes = new Map();
  const root = (n) => {
    while (parents[n] !== n) n = parents[n] = parents[parents[n]];
    return n;
  };
  pieces.forEach((ends, n) => {
    for (const end of [0, 2].map((at) => `${ends[at].toFixed(4)} ${ends[at + 1].toFixed(4)}`)) {
      if (first.has(end)) parents[root(n)] = root(first.get(end));
      else first.set(end, n);
    }
  });
  pieces.forEach((_, n) => sizes.set(root(n), (sizes.get(root(n)) ?? 0) + 1));
  return pieces.filter((_, n) => sizes.get(root(n)) >= least);
}

// The place at a fractional index.
function between(places, index) {
  const before = Math.max(0, Math.min(Math.floor(index), places.length - 2));
  return places[before] + (index - before) * ((places[before + 1] ?? places[before]) - places[before]);
}

// A line for each level that the model resolves, and a label where it has most room.
function contours(map, slice, scale) {
  const width = map.x.places.length, height = map.y ? map.y.places.length : 1, traces = [], labels = [], spots = [];
  if (scale.counts || map.x.named || Math.min(width, height) < 7 || map.y.named) return { traces, labels };
  const shares = Float32Array.from(slice.values, (value, point) =>
    slice.codes[point] ? NaN : Math.min(1.5, Math.max(-0.5, share(scale, scale.log ? Math.max(value, 0) : value))));
  const resolved = (level) => Math.abs(level) >= scale.accuracy || (level === 0 && scale.low < -scale.accuracy);
  for (const level of scale.levels.filter((one) => resolved(one) && !(one && one === scale.pivot))) {
    const pieces = contour(shares, width, share(scale, level));
    if (!pieces.length) continue;
    const hex = scale.colours[Math.round(share(scale, level) * (scale.colours.length - 1))];
    const light = [0.3, 0.59, 0.11].reduce((sum, part, n) => sum + part * parseInt(hex.substr(1 + 2 * n, 2), 16), 0);
    const color = light > 128 ? "#1a1a1a" : "#ffffff";
    const along = (axis, n) => pieces.flatMap((ends) => [between(axis.places, ends[n]), between(axis.places, ends[n + 2]), null]);
    traces.push({
      name: `contour ${level}`, x: along(map.x, 0), y: along(map.y, 1), mode: "lines", hoverinfo: "skip",
      line: { color, width: 0.7 },
    });
    const room = ([x, y]) => Math.min(x, 1 - x, y, 1 - y, ...spots.map(([u, v]) => Math.hypot(x - u, y - v) - 0.06));
    const spot = pieces.map(([i, j]) => [i / (width - 1), j / (height - 1)]).reduce((p, q) => (room(q) > room(p) ? q : p));
    if (room(spot) < 0.04 || pieces.length < 0.15 * Math.min(width, height)) continue;
    spots.push(spot);
    const [x, y] = [map.x, map.y].map((axis, n) => placed(axis, between(axis.places, spot[n] * (axis.places.length - 1))));
    labels.push({ x, y, text: short(level, 7), showarrow: false, font: { size: 11, color }, bgcolor: hex, borderpad: 0 });
  }
  return { traces, labels };
}
