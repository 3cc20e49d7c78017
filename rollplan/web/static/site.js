// Every page works without this script. It adds the money left, questions, and news.
"use strict";
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

// Ticks move the money left, the capacity lines and the marks on the map.
function reckon(form) {
  const ticked = all("input:checked", form), sum = values => values.reduce((a, b) => a + b, 0);
  const spent = sum(ticked.map(box => Number(box.dataset.cost)));
  const {budget, currency} = form.dataset, left = budget - spent;
  const money = value => `${value.toLocaleString("en", {maximumFractionDigits: value < 1000 ? 2 : 0})} ${currency}`;
  const isOver = left < -1e-6 * spent, till = form.querySelector("output");
  till.textContent = budget === undefined ? `You spend ${money(spent)}`
    : isOver ? `Over budget by ${money(-left)}` : `Money left: ${money(Math.max(left, 0))}`;
  till.classList.toggle("over", isOver);
  form.querySelector("button").disabled = isOver;
  for (const line of all("line.capacity")) {
    const {kind, period, units} = line.dataset, {floor, ceiling, most} = line.ownerSVGElement.dataset;
    const counted = ticked.filter(box => box.dataset.kind === kind && Number(box.dataset.from) <= period);
    const share = (Number(units) + sum(counted.map(box => Number(box.dataset.adds)))) / most;
    const y = floor - (floor - ceiling) * Math.min(Math.max(share, 0), 1);
    for (const end of ["y1", "y2"]) line.setAttribute(end, y);
  }
  for (const mark of all(".place[data-site]")) {
    mark.classList.toggle("ticked", ticked.some(box => box.dataset.site === mark.dataset.site));
  }
}

// Asks whether the page has changed. Its live parts are replaced; without any, it is reloaded.
async function watch(main) {
  try {
    const answer = await fetch(location.href, {headers: {"X-Stamp": main.dataset.stamp}});
    document.getElementById("offline").hidden = true;
    if (answer.status !== 204 && answer.status !== 429) {
      const live = all("[data-live]");
      const page = live.length && new DOMParser().parseFromString(await answer.text(), "text/html");
      if (!page || !live.every(part => page.getElementById(part.id))) return location.reload();
      const focused = document.activeElement.id;
      for (const part of live) {
        const fresh = page.getElementById(part.id);
        if (fresh.innerHTML !== part.innerHTML) part.replaceWith(fresh);
      }
      document.getElementById(focused)?.focus({preventScroll: true});
      main.dataset.stamp = page.querySelector("main").dataset.stamp;
    }
  } catch {
    document.getElementById("offline").hidden = false;
  }
  setTimeout(watch, 1000 * main.dataset.watch, main);
}

document.addEventListener("submit", event => {
  const form = event.target, question = form.dataset.confirm;
  if (form.ariaBusy || (question && !confirm(question))) return event.preventDefault();
  form.ariaBusy = "true";
  setTimeout(() => form.ariaBusy = null, 10000);  // the page may stay, if loading is stopped
});

document.addEventListener("change", ({target}) => {
  if (target.form?.id === "decision") reckon(target.form);
  if (target.type === "file") {
    const most = Number(target.dataset.most), isLarge = target.files[0]?.size > most;
    target.setCustomValidity(isLarge ? `The file is over the limit of ${most / 2 ** 20} MB.` : "");
    target.reportValidity();
  }
});

// Enter in a field presses its form's first button, which is not always the one meant.
document.addEventListener("keydown", event => {
  if (event.key !== "Enter" || !event.target.matches("input")) return;
  const button = event.target.closest("section.stack")?.querySelector("button");
  if (button || event.target.form?.id === "decision") event.preventDefault();
  button?.click();
});

addEventListener("pageshow", () => {
  for (const form of all("form")) form.ariaBusy = null;
  for (const form of all("#decision")) if (form.querySelector("output")) reckon(form);
});
for (const button of all("[data-back]")) {
  button.hidden = history.length < 2;
  button.addEventListener("click", () => history.back());
}
for (const main of all("main[data-watch]")) setTimeout(watch, 400, main);
