// `mode` is 1 unless the branch runs that only another mode would reach.
fun loop(i, mode) =
  let next = i in
  if mode = 1 then
    if next < n then loop(next + mode, mode) else next
  else
    loop(i, 2)
in
loop(0, 1)
