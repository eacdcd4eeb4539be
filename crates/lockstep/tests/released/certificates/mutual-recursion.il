fun even(n, d) = if n = 0 then 1 else odd(n - 1, d)
and odd(n, d) = if n = 0 then 0 else even(n - 1, d + 1)
and never(n) = never(n) in
even(x, 0)
