fun down(i) = if i then down(i - 1) else let r = extern put(x) in r in
down(n)
