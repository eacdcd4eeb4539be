fun last() =
  let r = extern put(x) in
  if r then
    last()
  else
    r
in
last()
