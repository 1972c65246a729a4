_target_: braincfg.init.Formula
formula: "'1 ms' + '0.001 ms' * abs(pre.index - post.index)"
