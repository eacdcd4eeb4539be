let unused = x + 1 in
if 1 then outside(x) else 0
