// The tiles, readings and figures that a rig's description asks for.

import { extended } from "./history.js";
import { chart, plot, plotlyLoaded } from "./plots.js";
import { byId, element, reading, setText, words } from "./text.js";

const REDRAW_INTERVAL = 500; // ms

let channels = {};
let histories = new Map();
let panels = [];
let refreshers = [];
let now = 0;

function newest(name) {
  const [time, value] = histories.get(name).at(-1) ?? [0, null];
  return now - time > channels[name].max_age_s ? null : value;
}

function newTile({ title, channel, band }) {
  const value = element("p", "value");
  const scale = channels[channel].states.map((state) => element("span", "", words(state)));
  // It is no step of the scale.
  for (const state of scale) state.hidden = state.textContent === "unknown";
  const below = element("p", scale.length ? "scale" : "muted", ...scale);
  const tile = element("div", "card", element("h2", "", title), value, below);
  tile.dataset.channel = channel;
  const shown = (name) => reading(newest(name), channels[name], 3);
  refreshers.push(() => {
    setText(value, shown(channel));
    scale.forEach((state, index) => state.classList.toggle("present", index === newest(channel)));
    if (band) setText(below, `band ${shown(band[0])} to ${shown(band[1])}`);
  });
  return tile;
}

function newReading(name) {
  const value = element("dd", "");
  refreshers.push(() => setText(value, reading(newest(name), channels[name])));
  return element("div", "", element("dt", "muted", words(name)), value);
}

export function describe(description) {
  for (const { target } of panels) window.Plotly?.purge(target);
  channels = description.channels;
  histories = new Map(Object.keys(channels).map((name) => [name, []]));
  refreshers = [];
  panels = description.panels.map((panel) => ({ ...panel, target: element("div", "plot"), due: true }));
  const listed = description.readings.filter((name) => !description.tiles.some((tile) => tile.channel === name));
  byId("tiles").replaceChildren(...description.tiles.map(newTile));
  byId("readings").replaceChildren(...listed.map(newReading));
  byId("panels").replaceChildren(
    ...panels.map(({ title, target }) => element("div", "card", element("h2", "", title), target)),
  );
}

export function addSamples(samples) {
  for (const [name, points] of Object.entries(samples)) {
    if (histories.has(name)) histories.set(name, extended(histories.get(name), points));
  }
  for (const panel of panels) panel.due ||= panel.channels.some((name) => name in samples);
}

export function setFigure(id, figure) {
  Object.assign(panels.find((panel) => panel.id === id) ?? {}, { figure, due: true });
}

export function showValues(time) {
  now = time;
  for (const refresh of refreshers) refresh();
}

function inView(target) {
  const { top, bottom } = target.getBoundingClientRect();
  return !document.hidden && bottom > -100 && top < innerHeight + 100;
}

// One figure at a time, with a rest as long as the work, so that a slow phone still answers Stop.
async function redraw() {
  const rest = (time) => new Promise((resolve) => setTimeout(resolve, time));
  const next = rest(REDRAW_INTERVAL);
  try {
    for (const panel of panels) {
      if (!panel.due || !inView(panel.target)) continue;
      panel.due = false;
      const began = performance.now();
      const figure = panel.channels.length ? chart(panel.channels, channels, histories, now) : panel.figure;
      await (figure ? plot(panel.target, figure) : Plotly.purge(panel.target));
      await rest(performance.now() - began);
    }
  } finally {
    next.then(redraw);
  }
}

plotlyLoaded.then(redraw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
  for (const panel of panels) panel.due = true;
});
