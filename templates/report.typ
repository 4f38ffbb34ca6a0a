// The document arrives as JSON and its strings are only ever shown, so none of them is markup.
#let doc = json(bytes(sys.inputs.document))
#let accent = rgb("#005a8e")
#let alert = rgb("#b3261e")
#let amber = rgb("#e69f00")
#let pale-rule = 0.4pt + rgb("#dde1e6")
// The colours of each status: its mark, its text and its background.
#let tones = (
  alert: (mark: alert, ink: alert, ground: rgb("#fdeeec")),
  watch: (mark: amber, ink: rgb("#7d5600"), ground: rgb("#fdf6e7")),
  good: (mark: rgb("#1b7f4f"), ink: rgb("#17693f"), ground: rgb("#f3f5f7")),
  plain: (mark: accent, ink: rgb("#22262b"), ground: rgb("#f3f5f7")),
)
#let soft = rgb("#565e67")

// A long unbroken word, such as a checksum, may break anywhere rather than leave the page.
#show regex("[^\s]{41,}"): word => word.text.clusters().map(box).join()
// A span of years, such as 2007–09, stays on one line.
#show regex("\(\d{4}–\d\d\)"): box

#let margins = (x: 2cm, top: 1.9cm, bottom: 2.1cm)
#set document(title: doc.title, date: none)
#set text(font: "DejaVu Sans", size: 9pt, fill: rgb("#22262b"), lang: "en", ligatures: false)
#set par(leading: 0.62em, spacing: 0.95em)
#set page(
  paper: "a4",
  margin: margins,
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

#let bar(fraction, colour) = box(width: 42pt, height: 5.5pt, fill: rgb("#e3e7eb"), align(left,
  rect(width: 100% * calc.clamp(fraction, 0, 1), height: 100%, fill: colour),
))

#let key-figures(item) = block(above: 1.2em, below: 1.2em, breakable: false, {
  let tone(figure) = tones.at(figure.status, default: tones.plain)
  grid(
    columns: (1fr,) * item.figures.len(),
    column-gutter: 5pt,
    inset: (x: 6pt, y: 8pt),
    fill: (x, _) => tone(item.figures.at(x)).ground,
    stroke: (x, _) => (top: 2pt + tone(item.figures.at(x)).mark),
    ..item.figures.map(figure => layout(cell => {
      let value(size) = text(size: size, weight: "bold", fill: tone(figure).ink, figure.value)
      // A long value is set smaller, so that it stays on one line.
      let size = 17pt * calc.min(1, 0.99 * cell.width / measure(value(17pt)).width)
      stack(
        spacing: 7pt,
        text(size: 7.8pt, weight: "bold", fill: soft, figure.label),
        box(height: 14pt, align(bottom, value(size))),
        text(size: 7.5pt, fill: soft, par(leading: 0.5em, figure.detail)),
      )
    })),
  )
})

#let findings(item) = block(above: 1.2em, below: 0.8em, text(size: 8.5pt, grid(
  columns: (auto, 1fr),
  inset: (x, _) => (y: 4.5pt, right: if x == 0 { 10pt } else { 0pt }),
  stroke: (_, y) => if y > 0 { (top: pale-rule) },
  ..item.pairs.map(((name, value)) => (text(fill: accent, strong(name)), value)).flatten(),
)))

// On the opening pages a table is spread over the width of the page.
#let data-table(item, is-spread) = block(breakable: item.rows.len() > 24, above: 1.3em, below: 1.3em, {
  label("Table " + str(item.number) + ". " + item.title)
  let rule = 0.6pt + rgb("#22262b")
  let body(gap) = text(size: 8pt, table(
    columns: item.columns.len(),
    align: (x, _) => if x in item.words { left } else { right },
    inset: (x, _) => (left: 5pt + if x > 0 { gap } else { 0pt }, right: 5pt, y: 3.2pt),
    stroke: (_, y) => if y > 1 and item.rows.at(y - 1).at(0) != "" { (top: pale-rule) },
    table.header(..item.columns.map(strong)),
    table.hline(stroke: rule),
    ..item.rows.enumerate().map(((y, row)) => row.enumerate().map(((x, cell)) => {
      let tone = if item.alerts.at(y).last() { tones.alert } else if y in item.watch_rows { tones.watch } else { tones.plain }
      let fraction = item.bars.at(y, default: none)
      if fraction != none and x == row.len() - 2 {
        box(bar(fraction, tone.mark) + box(width: 35pt, cell))
      } else if item.alerts.at(y).at(x) {
        text(fill: alert, cell)
      } else if y in item.watch_rows and x == row.len() - 1 {
        text(fill: tone.ink, cell)
      } else { cell }
    })).flatten(),
    table.hline(stroke: rule),
  ))
  if is-spread {
    // The point that is kept back stops rounding from wrapping a cell.
    layout(area => body(calc.max(area.width - measure(body(0pt)).width - 1pt, 0pt) / (item.columns.len() - 1)))
  } else { body(0pt) }
  if item.note != "" { block(above: 0.7em, small(item.note)) }
})

