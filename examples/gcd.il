// Euclid's algorithm. Its parameters change places, so IL/I needs a parallel move.
fun gcd(a, b) =
  if b = 0 then a else gcd(b, a - a / b * b)
in
gcd(m, n)
