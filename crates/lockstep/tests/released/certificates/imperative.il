let s = 0 in
let d = 0 in
fun step() = if n then let s = s + n in let d = d + 1 in let n = n - 1 in step() else s in
step()
