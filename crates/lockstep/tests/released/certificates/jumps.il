fun last(a) = let r = extern put(a) in r in
fun middle(b) = last(b) in
fun first(c) = middle(c) in
if x then first(1) else first(y)
