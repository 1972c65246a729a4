_target_: braincfg.init.Formula
formula: "'1 nS' * (1 if pre.index % 5 else -4)"
