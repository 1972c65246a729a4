_target_: braincfg.conn.MatConn
conn_mat: ???
