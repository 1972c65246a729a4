name: sudoku
description: The rules of Sudoku as inhibition, with a few neurons for each digit in each of the 81 cells.

per_digit: 5
weight: -0.2 pA
delay: 1 ms

populations:
  neurons:
    size: = 81 * 9 * per_digit
    attributes:
      digit: = index // per_digit % 9 + 1
      cell: = index // (9 * per_digit)
      row: = cell // 9
      column: = cell % 9
      box: = row // 3 * 3 + column // 3

projections:
  # A neuron inhibits the other digits in its cell, and its own digit elsewhere in its row, column and box.
  constraints:
    pre: neurons
    post: neurons
    receptor: inhibitory
    rule:
      _target_: braincfg.conn.Pairwise
      prob: >-
        (pre.cell == post.cell and pre.digit != post.digit)
        or (pre.cell != post.cell and pre.digit == post.digit
        and (pre.row == post.row or pre.column == post.column or pre.box == post.box))
      weight: = weight
      delay: = delay
