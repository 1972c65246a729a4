name: single
description: One population and one projection, assembled from the groups conn, weight, delay and layout.
size: 1000
populations:
  P:
    size: ${circuit.size}
    layout: ${layout}
projections:
  P_to_P:
    pre: P
    post: P
    rule: ${conn}
    weight: ${weight}
    delay: ${delay}
