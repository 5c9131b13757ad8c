// Sets the documents of `pdf.py`. All their text arrives as strings, which typst never reads as markup.
#let data = json(bytes(sys.inputs.data))
#let grey = luma(95)
#let alarm = rgb("#a40000")
#let rule = 0.4pt + luma(170)

#set document(title: data.title, author: data.author)
#set text(font: data.fonts, size: 10pt, lang: data.language, ligatures: false, hyphenate: false)
#set par(leading: 0.55em, spacing: 0.8em)
#show heading: set block(above: 1.25em, below: 0.6em, sticky: true)
#show heading: set text(size: 11.5pt)
#show heading.where(level: 2): set text(size: 10pt)
// A word that is longer than its cell would otherwise run over the page's edge.
#show regex("\\S{40,}"): word => word.text.clusters().map(box).join()

#let paragraph(it) = {
  if it.style == "note" { par(text(size: 8.5pt, it.text)) }
  else if it.style == "alarm" { block(stroke: 1pt + alarm, inset: 6pt, width: 100%, text(fill: alarm, weight: "bold", it.text)) }
  else if it.style == "equation" { block(inset: (left: 1.5em), breakable: false, it.text) }
  else if it.style == "code" { block(text(font: ("DejaVu Sans Mono", ..data.fonts), size: 7pt, it.text)) }
  else { par(it.text) }
}

#let cell(row, index, it) = {
  let body = row.cells.at(index, default: "")
  if row.style == "strong" { strong(body) } else if row.style == "alarm" { text(fill: alarm, strong(body)) }
  else if it.headings.len() == 0 and index == 0 and it.widths.len() == 2 { text(fill: grey, body) } else { body }
  if row.note != "" and index == it.note_column { linebreak(); text(size: 0.82em, fill: grey, row.note) }
}

#let listed(it) = {
  let has_headings = it.headings.len() > 0
  set text(size: if it.dense { 8.5pt } else { 10pt })
  if it.caption != "" { block(sticky: true, below: 0.5em, emph(it.caption)) }
  block(breakable: it.rows.len() > 12 or not has_headings, sticky: it.footnote != "", table(
    columns: it.widths.map(width => if width == 0 { auto } else { width * 1fr }),
    align: (x, y) => (if x in it.number_columns { right } else { left }) + (if has_headings and y == 0 { bottom } else { top }),
    inset: (x, y) => (left: if x == 0 { 0pt } else { 5pt }, right: 2pt, y: 3pt),
    stroke: (x, y) => if has_headings { (bottom: if y == 0 { 0.7pt } else { rule }) },
    ..if has_headings { (table.header(..it.headings.map(heading => text(weight: "bold", size: 0.9em, heading))),) },
    ..it.rows.map(row => range(it.widths.len()).map(index => cell(row, index, it))).flatten(),
  ))
  if it.footnote != "" { par(text(size: 8.5pt, it.footnote)) }
}

#let drawing(it) = block(breakable: false, {
  image(bytes(it.svg), format: "svg", width: 100%, alt: it.caption)
  v(-0.5em)
  text(size: 8.5pt, it.caption)
})

#let signatures(it) = block(breakable: false, above: 3.2em, grid(
  columns: (1fr,) * calc.max(it.roles.len(), 2), gutter: 2em,
  ..it.roles.map(role => box(stroke: (top: 0.5pt), inset: (top: 4pt), width: 100%, text(size: 9pt, role))),
))

#let setters = (Paragraph: paragraph, Table: listed, Drawing: drawing, Signatures: signatures)
#let blocks(all) = for each in all { setters.at(each.kind)(each) }

#let letterhead(it) = {
  grid(
    columns: (1fr, auto), gutter: 1em, align: horizon,
    { text(size: 14pt, weight: "bold", it.name); linebreak(); text(size: 9pt, it.lines) },
    if it.logo != "" { box(width: 55mm, align(right, image(it.logo, height: 17mm, fit: "contain", alt: it.name))) },
  )
  line(length: 100%, stroke: 0.8pt)
  v(0.6em)
}

#for (index, it) in data.documents.enumerate() {
  let last = label("end-" + str(index))
  set page(
    paper: data.paper, margin: (x: 22mm, top: 24mm, bottom: 22mm),
    header: text(size: 8.5pt, grid(columns: (1fr, auto), gutter: 1em, align: bottom, text(fill: grey, it.header), text(fill: alarm, weight: "bold", it.stamps.join(" · ")))),
    footer: context text(size: 8.5pt, fill: grey, grid(columns: (1fr, auto), gutter: 1em, it.footer,
      it.page.replace("{page}", str(counter(page).get().first())).replace("{pages}", str(counter(page).at(last).first())))),
    background: if it.watermark != "" { rotate(-50deg, text(size: 90pt, fill: luma(228), weight: "bold", it.watermark)) },
  )
  counter(page).update(1)
  if it.letterhead != none { letterhead(it.letterhead) }
  block(below: 0.9em, text(size: 18pt, weight: "bold", it.title))
  blocks(it.front)
  if it.has_contents { outline(title: "Contents", depth: 2) }
  for section in it.sections {
    let title = if it.has_contents { section.number + "  " + section.title } else { section.title }
    if section.title != "" { heading(level: section.number.split(".").len(), outlined: it.has_contents, title) }
    blocks(section.blocks)
  }
  if it.end != "" { v(0.4em); align(center, text(size: 9pt, "— " + it.end + " —")) }
  [#metadata(none)#last]
}

#for each in data.attached {
  pdf.attach(each.name, bytes(each.text), relationship: "alternative", mime-type: "application/xml", description: each.name)
}
