fun finish(v) = let r = extern put(v) in r in
fun down(i) = if i then down(i - 1) else finish(x) in
down(n)
