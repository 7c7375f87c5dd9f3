// Draws the map of a page, one frame at a time: the frame at which the slider stands.
// page.py passes the arguments, and page_frames.py says what `frames` and `strategies` hold.
// `heat` is null unless this is a heat map. `fades_by` is null unless the map fades with
// confidence, and then says which of a frame's numbers that is.
export default ({chart, slider, caption, sources, frames, strategies, axes, number_names, heat, fades_by}) => {
  // Packed coordinates run from 0 to UNIT, and the image of a heat map is PIXELS square.
  const UNIT = 65535, PIXELS = 700
  // These convert between an axis' values and shares of its full length.
  const valueAt = (axis, share) =>
    axis.log ? axis.low * (axis.high / axis.low) ** share : axis.low + (axis.high - axis.low) * share
  const shareAt = (axis, value) =>
    axis.log ? Math.log(value / axis.low) / Math.log(axis.high / axis.low)
             : (value - axis.low) / (axis.high - axis.low)
  const frame = () => frames[slider ? slider.value : 0]
  // Return the ends of what is in view, as shares of x and of y.
  const view = () => [chart.x_range, chart.y_range].map(
    (range, i) => [shareAt(axes[i], range.start), shareAt(axes[i], range.end)])
  const cssColour = (pixel) => `rgb(${pixel & 255}, ${pixel >> 8 & 255}, ${pixel >> 16 & 255})`

  // Return how many of the ascending `edges` lie at or below `value`.
  const rank = (edges, value) => {
    let low = 0, high = edges.length
    while (low < high) {
      const middle = (low + high) >> 1
      if (edges[middle] <= value) low = middle + 1; else high = middle
    }
    return low
  }

  // Return the index of the cell that holds a point, and the cell's own x and y.
  const nearestCell = (x, y) => {
    const [i, j] = [x, y].map((value, side) => rank(axes[side].edges, value))
    return [j * axes[0].points.length + i, [axes[0].points[i], axes[1].points[j]]]
  }

  // Return packed polygons as the nested lists of Bokeh's multi_polygons, in the axes' units.
  const unpack = ({points, ring_ends, polygon_ends}) => {
    const ring = (r, i) => Float64Array.from(
      {length: ring_ends[r + 1] - ring_ends[r]},
      (_, p) => valueAt(axes[i], points[2 * (ring_ends[r] + p) + i] / UNIT))
    const along = (i) => Array.from(polygon_ends.slice(1), (end, p) =>
      [Array.from({length: end - polygon_ends[p]}, (_, r) => ring(polygon_ends[p] + r, i))])
    return {xs: along(0), ys: along(1)}
  }

  // Name each region that has room for its name at the present zoom.
  const drawLabels = () => {
    const {spots, strategy, hatched, numbers} = frame(), [across, up] = view()
    const pixelsPerAxis = Math.min(chart.inner_width / (across[1] - across[0]),
                                   chart.inner_height / (up[1] - up[0]))
    const data = {x: [], y: [], text: [], ink: [], ground: []}
    strategy.forEach((row, region) => {
      if (!strategies.name[row]) return
      if (spots[3 * region + 2] / UNIT * pixelsPerAxis < strategies.pixels_needed[row]) return
      const [x, y] = axes.map((axis, i) => valueAt(axis, spots[3 * region + i] / UNIT))
      const number = heat ? numbers[0][nearestCell(x, y)[0]] : NaN
      const shade = isNaN(number) ? null : rank(heat.thresholds, number)
      data.x.push(x)
      data.y.push(y)
      data.text.push(strategies.name[row])
      data.ink.push(heat?.inks[shade] ?? (strategies.is_light[row] || sources.image ? "black" : "white"))
      // A patch of the region's colour keeps the hatching out of a name.
      data.ground.push(hatched[region] ? cssColour(heat?.shades[shade] ?? strategies.colour[row]) : null)
    })
    sources.labels.data = data
  }

  // Paint the cells that are in view into the image, if this is a heat map or it fades.
  const drawImage = () => {
    if (!sources.image) return
    const [columns, rows] = view().map(([from, to], i) => Array.from({length: PIXELS}, (_, p) =>
      rank(axes[i].edges, valueAt(axes[i], from + (to - from) * (p + 0.5) / PIXELS))))
    // A cell gets its number's shade, or else a white veil that thickens as confidence falls.
    const paint = (v) => heat ? heat.shades[rank(heat.thresholds, v)] : 0xffffff | 224 * (1 - v) << 24
    const tints = Uint32Array.from(frame().numbers[fades_by ?? 0], (v) => isNaN(v) ? 0 : paint(v))
    const image = sources.image.data.image[0], width = axes[0].points.length
    rows.forEach((row, j) => columns.forEach((column, i) => {
      image[j * PIXELS + i] = tints[row * width + column]
    }))
    const {x_range: x, y_range: y} = chart
    sources.image.data =
      {image: [image], x: [x.start], y: [y.start], dw: [x.end - x.start], dh: [y.end - y.start]}
  }

  const drawFrame = () => {
    const colour = Array.from(frame().strategy, (row) => cssColour(strategies.colour[row]))
    sources.regions.data = {...unpack(frame().regions), colour}
    sources.limits.data = unpack(frame().limits)
    caption.text = frame().title
    drawLabels()
    drawImage()
  }

  // Return the tooltip's lines for a point of a region. The hover tool calls this.
  chart.describe = (region, x, y, short) => {
    const {strategy, numbers, cell_strategy} = frame()
    const place = (point) => axes.map((axis, i) => `${axis.symbol} = ${short(point[i])}`).join(", ")
    const pointer = [x, y].map((value, i) => axes[i].is_count ? Math.round(value) : value)
    const lines = [strategies.description[strategy[region]], place(pointer)]
    const [cell, centre] = nearestCell(x, y)
    // The nearest cell may lie across a border.
    const isSameStrategy = !cell_strategy || cell_strategy[cell] == strategy[region]
    if (isSameStrategy && numbers.length && !isNaN(numbers[0][cell])) {
      lines.push(`Nearest cell, ${place(centre)}:`)
      lines.push(...numbers.map((values, i) => `${number_names[i]}: ${short(values[cell])}`))
    }
    return lines
  }

  // Names and the image depend on the view. They are redrawn at most once per screen refresh.
  let isScheduled = false
  const redraw = () => {
    if (!isScheduled) requestAnimationFrame(() => { isScheduled = false; drawLabels(); drawImage() })
    isScheduled = true
  }
  for (const range of [chart.x_range, chart.y_range]) range.change.connect(redraw)
  chart.properties.inner_width.change.connect(redraw)
  slider?.properties.value.change.connect(drawFrame)
  drawFrame()
}
