fun even(n) =
  if n then
    odd(n - 1)
  else
    1
and odd(n) =
  if n then
    even(n - 1)
  else
    0
in
even(x)
