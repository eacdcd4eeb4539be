// `sum` only feeds itself, so it is not truly live, and neither is `start`.
let start = n * n in
fun count(i, sum) =
  if i < n then count(i + 1, sum + i) else i
in
count(0, start)
