_target_: braincfg.init.Formula
formula: "'1 ms' + '1 us' * abs(pre.index - post.index)"
