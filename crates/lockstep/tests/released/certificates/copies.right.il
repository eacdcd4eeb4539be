fun echo(p) =
  let r = extern put(p, p) in
  if r then
    echo(r)
  else
    p + x
in
echo(x)
