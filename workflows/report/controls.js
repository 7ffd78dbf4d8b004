// What the reader does: the controls, the best designs' buttons, taps, zooming and Back. It comes last.

const current = () => maps[byId("what").value];
const choose = (control, place) => chosen.set(control.name, (control.numbers || control.steps)[place]);

function controlFor(map, control) {
  const shown = element("output", {}, control.numbers ? control.steps[position(control)] : "");
  const input = control.numbers
    ? element("input", { type: "range", min: 0, max: control.steps.length - 1 })
    : element("select", {}, ...control.steps.map((step, i) => new Option(step, i)));
  Object.assign(input, { name: control.name, value: position(control), disabled: control.steps.length < 2 });
  input.setAttribute("autocomplete", "off"); // or Back would set it, and tell no one
  input.addEventListener("input", () => {
    choose(control, input.value);
    if (control.numbers) shown.value = control.steps[input.value];
    draw(map);
  });
  return element("label", { htmlFor: (input.id = `control-${control.name}`) },
    element("span", {}, `${control.title} `, shown), input);
}

function show(map) {
  for (const control of map.controls) if (!chosen.has(control.name)) choose(control, control.start);
  byId("controls").replaceChildren(...map.controls.map((control) => controlFor(map, control)));
  byId("same").hidden = !map.scale || map.scale.fixed || map.controls.every((control) => control.steps.length < 2);
  for (const row of document.querySelectorAll("[data-design]")) {
    const design = about.designs[row.dataset.design];
    row.querySelector("button").hidden = ![...map.controls, ...map.axes].every((one) => placeOf(design, one) >= 0);
    row.classList.toggle("marked", design === marked.design);
  }
  draw(map);
}

// The choices are kept in the browser's history, so that Back and a reload return to them.
function remember() {
  const design = about.designs.indexOf(marked.design);
  const state = { what: byId("what").value, oneScale: byId("one-scale").checked, chosen: [...chosen], design };
  try {
    history.replaceState({ ...state, labels: String(maps.map((map) => map.label)) }, "");
  } catch {
    // A mail program's preview may have no history.
  }
}

function restore() {
  const state = history.state?.labels === String(maps.map((map) => map.label)) ? history.state : null;
  if (state) {
    [byId("what").value, byId("one-scale").checked] = [state.what, state.oneScale];
    state.chosen.forEach(([name, value]) => chosen.set(name, value));
    marked.design = about.designs[state.design];
  }
  show(current());
}

function showDesign(design) {
  marked.design = design;
  for (const control of maps.flatMap((map) => map.controls)) {
    if (control.name in design && placeOf(design, control) >= 0) choose(control, placeOf(design, control));
  }
  show(current());
  remember();
  byId("maps").scrollIntoView();
}

// A table that is too wide for the window gives each row several lines, so that none is cut.
function fitTables() {
  for (const table of document.querySelectorAll(".numbers")) {
    table.classList.remove("stacked");
    table.classList.toggle("stacked", table.offsetWidth > table.parentElement.clientWidth);
  }
}

function startMaps() {
  const plot = byId("plot");
  byId("what").append(...maps.map((map, i) => new Option(map.label, i)));
  restore();
  addEventListener("pageshow", (event) => event.persisted && restore());
  byId("what").addEventListener("input", () => show(current()));
  byId("one-scale").addEventListener("input", () => draw(current()));
  byId("panel").addEventListener("change", remember);
  byId("download").addEventListener("click", () => download(current()));
  narrow.addEventListener("change", () => draw(current()));
  for (const row of document.querySelectorAll("[data-design]")) {
    row.querySelector("button").addEventListener("click", () => showDesign(about.designs[row.dataset.design]));
  }
  plot.on("plotly_relayout", fitTicks);
  // A finger hides the point, and a phone has no room for a long label, so the reading is repeated below.
  for (const name of ["plotly_hover", "plotly_click"]) {
    plot.on(name, ({ points }) => {
      if (touch.matches) byId("reading").textContent = plainText(points[0].text ?? "");
    });
  }
}

if (maps.length) startMaps();
else byId("maps").hidden = true;
fitTables();
addEventListener("resize", fitTables);
