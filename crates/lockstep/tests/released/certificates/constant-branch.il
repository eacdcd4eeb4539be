let k = 3 in
fun spin(i, c) =
  let r = extern put(i) in
  if c = 3 then if r then spin(i + c, c) else c else 0 - 1
in
spin(0, k)
