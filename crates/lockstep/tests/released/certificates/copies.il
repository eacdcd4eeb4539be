let a = x in
fun echo(p, q) = let r = extern put(p, q) in if r then echo(r, r) else q + a in
echo(a, x)
