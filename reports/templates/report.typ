// Every text comes from report.json as a string, and none is evaluated.
#let report = json("report.json")
#let (ink, quiet, rule, wash, accent) = ("#1d242b", "#56616d", "#dde2e7", "#f5f7f9", "#24557f").map(rgb)
#let tones = (plain: accent, quiet: quiet, bad: rgb("#a3211c"), doubt: rgb("#7d5200"), good: rgb("#1c6539"))
#let tints = (plain: rgb("#e8f0f7"), quiet: wash, bad: rgb("#fcecea"), doubt: rgb("#fdf3d9"), good: rgb("#e6f3ea"))
#let small(body) = text(size: 6.2pt, fill: quiet, weight: "regular", body)
#let clipped(name, most) = {
  let letters = name.replace(regex("\s+"), " ").clusters()
  if letters.len() > most { letters.slice(0, calc.quo(most, 2)).join() + "…" + letters.slice(-calc.quo(most, 2)).join() } else { letters.join() }
}

#set document(title: report.title, author: report.company)
#set text(font: "DejaVu Sans", size: 8pt, fill: ink, ligatures: false, lang: "en")
#set par(leading: 0.55em, spacing: 0.9em)
#set page(paper: "a4", margin: (x: 16mm, top: 15mm, bottom: 18mm), footer: context small(grid(
  columns: (1fr, auto),
  gutter: 1em,
  [#clipped(report.title, 45) · #clipped(report.subtitle.split(" · ").first(), 70)],
  [Page #counter(page).display() of #counter(page).final().first()],
)))
// A name without spaces must not run out of its column.
#show regex("[^\s/\-\u{200b}]{24,}"): word => word.text.clusters().chunks(12).map(array.join).join("\u{200b}")
#show heading.where(level: 1): set text(size: 13pt)
#show heading.where(level: 1): set block(above: 1.8em, below: 0.8em)
#show heading.where(level: 2): set text(size: 9.5pt)
#show heading.where(level: 2): set block(above: 1.7em, below: 0.7em)

#let charted = report.sections.map(section => section.blocks).flatten().filter(own => own.is == "Profile").map(own => own.cohort)
#let linked(name, cohort) = {
  let place = charted.position(own => own == cohort)
  if place == none { name } else { link(label("cohort-" + str(place)), text(fill: accent, name)) }
}
#let badge(name, tone) = box(fill: tints.at(tone), inset: (x: 4pt, y: 3pt), radius: 2pt, text(size: 7pt, weight: "bold", fill: tones.at(tone), name))

#let paragraph(own) = if own.tone in ("bad", "doubt") {
  block(width: 100%, fill: tints.at(own.tone), stroke: (left: 2.5pt + tones.at(own.tone)), inset: 6pt, own.text)
} else {
  block(sticky: own.tone == "quiet", text(fill: if own.tone == "quiet" { quiet } else { ink }, own.text))
}

#let facts(own) = if own.entries.len() > 0 {
  if own.title != "" { heading(level: 2, outlined: false, own.title) }
  set text(size: 7.5pt)
  grid(columns: (27mm, 1fr), column-gutter: 3mm, row-gutter: 0.9em,
    ..own.entries.map(((name, body)) => (text(weight: "bold", fill: quiet, name), body)).flatten())
}

#let cell(own) = {
  let body = linked(if own.cohort == none { own.text } else { clipped(own.text, 120) }, own.cohort)
  if own.tone == "plain" { body } else { text(fill: tones.at(own.tone), weight: if own.tone == "quiet" { "regular" } else { "bold" }, body) }
  if own.detail != "" { linebreak(); small(own.detail) }
}

