let unused = x * 2 in
let y = x + 1 in
y