// A figure is never split, so that all its plots are on the page of its caption.
#let plots(item) = block(breakable: false, above: 1.2em, below: 1.3em, {
  let rows = ()
  for panel in item.panels {
    let has-room = rows.len() > 0 and rows.last().len() == 1 and not rows.last().first().wide
    if has-room and not panel.wide { rows.last().push(panel) } else { rows.push((panel,)) }
  }
  for row in rows {
    block(spacing: 0pt, grid(
      columns: if row.first().wide { 1fr } else { (1fr, 1fr) },
      column-gutter: 1.4%,
      ..row.map(panel => image(bytes(panel.svg), format: "svg", width: 100%, alt: panel.alt)),
    ))
  }
  block(above: 0.5em, small(strong("Figure " + str(item.number) + ". ") + item.caption))
})

#let show-block(item, is-opening: false) = {
  if item.kind == "paragraph" and item.role == "lead" {
    block(above: 1.4em, below: 1.3em, text(size: 11pt, item.text))
  } else if item.kind == "paragraph" and item.role in tones {
    let tone = tones.at(item.role)
    block(fill: tone.ground, stroke: (left: 2.5pt + tone.mark), inset: 7pt, spacing: 0.6em, width: 100%, item.text)
  } else if item.kind == "paragraph" and item.role == "note" {
    block(above: 0.8em, small(item.text))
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
  } else if item.kind == "keyfigures" {
    key-figures(item)
  } else if item.kind == "facts" and item.is_key {
    findings(item)
  } else if item.kind == "facts" {
    if item.title != "" { label(item.title) }
    block(breakable: item.pairs.len() > 15, text(size: 8pt, grid(
      columns: (auto, 1fr),
      gutter: 0.75em,
      ..item.pairs.map(((name, value)) => (text(fill: soft, name), value)).flatten(),
    )))
  } else if item.kind == "table" {
    data-table(item, is-opening and item.columns.len() > 1)
  } else {
    plots(item)
  }
}

#let masthead = block(width: 100%, stroke: (bottom: 2pt + accent), inset: (bottom: 9pt), {
  par(text(size: if doc.title.clusters().len() > 45 { 13pt } else { 18pt }, weight: "bold", doc.title))
  par(text(fill: soft, doc.subtitle))
})

// The last section is a few lines of provenance. Its blocks, and the one before them, stick
// together so that it never has a page to itself.
#let is-closing(at, position) = {
  let remaining = doc.sections.slice(at).map(section => section.blocks.len()).sum() - position - 1
  0 < remaining and remaining <= doc.sections.last().blocks.len()
}

#let contents = block(breakable: false, above: 2em, {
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

#let has-page-two = doc.sections.any(section => section.page == 2)

#let show-section(at) = {
  let section = doc.sections.at(at)
  if at == 0 { place(hide(heading(section.title))) } else { heading(section.title) }
  for (position, item) in section.blocks.enumerate() {
    // An opening sentence stays with what it opens.
    if at > 0 and position == 0 and item.kind == "paragraph" and section.blocks.len() > 1 {
      block(sticky: true, show-block(item))
    } else if section.page == 0 and is-closing(at, position) {
      block(sticky: true, breakable: false, show-block(item))
    } else {
      show-block(item, is-opening: section.page != 0 and has-page-two)
    }
  }
}

#let sections-of(page) = {
  let members = range(doc.sections.len()).filter(at => doc.sections.at(at).page == page)
  members.map(show-section).join()
}

// An opening page that is too long is set smaller until it fits. Below the smallest scale the
// tables would be hard to read, so it then runs on at full size.
#let on-one-page(body) = context {
  let width = page.width - 2 * margins.x
  let height = page.height - margins.top - margins.bottom
  let laid-out(factor) = block(width: width / factor, body)
  let factor = (1, 0.96, 0.92, 0.88, 0.84, 0.8, 0.76).find(factor => {
    measure(laid-out(factor)).height * factor <= height
  })
  if factor in (1, none) { body } else {
    block(scale(factor * 100%, origin: top + left, reflow: true, laid-out(factor)))
  }
}

// Without its plot, page one is so short that page two's sections follow on it.
#if has-page-two and doc.sections.first().blocks.any(item => item.kind == "figure") {
  on-one-page(masthead + sections-of(1))
  pagebreak(weak: true)
  on-one-page(sections-of(2))
} else {
  masthead + sections-of(1) + sections-of(2)
}
#if doc.sections.any(section => section.page == 0) {
  contents
  sections-of(0)
}
