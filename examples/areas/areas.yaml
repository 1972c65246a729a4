# A model of six areas, whose figures are all made up. Build it with: braincfg examples/areas/areas.yaml out=areas
name: areas
velocity: 3.5 mm/ms
local_delay: 1 ms

tables:
  areas:
    pre: {path: populations.csv}
    post: {path: populations.csv}
    by_pre:
      weight: {path: populations.csv}
      start: {path: populations.csv, column: position}
    by_post:
      end: {path: populations.csv, column: position}
    by_pair:
      K: {path: in_degrees.csv} # the mean in-degrees; a row is a target, a column a source
    where: = K > 0
    rule:
      _target_: braincfg.conn.FixedTotalNum
      num: = round(K * post_size)
      allow_multi_conn: true
      weight: {_target_: braincfg.init.Normal, mean: = weight, std: = abs(weight) / 10}
      delay: = local_delay + abs(end - start) / velocity
