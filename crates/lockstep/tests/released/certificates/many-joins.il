fun last(p) = let r = extern put(p, b, c, d) in r in
fun second(p) = let r = extern put(p) in if r then last(r) else let s = extern put(a) in last(s) in
fun first(p) = let unused = p + 1 in let r = extern put(p) in if r then second(r) else second(p) in
let r = extern get() in
if r then first(r) else let s = extern get() in first(s)
