fun spin() =
  spin()
in
if x then
  spin()
else
  7
