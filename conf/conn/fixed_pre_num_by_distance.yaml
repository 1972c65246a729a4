# Needs positions: add a layout, such as layout=box.
_target_: braincfg.conn.FixedPreNumByDistance
num: 20
distance_profile:
  _target_: braincfg.init.GaussianProfile
  sigma: 100 um
  max_distance: null
allow_self_connections: false
allow_multi_conn: false
