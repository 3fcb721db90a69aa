// Every string in `doc` is placed as text, so none of it is read as markup. Only the planner's own
// formulas are evaluated.
#let doc = json(bytes(sys.inputs.document))
#let colours = doc.colours.pairs().map(((name, hex)) => (name, rgb(hex))).to-dict()

#set document(title: doc.title, author: doc.author)
#set text(
  font: ("Libertinus Serif", ..doc.fonts), size: 11pt, fill: colours.ink,
  lang: "en", region: "GB", hyphenate: false, ligatures: false,
)
#set par(leading: 0.58em, spacing: 0.95em)
#set list(indent: 0.4em, spacing: 0.8em)
#set page(
  paper: "a4",
  margin: (x: (210mm - doc.width * 1pt) / 2, top: 20mm, bottom: 22mm),
  footer: context {
    set text(8.5pt, colours.muted)
    let letters = doc.title.replace("\n", " ").clusters()
    let short = if letters.len() > 80 { letters.slice(0, 78).join() + "…" } else { letters.join() }
    grid(columns: (1fr, auto), gutter: 2em, short, counter(page).display(
      (page, pages) => [Page #page of #pages], both: true,
    ))
  },
)

#set heading(numbering: (..levels) => numbering("1.1", ..levels) + h(0.3em))
#show heading: set text(fill: colours.accent)
#show heading.where(level: 1): set text(15pt)
#show heading.where(level: 1): set block(above: 1.5em, below: 0.75em)
#show heading.where(level: 2): set text(12pt)
#show heading.where(level: 2): set block(above: 1.4em, below: 0.75em)
#show outline.entry: it => block(above: 0.7em, link(it.element.location())[#it.prefix() #it.inner()])

#show figure: set block(above: 1.4em, below: 1.4em)
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.caption: it => block(width: 100%, sticky: it.position == top, align(left, text(9.5pt)[
  #text(weight: "bold", fill: colours.accent)[#it.supplement #context it.counter.display().] #it.body
]))

// A word too long for its line, such as a checksum, breaks between any two letters. Boxes allow
// that without adding a character to what a reader copies.
#let letters(word) = word.text.clusters().map(box).join()
#let breakable(words) = {
  let long = regex("[!-~À-ӿ]{19,}")
  if not words.contains(long) { return words }
  layout(size => {
    show long: word => context {
      if measure(word).width > size.width { letters(word) } else { word }
    }
    words
  })
}

#let table-block(it) = {
  show figure: set block(breakable: not it.short)
  let last = it.rows.len()
  figure(kind: table, caption: it.caption, {
    set text(it.font_size * 1pt)
    set par(leading: 0.45em)
    set table.cell(breakable: it.rows.any(row => row.any(cell => cell.len() > 600)))
    table(
      columns: it.shares.map(share => share * 1fr),
      align: (x, y) => (if it.numeric.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
      inset: (x, _) => (left: if x == 0 or it.numeric.at(x) { 0.5em } else { 1.1em }, right: 0.5em, y: 0.45em),
      stroke: (_, y) => (bottom: if y in (0, last) { 0.7pt + colours.muted } else { 0.4pt + colours.hairline }),
      fill: (_, y) => if y == 0 { colours.panel },
      table.header(..it.columns.map(name => strong(breakable(name)))),
      ..it.rows.flatten().map(breakable),
    )
    if it.note != "" { block(above: 0.7em, width: 100%, align(left, text(9pt, colours.muted, it.note))) }
  })
}

#let headlines(it) = block(above: 1.2em, below: 1.2em, breakable: false, {
  set par(leading: 0.4em)
  for row in it.items.chunks(it.per_row) {
    let line(index, style) = row.map(item => style(item.at(index)))
    block(spacing: 6pt, grid(
      columns: (1fr,) * row.len(), column-gutter: 6pt, fill: colours.panel,
      inset: (_, y) => (x: 8pt, top: (8pt, 4pt, 3pt).at(y), bottom: (3pt, 3pt, 8pt).at(y)),
      ..line(0, label => text(9.5pt, breakable(label))),
      ..line(1, value => text(if value.clusters().len() > 10 { 13pt } else { 19pt }, colours.accent, strong(value))),
      ..line(2, remark => text(9pt, colours.muted, breakable(remark))),
    ))
  }
})

#let code(it) = block(width: 100%, fill: colours.panel, inset: 8pt, {
  set par(leading: 0.5em)
  show regex("\S{60,}"): letters
  show raw: set text(7.8pt, font: ("DejaVu Sans Mono", ..doc.fonts))
  raw(it.text, block: true)
}, breakable: it.text.split("\n").len() > 20 or it.text.len() > 2000)

#let draw(it) = if it.kind == "Heading" {
  heading(level: 2, it.text)
} else if it.kind == "Paragraph" {
  show regex("[!-~]{70,}"): letters
  // A sentence stays with the formula or the list that it leads to.
  if it.text.ends-with(":") { block(sticky: true, par(it.text)) } else { par(it.text) }
} else if it.kind == "Bullets" {
  list(..it.items.map(breakable))
} else if it.kind == "Callout" {
  let (edge, fill) = (rgb(it.ink), rgb(it.panel))
  block(
    width: 100%, fill: fill, stroke: (left: 2pt + edge), inset: (x: 10pt, y: 8pt),
    breakable: it.text.len() > 1500,
  )[#text(edge, strong(it.label + ".")) #it.text]
} else if it.kind == "Equation" {
  math.equation(block: true, alt: it.alt, eval(it.source, mode: "math").body)
} else if it.kind == "Headlines" {
  headlines(it)
} else if it.kind == "Table" {
  table-block(it)
} else if it.kind == "Figure" {
  let picture = image(bytes(it.svg), format: "svg", alt: it.alt)
  figure(kind: image, caption: it.caption, context {
    let size = measure(picture)
    if size.height > 600pt { scale(600pt / size.height * 100%, reflow: true, picture) } else { picture }
  })
} else {
  code(it)
}

#let lettered(..levels) = {
  (if levels.pos().len() == 1 [Appendix ]) + numbering("A.1", ..levels) + h(0.3em)
}

#let section(it) = {
  set heading(numbering: lettered) if it.appendix
  heading(it.title)
  it.blocks.map(draw).join()
}

#let front = {
  block(below: 0.9em, par(leading: 0.4em, text(21pt, colours.accent, strong(doc.title))))
  if doc.subtitle != "" { block(spacing: 0.8em, text(13pt, doc.subtitle)) }
  if doc.byline != "" { block(spacing: 0.8em, text(10pt, colours.muted, doc.byline)) }
  line(length: 100%, stroke: 0.8pt + colours.accent)
  if doc.sections.len() > 0 { section(doc.sections.first()) }
}

// The summary shrinks a little if that keeps it on one page.
#context {
  let (width, height) = (doc.width * 1pt, 297mm - 42mm - 2pt)
  let fits(ratio) = measure(block(width: width / ratio, front)).height * ratio <= height
  let ratio = (1, 0.95, 0.9, 0.85, 0.8).find(fits)
  if ratio in (1, none) { front } else {
    scale(ratio * 100%, reflow: true, block(width: width / ratio, front))
  }
}

#if doc.sections.len() > 1 {
  pagebreak(weak: true)
  if doc.sections.len() > 2 { outline(depth: 1) }
  doc.sections.slice(1).filter(it => not it.appendix).map(section).join()
  let appendices = doc.sections.slice(1).filter(it => it.appendix)
  if appendices.len() > 0 { pagebreak(weak: true) }
  if not doc.sections.first().appendix { counter(heading).update(0) }
  appendices.map(section).join()
}
