// Hover, zoom, search and printing. Users' text reaches the page only through textContent.
"use strict";
const MOST_ZOOM = 256;
const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const details = JSON.parse(byId("details").textContent);
const [view, sheet, tip, search, lateOnly] = ["view", "sheet", "tip", "search", "late-only"].map(byId);
const bars = details.rows.map(() => []);
for (const bar of all(".bar")) bars[bar.dataset.job].push(bar);
for (const control of all("#tools, .day button")) control.hidden = false;

function mark(name, job) {
  for (const bar of all(`.bar.${name}`)) bar.classList.remove(name);
  for (const bar of bars[job] ?? []) bar.classList.add(name);
}

// Details on hover, or on a tap

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function showTip(event) {
  const piece = event.target.closest("[data-job]");
  tip.hidden = !piece;
  mark("lit", piece?.dataset.job);
  if (!piece) return;
  const isChangeover = piece.classList.contains("changeover");
  const headers = isChangeover ? ["", "start", "end", "takes"] : details.headers;
  const [title, ...values] = (isChangeover ? details.changeovers : details.rows)[piece.dataset.job];
  const lines = values.map((value, place) => value && element("div", element("span", headers[place + 1]), element("span", value)));
  tip.replaceChildren(element("strong", title), ...lines);
  tip.style.left = "0";
  const { clientWidth, clientHeight } = document.documentElement;
  const beside = (at, size, room) => Math.max(0, at + 14 + size <= room ? at + 14 : at - 14 - size);
  const [width, height] = [tip.offsetWidth, tip.offsetHeight];
  tip.style.left = `${beside(event.clientX, width, clientWidth)}px`;
  tip.style.top = `${beside(event.clientY, height, clientHeight)}px`;
}

function hideTip() {
  tip.hidden = true;
  mark("lit");
}

view.addEventListener("pointermove", showTip);
view.addEventListener("click", showTip);
view.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && hideTip());
addEventListener("wheel", hideTip, { passive: true });
addEventListener("pointerdown", (event) => view.contains(event.target) || hideTip());
addEventListener("pointercancel", hideTip);

// Zoom

let zoom = 1;

function zoomTo(wanted, fixedX) {
  const track = sheet.querySelector(".track");
  const frame = view.getBoundingClientRect();
  const before = track.getBoundingClientRect();
  fixedX ??= frame.left + frame.width / 2;
  zoom = Math.min(MOST_ZOOM, Math.max(1, wanted));
  sheet.style.setProperty("--zoom", zoom);
  const after = track.getBoundingClientRect();
  view.scrollLeft += after.left + ((fixedX - before.left) / before.width) * after.width - fixedX;
}

function zoomBy(factor) {
  zoomTo(zoom * factor);
  if (current >= 0) reveal(matches[current]);
}

byId("zoom-in").addEventListener("click", () => zoomBy(2));
byId("zoom-out").addEventListener("click", () => zoomBy(1 / 2));
byId("zoom-fit").addEventListener("click", () => zoomTo(1));
view.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoomTo(zoom * Math.exp(-Math.max(-60, Math.min(60, event.deltaY)) / 150), event.clientX);
}, { passive: false });

// Search

const plain = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
const texts = details.rows.map((row) => plain(details.searched.map((place) => row[place]).join("\n")));
let matches = [];
let current = -1;

function reveal(job) {
  const bar = bars[job][0].getBoundingClientRect();
  const frame = view.getBoundingClientRect();
  view.scrollBy(bar.left + Math.min(bar.width, frame.width) / 2 - frame.left - frame.width / 2, bar.top - frame.top - frame.height / 3);
}

function goTo(index) {
  current = matches.length ? (index + matches.length) % matches.length : -1;
  mark("current", matches[current]);
  if (current < 0) return;
  const [name, start] = details.rows[matches[current]];
  byId("found").textContent = `${current + 1} of ${matches.length}: ${name} starts ${start}`;
  reveal(matches[current]);
}

function filter() {
  const query = plain(search.value.trim());
  const isFiltered = Boolean(query) || lateOnly.checked;
  const isShown = texts.map((text, job) => text.includes(query) && (details.late[job] || !lateOnly.checked));
  for (const piece of all(".track [data-job]")) piece.classList.toggle("dimmed", !isShown[piece.dataset.job]);
  for (const row of all("tr[data-job]")) row.hidden = !isShown[row.dataset.job];
  for (const day of all(".day")) day.hidden = !day.querySelector("tr[data-job]:not([hidden])");
  matches = isFiltered ? isShown.flatMap((shown, job) => (shown ? [job] : [])) : [];
  const onPaper = `Only ${lateOnly.checked ? "late " : ""}jobs${query && ` that match "${search.value}"`} are listed.`;
  byId("filtered").textContent = isFiltered ? onPaper : "";
  byId("found").textContent = isFiltered ? "No job matches" : "";
  goTo(Math.max(0, matches.findIndex((job) => plain(details.rows[job][0]) === query)));
}

search.addEventListener("input", filter);
lateOnly.addEventListener("change", filter);
search.addEventListener("keydown", (event) => event.key === "Enter" && goTo(current + (event.shiftKey ? -1 : 1)));

// Printing

function printOnly(day) {
  document.body.classList.toggle("one-day", Boolean(day));
  for (const other of all(".day")) other.classList.toggle("chosen", other === day);
}

for (const button of all("#print, .day button")) {
  button.addEventListener("click", () => {
    printOnly(button.closest(".day"));
    print();
  });
}
addEventListener("afterprint", () => printOnly(null));