#let listing(own) = {
  if own.title != "" {
    heading(level: 2, outlined: false)[#own.title #if own.summary != "" { h(0.5em); small(own.summary) }]
  }
  set text(size: 7pt)
  set table.cell(breakable: false)
  table(
    columns: own.widths.map(width => width * 1fr),
    inset: (column, _) => (y: 3.5pt, right: 3pt, left: if column > 0 and not own.headings.at(column).is_number { 8pt } else { 3pt }),
    align: (column, row) => (if own.headings.at(column).is_number { right } else { left }) + (if row == 0 { bottom } else { top }),
    stroke: (_, row) => (bottom: if row == 0 { 0.6pt + quiet } else { 0.4pt + rule }),
    fill: (_, row) => if row > 0 and own.rows.at(row - 1).is_total { wash },
    table.header(..own.headings.map(heading => text(size: 6.5pt, weight: "bold", fill: quiet, heading.text))),
    ..own.rows.map(row => (pad(left: calc.min(row.depth, 4) * 5pt, cell(row.cells.first())), ..row.cells.slice(1).map(cell))).flatten(),
  )
}

#let item(own) = block(width: 100%, breakable: false, stroke: (top: 0.4pt + rule), inset: (top: 7pt), grid(
  columns: (26mm, 1fr),
  column-gutter: 2mm,
  badge(own.label, own.tone),
  {
    set par(spacing: 0.75em)
    block(above: 0pt, below: 0.8em, pad(top: 2pt, text(size: 9.5pt, weight: "bold", own.title)))
    let lines = own.lines.map(line => if line.cohort == none { line.text } else [#linked(line.cohort, line.cohort): #line.text])
    if own.kind == "actions" { enum(spacing: 0.75em, ..lines) } else { for line in lines { par(line) } }
    if own.note != "" { par(text(size: 7pt, fill: quiet, own.note)) }
  },
))

#let charts(own) = for pair in own.charts.chunks(2) {
  block(breakable: false, above: 1.4em, grid(columns: (1fr, 1fr), column-gutter: 6mm, ..pair.map(chart => {
    set par(spacing: 0.4em)
    set block(spacing: 0.4em)
    par(text(size: 7.5pt, weight: "bold", chart.title))
    image(chart.file, width: 100%, alt: chart.title)
    par(small(chart.caption))
  })))
}

#let profile(own) = block(breakable: false, above: 2em, {
  [#heading(level: 2, own.cohort) #label("cohort-" + str(charted.position(name => name == own.cohort)))]
  par(own.labels.map(((name, tone)) => badge(name, tone)).join(h(3pt)))
  charts(own)
  facts(own.facts)
})

#let study(own) = {
  heading(level: 2, own.title)
  block(sticky: true, small(own.detail))
  par(own.answer)
  for drawing in own.drawings {
    block(breakable: false, {
      par(text(size: 7.5pt, weight: "bold", drawing.title))
      image(drawing.file, width: calc.min(drawing.width * 0.55pt, 178mm), alt: drawing.title)
    })
  }
  charts(own)
  facts(own.facts)
  own.tables.map(listing).join()
}

#let blocks(section) = for own in section.blocks {
  (Paragraph: paragraph, Facts: facts, Table: listing, Item: item, Gallery: charts, Profile: profile, Study: study).at(own.is)(own)
}

#let first-page = [
#grid(
  columns: (1fr, auto),
  column-gutter: 6mm,
  {
    if report.company != "" { par(text(size: 9pt, weight: "bold", fill: accent, report.company)) }
    par(text(size: 18pt, weight: "bold", report.title))
    par(text(fill: quiet, report.subtitle))
  },
  if report.logo != none { align(right, image(report.logo, width: 40mm, height: 15mm, fit: "contain", alt: "Logo")) },
)
#block(above: 1.4em, below: 1.4em, grid(
  columns: report.totals.map(_ => 1fr),
  column-gutter: 4mm,
  ..report.totals.map(total => [#text(size: 13pt, weight: "bold", total.text) \ #text(size: 7pt, fill: quiet, total.detail)]),
))
#{
  set text(size: 8.5pt)
  blocks(report.sections.first())
}
]
// Long names shrink the first page rather than spill from it.
#layout(room => {
  let fits(size) = measure(block(width: room.width / size, first-page)).height * size <= room.height
  let size = (1, 0.92, 0.85, 0.77, 0.7, 0.6).find(fits)
  if size in (1, none) { first-page } else { scale(size * 100%, reflow: true, block(width: room.width / size, first-page)) }
})
#pagebreak()
#outline(depth: 1)
#for section in report.sections.slice(1) {
  heading(section.title)
  blocks(section)
}
