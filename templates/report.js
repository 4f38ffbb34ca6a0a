// The report is complete without this script, which sorts long tables and marks the section in view.
const DAYS = { day: 1, week: 7, month: 30.4, quarter: 91.3, year: 365.25 };

// The value of a figure such as "-1,200", "4.2%", "* <0.001" or "14 months", or else NaN.
// An interval sorts by its lower end.
function numberIn(text) {
  const plain = text.replaceAll(",", "").replaceAll("−", "-").replaceAll("∞", "1e999");
  const match = plain.match(/(-?\d+\.?\d*(?:e[-+]?\d+)?)(?: (day|week|month|quarter|year))?/);
  if (!match) return NaN;
  const justBelow = text.includes("<") ? 0.999 : 1;
  return Number(match[1]) * (DAYS[match[2]] ?? 1) * justBelow;
}

function makeSortable(table) {
  const body = table.tBodies[0];
  const original = [...body.rows];
  const rows = original.slice(0, original.length - Number(table.dataset.summaryRows));
  const summaryRows = original.slice(rows.length);
  // A label that repeats the one above is left blank, and must be filled in once the rows move.
  const labels = new Map();
  let label = "";
  for (const row of rows) {
    if (row.classList.contains("continued")) labels.set(row, label);
    else label = row.cells[0].textContent;
  }

  // Clicks on a heading sort one way, then the other, and then restore the original order.
  function sort(heading) {
    const textOf = (row) => row.cells[heading.cellIndex].textContent;
    // Levels such as 99% and 99.9% align as words, but are numbers.
    const isLevel = (row) => /^([\d.]+%)?$/.test(textOf(row));
    const isText = heading.classList.contains("words") && !rows.every(isLevel);
    const cycle = isText ? ["ascending", "descending"] : ["descending", "ascending"];
    const direction = cycle[cycle.indexOf(heading.getAttribute("aria-sort")) + 1];
    for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
    for (const [row, repeated] of labels) {
      row.cells[0].textContent = direction ? repeated : "";
      row.classList.toggle("continued", !direction);
    }
    if (!direction) return body.append(...original);
    heading.setAttribute("aria-sort", direction);
    const sign = direction === "ascending" ? 1 : -1;
    const isMissing = (text) => (isText ? !text : isNaN(numberIn(text)));
    const compare = isText
      ? (a, b) => a.localeCompare(b, "en", { numeric: true })
      : (a, b) => numberIn(a) - numberIn(b);
    // Missing values come last in either direction.
    const order = (a, b) => isMissing(a) - isMissing(b) || sign * compare(a, b) || 0;
    body.append(...[...rows].sort((a, b) => order(textOf(a), textOf(b))), ...summaryRows);
  }

  for (const heading of table.tHead.rows[0].cells) {
    if (!heading.textContent) continue;
    const button = document.createElement("button");
    button.title = "Sort by this column";
    button.append(...heading.childNodes);
    button.onclick = () => sort(heading);
    heading.append(button);
  }
}

function followReader(nav) {
  const links = [...nav.querySelectorAll("a")];
  const list = nav.querySelector("ol");
  let current;
  function mark() {
    const hasBegun = (link) =>
      document.getElementById(link.hash.slice(1)).getBoundingClientRect().top < 120;
    // The last section is too short ever to reach the top of the window.
    const isAtEnd = scrollY > 0 && scrollY + innerHeight >= document.documentElement.scrollHeight - 2;
    const link = isAtEnd ? links.at(-1) : links.findLast(hasBegun) ?? links[0];
    if (link === current) return;
    current?.removeAttribute("aria-current");
    link.setAttribute("aria-current", "location");
    list.scrollLeft = link.offsetLeft - (list.clientWidth - link.offsetWidth) / 2;
    current = link;
  }
  addEventListener("scroll", mark, { passive: true });
  mark();
}

document.querySelectorAll("table[data-summary-rows]").forEach(makeSortable);
document.querySelectorAll("nav").forEach(followReader);
