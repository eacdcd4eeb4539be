let s = 1 in
fun step() = if n then let s = s * 2 in let n = n - 1 in step() else s in
step()
