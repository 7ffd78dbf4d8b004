// The map as a file that can be understood alone: with the sweep's title, the slice, the inputs and a legend.

const PICTURE = { width: 1100, plot: 560, line: 20, letters: 125 }; // in pixels, and the letters of a line

function captionLines(map) {
  const slice = map.controls.map((control) => `${control.title} = ${control.steps[position(control)]}`);
  const notes = [map.label, slice.join(", "), about.fixed.map((one) => one.replaceAll(" ", "\u00a0")).join(", "), ...about.notes, map.thinned && `Thinned to ${map.thinned}.`];
  const lines = (text) => wrapped(text, PICTURE.letters).map(escaped);
  return [...lines(document.title).map((line) => `<b>${line}</b>`), ...notes.filter(Boolean).flatMap(lines)];
}

function pictureOf(map) {
  const { data, layout } = byId("plot"), lines = captionLines(map);
  const keys = [...drawn.legend].map(([label, { trace }]) => ({ x: [null], y: [null], name: escaped(label), ...trace }));
  const top = PICTURE.line * (lines.length + 1.5), bottom = 70 + PICTURE.line * (1 + Math.ceil(keys.length / 2));
  const caption = {
    text: lines.join("<br>"), xref: "paper", yref: "paper", x: 0, y: 1, xanchor: "left", yanchor: "bottom",
    yshift: 10, align: "left", showarrow: false,
  };
  return {
    data: [...data.map((trace) => ({ ...trace, showlegend: false })), ...keys.map((key) => ({ ...key, showlegend: true }))],
    layout: {
      ...layout, ...(drawn.scale && { coloraxis: colourAxis(drawn.scale, false) }),
      width: PICTURE.width, height: top + PICTURE.plot + bottom, margin: { t: top, b: bottom, l: 80, r: 30 },
      font: { ...layout.font, size: 13 }, annotations: [...(layout.annotations ?? []), caption],
      showlegend: true, legend: { orientation: "h", x: 0, y: -70 / PICTURE.plot, yanchor: "top" },
    },
  };
}

async function download(map) {
  const picture = pictureOf(map), { width, height } = picture.layout;
  const href = await Plotly.toImage(picture, { format: "png", width, height, scale: 2 });
  const name = [map.label, ...map.controls.map((control) => `${control.name} ${control.steps[position(control)]}`)];
  element("a", { href, download: `${name.join(" ").replace(/[^\p{L}\p{N}.]+/gu, "-").replace(/^-|-$/g, "").slice(0, 120)}.png` }).click();
}
