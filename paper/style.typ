// The report's layout, and how it prints numbers and tables.

#let accent = rgb("#7a1f1f")

#let article(title: none, body) = {
  set document(title: title, date: none)
  set page(paper: "a4", margin: (x: 21mm, top: 20mm, bottom: 22mm), numbering: "1")
  set text(font: "Libertinus Serif", size: 10pt, lang: "en", region: "gb")
  set par(justify: true, leading: 0.56em, spacing: 0.95em)
  set heading(numbering: "1.1")
  set figure(gap: 0.7em)
  show heading: set text(fill: accent)
  show heading.where(level: 1): set text(size: 12.5pt)
  show heading.where(level: 2): set text(size: 10.5pt)
  show heading: set block(above: 1.25em, below: 0.75em)
  show link: set text(fill: accent)
  show figure: set block(spacing: 1.2em)
  show figure.where(kind: table): set figure.caption(position: top)
  show figure.caption: it => block(width: 100%, align(left, text(size: 9pt)[
    *#it.supplement #context it.counter.display().* #it.body
  ]))
  // The results spell powers of ten as Python does.
  show regex("([<=>] )?\b\d(\.\d+)?e[-+]\d+"): it => {
    let (mantissa, power) = it.text.split("e")
    let factor = if mantissa.ends-with(" 1") { mantissa.slice(0, -1) } else { mantissa + " × " }
    box[#(factor)10#super(typographic: false, size: 0.72em, str(int(power)))]
  }
  show regex("\B-\d"): it => "−" + it.text.slice(1)
  show regex("Test \d"): box
  body
}

#let fixed(x, places) = {
  let digits = str(int(calc.round(calc.abs(x) * calc.pow(10, places))))
  digits = "0" * calc.max(0, places + 1 - digits.len()) + digits
  if x < 0 { "−" }
  if places == 0 { digits } else { digits.slice(0, -places) + "." + digits.slice(-places) }
}

#let scientific(x, digits: 3) = {
  if x == 0 { return "0" }
  let power = calc.floor(calc.log(x))
  if calc.round(x / calc.pow(10.0, power), digits: digits - 1) >= 10 { power += 1 }
  fixed(x / calc.pow(10.0, power), digits - 1) + if power < 0 { "e-" } else { "e+" }
  str(calc.abs(power))
}

// The first row is the header. The first `labels` columns hold words, and the others numbers.
#let ruled(rows, labels: 1, columns: auto, gap: 9pt) = {
  set text(size: 9pt)
  set par(justify: false, leading: 0.48em)
  table(
    columns: if columns == auto { rows.first().len() } else { columns },
    align: (x, y) => if x < labels { left } else { right },
    inset: (x: gap / 2, y: 2.9pt),
    stroke: none,
    table.hline(stroke: 0.7pt),
    table.header(..rows.first().map(cell => strong[#cell])),
    table.hline(stroke: 0.4pt),
    ..rows.slice(1).flatten().map(cell => [#cell]),
    table.hline(stroke: 0.7pt),
  )
}
