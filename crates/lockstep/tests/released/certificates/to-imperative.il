fun swap(a, b, n) = if n then swap(b, a, n - 1) else a - b in
swap(x, y, z)
