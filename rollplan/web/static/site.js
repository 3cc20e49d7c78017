// Every page works without this script. It adds the money left, questions, and news.
"use strict";
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

// Ticks move the money, the capacity lines and the marks on the map.
function reckon(form) {
  const ticked = all("input:checked", form), sum = values => values.reduce((a, b) => a + b, 0);
  const total = (name, boxes = ticked) => sum(boxes.map(box => Number(box.dataset[name])));
  const spent = total("cost"), closing = total("closing");
  const {budget, own, currency} = form.dataset, left = budget - spent;
  const money = value => `${value.toLocaleString("en", {maximumFractionDigits: value < 1000 ? 2 : 0})} ${currency}`.trim();
  const isOver = left < -1e-6 * spent, till = form.querySelector("output");
  till.textContent = budget === undefined ? `You spend ${money(spent + Math.max(closing, 0))}`
    : isOver ? `Over budget by ${money(-left)}` : `Money left: ${money(Math.max(left, 0))}`;
  till.classList.toggle("over", isOver);
  form.querySelector("button").disabled = isOver;
  form.querySelector("#effects").textContent = [
    spent && spent > own && !isOver && `Your debt will be ${money(spent - own)}.`,
    closing > 0 && `Closing costs ${money(closing)}.`,
    closing < 0 && `Selling brings ${money(-closing)}, which cannot be spent in this period.`,
  ].filter(Boolean).join(" ");
  const [plants, warehouses] = ["plant", "warehouse"].map(
    kind => Number(form.dataset[kind]) + total("sites", ticked.filter(box => box.dataset.kind === kind)));
  form.querySelector("#caution").textContent = plants > 0 && warehouses === 0 ? "With no warehouse, your plants can sell nothing."
    : warehouses > 0 && plants === 0 ? "With no plant, your warehouses have nothing to sell." : "";
  for (const line of all("line.capacity")) {
    const {kind, period, units} = line.dataset, {floor, ceiling, most} = line.ownerSVGElement.dataset;
    const counted = ticked.filter(box => box.dataset.kind === kind && Number(box.dataset.from) <= period);
    const share = (Number(units) + total("adds", counted)) / most;
    const y = floor - (floor - ceiling) * Math.min(Math.max(share, 0), 1);
    for (const end of ["y1", "y2"]) line.setAttribute(end, y);
  }
  for (const mark of all(".place[data-site]")) {
    mark.classList.toggle("ticked", ticked.some(box => box.dataset.site === mark.dataset.site));
  }
}

// Ticks outlast a reload. They are kept under their period: a browser would restore them by position.
const nameOf = box => `${box.name} ${box.value}`;
function keepTicks(form) {
  try {
    sessionStorage.setItem(form.dataset.turn, JSON.stringify(all("input:checked", form).map(nameOf)));
  } catch {}  // storage may be switched off
}
function restoreTicks(form) {
  let kept = null;
  try { kept = JSON.parse(sessionStorage.getItem(form.dataset.turn)); } catch {}
  for (const box of all("[type=checkbox]", form)) box.checked = kept ? kept.includes(nameOf(box)) : box.defaultChecked;
}

// Asks whether the page has changed. Its live parts are replaced; without any, it is loaded again.
async function watch(main) {
  const address = main.dataset.address ?? location.href;
  try {
    const answer = await fetch(address, {headers: {"X-Stamp": main.dataset.stamp}});
    const text = await answer.text(), isLeaving = document.querySelector("form[aria-busy]");
    document.getElementById("offline").hidden = answer.status < 502;  // which a proxy gives
    if (![204, 429].includes(answer.status) && answer.status < 502 && !isLeaving) {
      const live = all("[data-live]"), page = live.length && new DOMParser().parseFromString(text, "text/html");
      if (!page || !live.every(part => page.getElementById(part.id))) return reload(address);
      const focused = document.activeElement.id, ticked = all("[data-live] :checked").map(box => box.id);
      for (const part of live) {
        const fresh = page.getElementById(part.id);
        if (fresh.innerHTML !== part.innerHTML) part.replaceWith(fresh);
      }
      for (const box of all("[data-live] [type=checkbox]")) box.checked = ticked.includes(box.id);
      document.getElementById(focused)?.focus({preventScroll: true});
      if (!(main.dataset.stamp = page.querySelector("main").dataset.stamp ?? "")) return;
    }
  } catch {
    document.getElementById("offline").hidden = false;
  }
  setTimeout(watch, 1000 * main.dataset.watch, main);
}

function reload(address) {
  if (address === location.href) location.reload(); else location.replace(address);
}

// The second click of a double one may land on the next page, where the button means something else.
document.addEventListener("click", event => {
  if (event.detail > 1 && event.target.closest("button")) event.preventDefault();
});

// A form is sent only once the server has answered, or the browser's error page would take its place.
document.addEventListener("submit", async event => {
  const form = event.target, {confirm: question, prompt: request} = form.dataset;
  if (form.isCleared) return;
  event.preventDefault();
  if (form.ariaBusy || (question && !confirm(question))) return;
  if (request) {
    const field = all("input", form).at(-1), answer = prompt(request, field.value);
    if (answer === null) return;
    field.value = answer;
  }
  form.ariaBusy = "true";
  const asked = fetch("/static/icon.svg", {cache: "no-store", signal: AbortSignal.timeout?.(10000)});
  const isThere = await asked.then(answer => answer.ok, () => false);
  document.getElementById("unsent").hidden = isThere;
  if (!isThere) return void (form.ariaBusy = null);
  form.isCleared = true;
  form.requestSubmit(event.submitter);
  form.isCleared = false;
  setTimeout(() => form.ariaBusy = null, 10000);  // the page may stay, if loading is stopped
});

document.addEventListener("change", ({target}) => {
  const {form} = target;
  if (form?.id === "decision") {
    keepTicks(form);
    reckon(form);
  }
  if (target.name === "example" && target.value) form.elements.file.value = "";
  if (target.type === "file" || target.name === "example") {
    const {file, example} = form.elements, most = Number(file.dataset.most);
    if (example && file.files.length) example.value = "";
    file.setCustomValidity(file.files[0]?.size > most ? `The file is over the limit of ${most / 2 ** 20} MB.` : "");
    if (file.files.length) file.reportValidity();
  }
});

// Enter in a field presses its form's first button, which is not always the one meant.
document.addEventListener("keydown", event => {
  if (event.key !== "Enter" || !event.target.matches("input")) return;
  const button = event.target.closest("section.stack")?.querySelector("button");
  if (button || event.target.form?.id === "decision") event.preventDefault();
  button?.click();
});

// A refused form's page takes the form's own address, so that Back and Reload do not send it again.
if (document.querySelector("main[data-address] > .errors")) {
  history.replaceState(null, "", document.querySelector("main").dataset.address);
}

addEventListener("pageshow", () => {
  for (const form of all("form")) form.ariaBusy = null;
  for (const form of all("#decision")) {
    restoreTicks(form);
    if (form.querySelector("output")) reckon(form);
  }
});
for (const button of all("[data-back]")) {
  button.hidden = history.length < 2;
  button.addEventListener("click", () => history.back());
}
for (const main of all("main[data-watch]")) setTimeout(watch, 400, main);
