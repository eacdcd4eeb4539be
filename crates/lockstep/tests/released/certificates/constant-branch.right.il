fun spin(i) =
  let r = extern put(i) in
  if r then
    spin(i + 3)
  else
    3
in
spin(0)
