fun last() = let r = extern put(x) in if r then last() else r in
fun second() = if y then last() else last() in
fun first() = if x then second() else second() in
if z then first() else first()
