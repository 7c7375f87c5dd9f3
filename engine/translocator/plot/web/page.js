// Draws one frame of a page at a time. frames.py says what a frame holds.
export default ({chart, slider, caption, sources, frames, axes, shades, inks, thresholds, words}) => {
  const UNIT = 65535, PIXELS = 700
  const value = (axis, share) =>
    axis.log ? axis.low * (axis.high / axis.low) ** share : axis.low + (axis.high - axis.low) * share
  const share = (axis, at) =>
    axis.log ? Math.log(at / axis.low) / Math.log(axis.high / axis.low)
             : (at - axis.low) / (axis.high - axis.low)
  const frame = () => frames[slider ? slider.value : 0]
  const view = () => [chart.x_range, chart.y_range].map(
    (range, i) => [share(axes[i], range.start), share(axes[i], range.end)])
  const colour = (pixel) => `rgb(${pixel & 255}, ${pixel >> 8 & 255}, ${pixel >> 16 & 255})`

  // How many of the ascending `edges` lie at or below `at`.
  const rank = (edges, at) => {
    let low = 0, high = edges.length
    while (low < high) {
      const middle = (low + high) >> 1
      if (edges[middle] <= at) low = middle + 1; else high = middle
    }
    return low
  }

  const nearestCell = (x, y) => {
    const [i, j] = [x, y].map((at, side) => rank(axes[side].edges, at))
    return [j * axes[0].points.length + i, [axes[0].points[i], axes[1].points[j]]]
  }

  const unpack = ({points, ring_ends, polygon_ends}) => {
    const ring = (r, i) => Float64Array.from(
      {length: ring_ends[r + 1] - ring_ends[r]},
      (_, p) => value(axes[i], points[2 * (ring_ends[r] + p) + i] / UNIT))
    const along = (i) => Array.from(polygon_ends.slice(1), (end, p) =>
      [Array.from({length: end - polygon_ends[p]}, (_, r) => ring(polygon_ends[p] + r, i))])
    return {xs: along(0), ys: along(1)}
  }

  const drawLabels = () => {
    const {spots, n, k, regime, light, hatched, numbers} = frame(), [across, up] = view()
    const zoom = Math.min(chart.inner_width / (across[1] - across[0]),
                          chart.inner_height / (up[1] - up[0]))
    const data = {x: [], y: [], text: [], ink: [], ground: []}
    for (let p = 0; p < n.length; p++) {
      const text = words.by_regime || n[p] < 0 ? words.regimes[regime[p]] : `(${n[p]}, ${k[p]})`
      if (spots[3 * p + 2] / UNIT * zoom < 2.7 * text.length) continue
      const [x, y] = axes.map((axis, i) => value(axis, spots[3 * p + i] / UNIT))
      const number = thresholds ? numbers[0][nearestCell(x, y)[0]] : NaN
      const shade = isNaN(number) ? null : rank(thresholds, number)
      data.x.push(x)
      data.y.push(y)
      data.text.push(text)
      data.ink.push(inks[shade] ?? (light[p] || sources.field ? "black" : "white"))
      // A patch of its own colour keeps the hatching out of a name.
      data.ground.push(hatched[p] ? colour(shades[shade] ?? frame().colour[p]) : null)
    }
    sources.labels.data = data
  }

  const drawField = () => {
    if (!sources.field) return
    const [columns, rows] = view().map(([from, to], i) => Array.from({length: PIXELS}, (_, p) =>
      rank(axes[i].edges, value(axes[i], from + (to - from) * (p + 0.5) / PIXELS))))
    // A number's own colour, or else a white veil that thickens as confidence falls.
    const paint = (v) => thresholds ? shades[rank(thresholds, v)] : 0xffffff | 224 * (1 - v) << 24
    const tint = Uint32Array.from(frame().numbers[words.fades_by ?? 0], (v) => isNaN(v) ? 0 : paint(v))
    const image = sources.field.data.image[0], width = axes[0].points.length
    rows.forEach((row, j) => columns.forEach((column, i) => {
      image[j * PIXELS + i] = tint[row * width + column]
    }))
    const {x_range: x, y_range: y} = chart
    sources.field.data =
      {image: [image], x: [x.start], y: [y.start], dw: [x.end - x.start], dh: [y.end - y.start]}
  }

  const draw = () => {
    sources.regions.data = {...unpack(frame().regions), colour: Array.from(frame().colour, colour)}
    sources.limits.data = unpack(frame().limits)
    caption.text = frame().title
    drawLabels()
    drawField()
  }

  const counted = (count, sex) => count ? [`${count} ${sex}${count == 1 ? "" : "s"}`] : []
  chart.describe = (p, x, y, short) => {
    const {n, k, regime, numbers, plans} = frame()
    const plan = [...counted(n[p], "male"), ...counted(k[p], "female")].join(" and ")
    const lines = [words.by_regime || n[p] < 0 ? words.regimes[regime[p]] : plan || "no animals"]
    const place = (at) => axes.map((axis, i) => `${axis.symbol} = ${short(at[i])}`).join(", ")
    const [cell, centre] = nearestCell(x, y)
    lines.push(place([x, y].map((at, i) => axes[i].is_count ? Math.round(at) : at)))
    // The nearest cell may lie across a border.
    const isOwn = !plans || (plans[2 * cell] == n[p] && plans[2 * cell + 1] == k[p])
    if (isOwn && numbers.length && !isNaN(numbers[0][cell])) {
      lines.push(`Nearest cell, ${place(centre)}:`)
      lines.push(...numbers.map((own, v) => `${words.numbers[v]}: ${short(own[cell])}`))
    }
    return lines
  }

  let isDue = false
  const redraw = () => {
    if (!isDue) requestAnimationFrame(() => { isDue = false; drawLabels(); drawField() })
    isDue = true
  }
  for (const range of [chart.x_range, chart.y_range]) range.change.connect(redraw)
  chart.properties.inner_width.change.connect(redraw)
  slider?.properties.value.change.connect(draw)
  draw()
}
