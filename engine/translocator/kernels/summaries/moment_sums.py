"""Means and sums of squared deviations, along the lines of an array and within groups of cells.

Each number is taken relative to the first of its line or group. That keeps the digits of a small
spread around a large mean, and numbers that are all equal have a spread of exactly 0.
"""

from translocator.kernels.compiling import kernel
from translocator.kernels.structs import Array

# The columns that describe a set of numbers. SQUARES is the sum of squared deviations from MEAN.
COUNT, MEAN, SQUARES, LEAST, MOST = range(5)


@kernel
def moments_of_lines(numbers: Array, means: Array, squares: Array) -> None:
    """Fill in the mean, and the squared deviations, of each line along the middle of three axes.

    `means` and `squares` run over the first and the last axis of `numbers`.
    """
    outer, length, inner = numbers.shape
    if inner == 1:
        rows = numbers.reshape(outer, length)
        for i in range(outer):
            row, first = rows[i], float(rows[i, 0])
            # Four sums at once keep the processor from waiting for each addition in turn.
            s0 = s1 = s2 = s3 = q0 = q1 = q2 = q3 = 0.0
            for quad in range(length // 4):
                d0, d1 = row[4 * quad] - first, row[4 * quad + 1] - first
                d2, d3 = row[4 * quad + 2] - first, row[4 * quad + 3] - first
                s0, s1, s2, s3 = s0 + d0, s1 + d1, s2 + d2, s3 + d3
                q0, q1, q2, q3 = q0 + d0 * d0, q1 + d1 * d1, q2 + d2 * d2, q3 + d3 * d3
            for j in range(length - length % 4, length):
                d0 = row[j] - first
                s0, q0 = s0 + d0, q0 + d0 * d0
            total = (s0 + s1) + (s2 + s3)
            means[i, 0] = first + total / length
            squares[i, 0] = max((q0 + q1) + (q2 + q3) - total * total / length, 0.0)
        return
    for i in range(outer):
        firsts, sums, squared = numbers[i, 0], means[i], squares[i]
        for k in range(inner):
            sums[k] = squared[k] = 0.0
        for j in range(1, length):
            layer = numbers[i, j]
            for k in range(inner):
                deviation = float(layer[k]) - float(firsts[k])
                sums[k] += deviation
                squared[k] += deviation * deviation
        for k in range(inner):
            squared[k] = max(squared[k] - sums[k] * sums[k] / length, 0.0)
            sums[k] = firsts[k] + sums[k] / length


@kernel
def moments_of_groups(
    numbers: Array, row_groups: Array, column_groups: Array, column_stops: Array, moments: Array
) -> None:
    """Fill in a row of `moments`, which start as zeros, for each group. NaNs are left out.

    The group of `numbers[i, j]` is `row_groups[i] + column_groups[j]`. `column_stops[j]` is the
    next column that is in another group. `moments` has one spare column, for the first number.
    """
    first_column = MOST + 1
    rows, columns = numbers.shape
    for i in range(rows):
        row, start = numbers[i], 0
        while start < columns:
            group, stop = moments[row_groups[i] + column_groups[start]], column_stops[start]
            count, first, least, most = 0, group[first_column], group[LEAST], group[MOST]
            if group[COUNT] == 0:
                while start < stop - 1 and row[start] != row[start]:
                    start += 1
                first = least = most = row[start]
            total = squares = 0.0
            for number in row[start:stop]:
                if number == number:
                    deviation = number - first
                    count += 1
                    total += deviation
                    squares += deviation * deviation
                    least, most = min(least, number), max(most, number)
            group[COUNT] += count
            group[MEAN] += total
            group[SQUARES] += squares
            group[first_column], group[LEAST], group[MOST] = first, least, most
            start = stop
    for group in moments:
        if group[COUNT] > 0:
            group[SQUARES] = max(group[SQUARES] - group[MEAN] * group[MEAN] / group[COUNT], 0.0)
            group[MEAN] = group[first_column] + group[MEAN] / group[COUNT]


@kernel
def merge_moments(
    keys: Array, moments: Array, other_keys: Array, others: Array, new_keys: Array, merged: Array
) -> int:
    """Merge two tables of moments, each sorted by its keys, and return the rows that were filled.

    Rows with the same key become one, by the pairwise update of Chan, Golub and LeVeque.
    """
    i = j = filled = 0
    while i < len(keys) or j < len(other_keys):
        if j == len(other_keys) or (i < len(keys) and keys[i] < other_keys[j]):
            new_keys[filled] = keys[i]
            for column in range(MOST + 1):
                merged[filled, column] = moments[i, column]
            i += 1
        elif i == len(keys) or other_keys[j] < keys[i]:
            new_keys[filled] = other_keys[j]
            for column in range(MOST + 1):
                merged[filled, column] = others[j, column]
            j += 1
        else:
            count = moments[i, COUNT] + others[j, COUNT]
            step, weight = others[j, MEAN] - moments[i, MEAN], others[j, COUNT] / count
            between = step * step * weight * moments[i, COUNT]
            new_keys[filled], merged[filled, COUNT] = keys[i], count
            merged[filled, MEAN] = moments[i, MEAN] + step * weight
            merged[filled, SQUARES] = moments[i, SQUARES] + others[j, SQUARES] + between
            merged[filled, LEAST] = min(moments[i, LEAST], others[j, LEAST])
            merged[filled, MOST] = max(moments[i, MOST], others[j, MOST])
            i, j = i + 1, j + 1
        filled += 1
    return filled
