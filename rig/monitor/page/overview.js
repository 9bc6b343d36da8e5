// Every rig that the server knows, each leading to its own page.

import { byId, element, setText, verdict } from "./text.js";

const cards = new Map();
let rigs = [];
let heardAt = performance.now();

function newCard(key) {
  const card = element(
    "a",
    "card",
    element("h2", ""),
    element("p", ""),
    element("span", "badge simulated", "SIMULATED"),
    element("div", "status"),
  );
  card.href = `?rig=${encodeURIComponent(key)}`;
  cards.set(key, byId("rigs").appendChild(card));
  return card;
}

async function refresh() {
  let connected = true;
  try {
    rigs = await (await fetch("rigs", { signal: AbortSignal.timeout(3000) })).json();
    heardAt = performance.now();
  } catch {
    connected = false;
  }
  const known = rigs.filter((rig) => rig.description).length;
  const count = known ? `${known} ${known === 1 ? "rig" : "rigs"}` : "No rig has reported yet";
  setText(byId("status"), connected ? count : "✕ CONNECTION LOST. Nothing here is current.");
  byId("status").className = connected ? "status" : "status bad";
  for (const [key, card] of cards) card.hidden = !rigs.some((rig) => rig.key === key);
  for (const { key, description, state, age_s } of rigs) {
    const [name, plan, simulated, status] = (cards.get(key) ?? newCard(key)).children;
    const { tone, text } = verdict(state, age_s + (performance.now() - heardAt) / 1000, connected);
    setText(name, key);
    setText(plan, description?.plan ?? "");
    simulated.hidden = !description?.simulated;
    setText(status, text);
    status.className = `status ${tone}`;
  }
  setTimeout(refresh, 1000);
}

history.replaceState(null, "", location.pathname); // the token is in a cookie by now
refresh();
