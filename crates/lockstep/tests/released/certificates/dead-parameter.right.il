fun count(i) =
  if i < n then
    count(i + 1)
  else
    i
in
count(0)
