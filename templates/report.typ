// The document arrives as JSON and its strings are only ever shown, so none of them is markup.
#let doc = json(bytes(sys.inputs.document))
#let accent = rgb("#005a8e")
#let alert = rgb("#b03a00")
#let soft = rgb("#565e67")

// A long unbroken word, such as a checksum, may break anywhere rather than leave the page.
#show regex("[^\s]{41,}"): word => word.text.clusters().map(box).join()

#set document(title: doc.title, date: none)
#set text(font: "DejaVu Sans", size: 9pt, fill: rgb("#22262b"), lang: "en", ligatures: false)
#set par(leading: 0.62em, spacing: 0.95em)
#set page(
  paper: "a4",
  margin: (x: 2cm, top: 1.9cm, bottom: 2.1cm),
  footer: context {
    set text(size: 7.5pt, fill: soft)
    let title = doc.title.clusters()
    if title.len() > 80 { title.slice(0, 79).join() + "…" } else { doc.title }
    h(1fr)
    counter(page).display("1 / 1", both: true)
  },
)
#show heading: set text(size: 12.5pt, fill: accent)
#show heading: set block(above: 1.6em, below: 0.8em)

#let small(body) = text(size: 7.8pt, fill: soft, body)
#let label(body) = block(sticky: true, above: 1.3em, below: 0.7em, strong(body))

#let data-table(item) = block(breakable: item.rows.len() > 24, above: 1.3em, below: 1.3em, {
  label("Table " + str(item.number) + ". " + item.title)
  let rule = 0.6pt + rgb("#22262b")
  let body = text(size: if item.is_key and item.columns.len() < 7 { 9.5pt } else { 8pt }, table(
    columns: if item.is_key { (auto,) * (item.columns.len() - 1) + (1fr,) } else { item.columns.len() },
    align: (x, _) => if x in item.words { left } else { right },
    inset: (x: 5pt, y: if item.is_key { 5pt } else { 3.2pt }),
    stroke: (_, y) => if y > 1 and item.rows.at(y - 1).at(0) != "" { (top: 0.4pt + rgb("#dde1e6")) },
    table.header(..item.columns.map(strong)),
    table.hline(stroke: rule),
    ..item.rows.enumerate().map(((y, row)) => row.enumerate().map(((x, cell)) => {
      if item.alerts.at(y).at(x) { text(fill: alert, cell) } else { cell }
    })).flatten(),
    table.hline(stroke: rule),
  ))
  body
  if item.note != "" { block(above: 0.7em, small(item.note)) }
})

// A figure may break between its rows, or a tall one would leave half a page empty.
#let plots(item) = block(above: 1.2em, below: 1.3em, {
  let rows = ()
  for panel in item.panels {
    let has-room = rows.len() > 0 and rows.last().len() == 1 and not rows.last().first().wide
    if has-room and not panel.wide { rows.last().push(panel) } else { rows.push((panel,)) }
  }
  for (at, row) in rows.enumerate() {
    block(breakable: false, spacing: 0pt, sticky: at == rows.len() - 1, grid(
      columns: if row.first().wide { 1fr } else { (1fr, 1fr) },
      column-gutter: 1.4%,
      ..row.map(panel => image(bytes(panel.svg), format: "svg", width: 100%, alt: panel.alt)),
    ))
  }
  block(above: 0.5em, breakable: false, small(strong("Figure " + str(item.number) + ". ") + item.caption))
})

#let show-block(item) = {
  if item.kind == "paragraph" and item.role == "lead" {
    block(above: 1.8em, below: 1.8em, text(size: 12pt, weight: "bold", item.text))
  } else if item.kind == "paragraph" and item.role == "alert" {
    block(fill: rgb("#fdf1ea"), stroke: (left: 2.5pt + alert), inset: 8pt, width: 100%, item.text)
  } else if item.kind == "paragraph" {
    par(item.text)
  } else if item.kind == "command" {
    // Boxes keep a line from breaking inside an option.
    let words = item.text.split(" ").map(box).join(" ")
    block(fill: rgb("#f3f5f7"), inset: 8pt, width: 100%, text(font: "DejaVu Sans Mono", size: 8pt, words))
  } else if item.kind == "warnings" {
    block(fill: rgb("#fdf6e7"), stroke: (left: 2.5pt + rgb("#e69f00")), inset: 8pt, width: 100%, {
      for message in item.messages { par(text(size: 8pt, strong("Warning. ") + message)) }
    })
  } else if item.kind == "facts" {
    if item.title != "" { label(item.title) }
    block(breakable: item.pairs.len() > 15, text(size: 8pt, grid(
      columns: (auto, 1fr),
      gutter: 0.75em,
      ..item.pairs.map(((name, value)) => (text(fill: soft, name), value)).flatten(),
    )))
  } else if item.kind == "table" {
    data-table(item)
  } else {
    plots(item)
  }
}

#block(width: 100%, stroke: (bottom: 2pt + accent), inset: (bottom: 9pt), {
  par(text(size: 18pt, weight: "bold", doc.title))
  par(text(fill: soft, doc.subtitle))
})

// The last section is a few lines of provenance. Its blocks, and the one before them, stick
// together so that it never has a page to itself.
#let is-closing(at, position) = {
  let remaining = doc.sections.slice(at).map(section => section.blocks.len()).sum() - position - 1
  0 < remaining and remaining <= doc.sections.last().blocks.len()
}

#for (at, section) in doc.sections.enumerate() {
  let previous-page = if at > 0 { doc.sections.at(at - 1).page } else { 1 }
  // Page one ends with a break only if it has its plot. Otherwise the next section fills it.
  let has-plot = doc.sections.first().blocks.any(item => item.kind == "figure")
  if previous-page == 1 and section.page != 1 and has-plot { pagebreak(weak: true) }
  if previous-page != 0 and section.page == 0 {
    block(breakable: false, above: 2em, {
      heading(outlined: false, "Contents")
      text(size: 8pt, columns(2, {
        let entries = doc.sections.len()
        show outline.entry: entry => {
          entry
          if entry.element.body.at("text", default: "") == doc.sections.at(calc.ceil(entries / 2) - 1).title { colbreak() }
        }
        outline(title: none)
      }))
    })
  }
  if at == 0 { place(hide(heading(section.title))) } else { heading(section.title) }
  for (position, item) in section.blocks.enumerate() {
    // An opening sentence stays with what it opens.
    if at > 0 and position == 0 and item.kind == "paragraph" and section.blocks.len() > 1 {
      block(sticky: true, show-block(item))
    } else if section.page == 0 and is-closing(at, position) {
      block(sticky: true, breakable: false, show-block(item))
    } else {
      show-block(item)
    }
  }
}
