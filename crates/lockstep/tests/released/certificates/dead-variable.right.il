let y = x + 1 in
y
