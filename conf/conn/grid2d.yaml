_target_: braincfg.conn.Grid2d
connectivity: von_neumann
periodic: false
