fun swap() =
  if z then
    let z = z - 1 in
    let t_1 = y in
    let y = x in
    let x = t_1 in
    swap()
  else
    x - y
in
swap()
