// The page is complete without this script, which adds sorting and filtering.
const table = document.querySelector("table");
const form = document.querySelector("form");
const [search, urgentOnly] = form.elements;

function filter() {
  const wanted = search.value.toLowerCase();
  for (const series of table.tBodies) {
    const isFilteredOut = urgentOnly.checked && !series.classList.contains("urgent");
    series.hidden = isFilteredOut || !series.textContent.toLowerCase().includes(wanted);
  }
}

function sort(heading) {
  const sign = heading.getAttribute("aria-sort") === "descending" ? 1 : -1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const key = (series) => series.rows[0].cells[heading.cellIndex].dataset.key;
  // Empty cells come last in either direction. Keys that are not numbers sort as text.
  const order = (a, b) => !a - !b || sign * (isNaN(a - b) ? a.localeCompare(b) : a - b);
  table.append(...[...table.tBodies].sort((a, b) => order(key(a), key(b))));
}

for (const heading of table.querySelectorAll("th:not(.spark)")) {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  button.onclick = () => sort(heading);
  heading.append(button);
}
form.oninput = filter;
form.onsubmit = () => false;
form.hidden = false;
