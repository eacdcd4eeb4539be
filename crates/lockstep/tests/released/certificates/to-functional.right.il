let s = 1 in
fun step(s, n) =
  if n then
    let s = s * 2 in
    let n = n - 1 in
    step(s, n)
  else
    s
in
step(s, n)
