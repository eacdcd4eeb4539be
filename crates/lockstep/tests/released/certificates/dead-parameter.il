fun count(i, unused) = if i < n then count(i + 1, unused + i) else i in
count(0, 0)
